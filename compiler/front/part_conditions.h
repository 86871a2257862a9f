#pragma once

#include "front/context.h"

namespace rel::front {

/// The largest conditions inside an expression that read one part alone. Those that only restate one
/// condition, as `not a.up` does, are that one.
std::vector<ir::Structure::Condition> part_conditions(Context& context, ir::ExprId root);

}  // namespace rel::front
