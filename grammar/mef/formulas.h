#pragma once

#include "mef/lowering.h"

namespace rel::mef {

/// The condition that a gate's formula holds.
syntax::Expr lower_formula(Lowering& lowering, const Element& formula);

}  // namespace rel::mef
