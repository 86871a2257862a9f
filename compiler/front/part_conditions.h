#pragma once

#include "front/context.h"

namespace rel::front {

/// Lists the largest conditions inside the structure's `up` that read one part alone. Those that only restate
/// one condition, as `not a.up` and `a.Down` do, are that one, and `up` is rewritten to say so.
/// With `opens_parts`, a part whose conditions share variables gives way to its own parts.
void find_part_conditions(Context& context, ir::Structure& structure, bool opens_parts);

}  // namespace rel::front
