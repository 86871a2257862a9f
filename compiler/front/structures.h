#pragma once

#include "front/context.h"

namespace rel::front {

/// `importance(...)` or `cutsets(...)`, as the query of this name. Nothing after an error.
std::optional<ir::Study> lower_structure_study(Context& context, Scope& scope, const syntax::Expr& call,
                                               const std::string& query);

}  // namespace rel::front
