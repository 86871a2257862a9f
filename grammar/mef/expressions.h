#pragma once

#include "mef/lowering.h"

namespace rel::mef {

/// The format mixes numbers and conditions: true is 1, and any number but 0 is true. A number has no unit.
syntax::Expr lower_number(Lowering& lowering, const Element& expression);
syntax::Expr lower_condition(Lowering& lowering, const Element& expression);
bool is_condition(const Lowering& lowering, const Element& expression);

}  // namespace rel::mef
