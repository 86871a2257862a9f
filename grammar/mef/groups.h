#pragma once

#include "mef/lowering.h"

namespace rel::mef {

/// Lowers the current definition, a common-cause group. Each subset that can fail at once becomes a part,
/// whose probability is a share of the group's at every time. Each member is the condition that one of its
/// subsets has.
void lower_group(Lowering& lowering);

}  // namespace rel::mef
