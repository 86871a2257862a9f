#pragma once

#include "gsmp/frames.h"

namespace rel::gsmp {

/// The shortest period with which the chances may still swing at a time, or infinity. A series that stops
/// short of that frequency smooths the swing away, and looks converged.
///
/// A swing needs a round from one firing of a transition to its next whose length varies little. So the round
/// of least variance is found by Dijkstra's method, and the swing fades as a sum of such lengths spreads.
double shortest_ripple(const Frames& frames, double time);

}  // namespace rel::gsmp
