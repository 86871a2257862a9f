#pragma once

// Which panels deserve the most points, by dual-weighted residuals on a mesh of two points to a panel. The
// error that a panel causes goes with the visits to it, times how much the future varies across it. The
// future here is the relative change in the time in every node, so it serves all measures. It only shares the
// points out, and no error rests on it.

#include "gsmp/kernel.h"

namespace rel::gsmp {

/// The kernel must have a discount, and `visits` are its own from the start.
Emphasis find_emphasis(const Kernel& kernel, const std::vector<double>& visits, Budget& budget);

}  // namespace rel::gsmp
