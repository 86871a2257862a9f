#pragma once

#include "numerical/process.h"

namespace rel {

/// A quantity as a function of time, smooth between its breaks.
struct Curve {
  std::function<Estimate(double time, Trajectory::Side side)> at;
  std::vector<double> breaks;
  double shortest_scale = infinity;
};

struct Extreme {
  Estimate estimate;
  double time = 0;
};

/// The lowest or highest value over the window, limits from the left included.
Extreme find_extreme(const Curve& curve, Window window, bool highest, const Effort& effort);

}  // namespace rel
