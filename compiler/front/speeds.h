#pragma once

// For `sensitivity ... by transition`: a hidden parameter for the speed of each timed transition.

#include "front/context.h"

namespace rel::front {

/// Does nothing unless `ir::speeds_switch` is set, so that other queries keep their like parts alike.
void add_speeds(Context& context);

}  // namespace rel::front
