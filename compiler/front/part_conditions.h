#pragma once

#include "front/context.h"

namespace rel::front {

/// Lists the largest conditions inside the structure's `up` that read one part alone. Those that only restate
/// one condition, as `not a.up` and `a.Down` do, are that one, and `up` is rewritten to say so.
void find_part_conditions(Context& context, ir::Structure& structure);

}  // namespace rel::front
