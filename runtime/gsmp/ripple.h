#pragma once

// How quickly the chances may still swing at a late time. A series that stops short of that frequency smooths
// the swing away, and looks converged.
//
// A swing needs a round whose length varies little: from one firing of a transition to its next, or from one
// time that a variable leaves a value to the next. The round of least variance is found by Dijkstra's method,
// and the swing fades as a sum of such lengths spreads.

#include "gsmp/frames.h"

namespace rel::gsmp {

class Ripples {
 public:
  struct Round {
    double variance = 0;
    /// A clock that runs on through other steps adds nothing to the first, and all of its delay to the
    /// second.
    double least_length = 0;
    double most_length = 0;
    auto operator<=>(const Round&) const = default;
  };

  Ripples(const Frames& frames, const Control& control);

  /// Infinite if all have faded by then.
  double shortest_period(double time) const;

 private:
  std::vector<Round> rounds_;
};

}  // namespace rel::gsmp
