#pragma once

#include "ir/model.h"

namespace rel::ir {

std::string print(const Model& model);
std::string print(const Model& model, ExprId expression);

/// A state as a user would name it, such as `pumps[0].Running, crews = 1`.
std::string print_state(const Model& model, const std::int32_t* state, const std::vector<int>& variables);
std::string print_state(const Model& model, const std::int32_t* state);

}  // namespace rel::ir
