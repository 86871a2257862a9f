#pragma once

#include "statespace/state_graph.h"

namespace rel {

/// The variables and transitions that can bear on a measure.
Slice influence_on(const CompiledModel& compiled, const ir::Measure& measure);

}  // namespace rel
