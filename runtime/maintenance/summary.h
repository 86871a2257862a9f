#pragma once

#include "core/answer.h"
#include "maintenance/problem.h"
#include "studies/findings.h"

namespace rel::maintenance {

/// Makes the plan, and sets it beside the fixed-interval plan and no service at all. Times are counted from
/// `now` before the problem begins; `start` is the date, in hours, at which they are 0.
studies::Findings summarise_plan(const Problem& problem, double now, std::optional<double> start,
                                 const Request& request);

}  // namespace rel::maintenance
