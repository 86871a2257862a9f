#pragma once

// Means and extremes over time of a quantity that can only be read at single times. A mean is found by
// globally adaptive Gauss-Kronrod quadrature (see base/quadrature.h), which always halves the panel with the
// largest error. No panel crosses a break, so every rule sees a smooth function. The mean time to failure is
// the integral of the reliability, over windows that grow until the tail no longer counts. The reliability
// never rises, so an upper Riemann sum, out to where it underflows, bounds that tail.

#include "process/process.h"

namespace rel {

/// A quantity as a function of time, smooth between its breaks.
struct Curve {
  std::function<Estimate(double time, Trajectory::Side side)> at;
  /// Those in (from, to], in any order.
  std::function<std::vector<double>(double from, double to)> breaks;
  double shortest_scale = infinity;
  std::function<double(double time)> widest_panel = [](double /*time*/) { return infinity; };
  /// The cycle in which it repeats but for a slow change, which takes work to find; and a length that is no
  /// longer than that cycle, or 0 if there is none.
  std::function<std::optional<Cycle>()> cycle;
  double cycle_hint = 0;
  /// For one with a cycle: no state has a value outside these. Each trajectory must be a Markov chain's, and
  /// the curve linear in each.
  std::array<double, 2> bounds{0, 1};
  std::vector<Trajectory*> trajectories;
  /// If given, the value at an instant, where that may be neither of its limits.
  std::function<Estimate(double time)> exactly_at;

  /// Takes a reading, its weight in the integral, and its weight in the difference from a coarser rule.
  using Collector = std::function<void(const Estimate& reading, double weight, double excess)>;
  /// If given, it reads the panels of a mean in place of `at`.
  std::function<void(Window panel, const Collector& collect)> read_panel;

  /// Multiplies it by `exp(-rate t)`, for a mean.
  void discount(double rate);
  /// Takes all but `at` from trajectories, which must outlive the curve.
  void follow(std::vector<Trajectory*> followed);
  /// The ends of the window with the breaks between them, in order.
  std::vector<double> cuts(Window window) const;
  int panels_for(Window window) const;
};

/// The shortest cycle that both fit into, if there is one.
std::optional<Cycle> common_cycle(Cycle a, Cycle b);

struct Extreme {
  Estimate estimate;
  double time = 0;
};

/// The lowest or highest value over the window, limits from the left included.
Extreme find_extreme(const Curve& curve, Window window, bool highest, const Effort& effort);

/// The mean over a window that is not empty, by adaptive quadrature.
Estimate average_of(const Curve& curve, Window window, const Effort& effort);

/// The mean time to failure from the reliability function. `reliability_until` gives it as a curve up to a
/// horizon.
Estimate mean_life(const std::function<Curve(double horizon)>& reliability_until, const Effort& effort);

}  // namespace rel
