#pragma once

// A first passage follows from the chance at an instant if the system, once down, stays down. A group may be
// stopped in the states in which it alone keeps the system down, since nothing after that matters. So it is
// enough that no change out of any other state brings the system back. Repairable parts in series are the
// simplest case. A redundant branch in series becomes one too, once its parts are joined into one group.

#include "parts/toolkit.h"

namespace rel::parts {

/// The system can come back through repairs in some of its branches in series.
class OverlappingRepairs : public NotApplicable {
 public:
  explicit OverlappingRepairs(std::vector<std::vector<int>> found)
      : NotApplicable(
            "the parts are independent, but the first failure of a redundant system depends on how their "
            "repairs overlap"),
        branches(std::move(found)) {}
  /// The variables of each. None if joining them would gain nothing.
  std::vector<std::vector<int>> branches;
};

/// Builds the ensemble's diagram, and gives each group its stop. Throws `OverlappingRepairs`.
void prepare_passage(const Toolkit& toolkit, const ir::Measure& measure, const Partition& partition,
                     Ensemble& ensemble);

/// Whether the passage may never end, however unlikely that is. No look at a tail could tell. The
/// groups must have their processes.
bool may_never_end(const Toolkit& toolkit, const ir::Measure& measure, const Partition& partition,
                   Ensemble& ensemble, const Effort& effort);

}  // namespace rel::parts
