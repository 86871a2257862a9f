#pragma once

#include "numerical/recognition.h"
#include "parts/partition.h"

namespace rel::parts {

/// Solves each group alone and combines them through the measured expression.
/// Throws `NotApplicable` if some group has no method, or the measure does not follow from the groups' own.
Answer solve_by_parts(const Instance& instance, const ir::Measure& measure, const Partition& partition,
                      Recogniser& recogniser, std::optional<ir::Backend> only, const Request& request);

}  // namespace rel::parts
