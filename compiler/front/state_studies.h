#pragma once

// Tables of the chances of states.

#include "front/context.h"

namespace rel::front {

/// The long-run chance of a condition, or its chance at a time.
ir::Column chance_of(Context& context, std::string label, ir::ExprId condition, ir::ExprId time, Span span);

/// A column for each state and value. None after an error.
std::vector<ir::Column> occupancy_columns(Context& context, Span span);

}  // namespace rel::front
