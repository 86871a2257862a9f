#pragma once

// A measure of independent groups without their product state space (hierarchical, or combinatorial,
// solution). At any one time the joint distribution is the product of the groups' own, and
// parts/decision_diagram.h takes the subject's mean under it. Averages over time multiply only if at most one
// group keeps cycling. For first passages see parts/passage.h.

#include "parts/toolkit.h"

namespace rel::parts {

/// Solves each group alone and combines them through the measured expression.
/// Throws `NotApplicable` if some group has no method, or the measure does not follow from the groups' own.
Answer solve_by_parts(const Toolkit& toolkit, const ir::Measure& measure, const Slice& slice,
                      const Partition& partition);

/// What the reader makes of independent conditions, at the time of an `at` or on average in the long run: its
/// first row as the estimate, and the others as shares. Throws `NotApplicable` likewise.
Answer read_conditions(const Toolkit& toolkit, const ir::Measure& measure, const Slice& slice,
                       const std::vector<ir::ExprId>& conditions, Ensemble::Reader reader);

}  // namespace rel::parts
