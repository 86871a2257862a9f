#pragma once

#include "maintenance/wear.h"

namespace rel::maintenance {

/// Stands for the last service of an element that has had none yet.
inline constexpr int unserviced = -1;

/// A problem with its stops on a grid of times, so that any plan is priced by looking up.
class Grid {
 public:
  Grid(const Problem& of, double spacing, const Control& control);

  const Problem& problem;
  const double step;
  /// The last step may be short.
  const int end;
  /// The most that risk and lost time may take off the logarithm of the operational availability.
  const double allowance;

  int size() const { return static_cast<int>(wear_.size()); }
  bool has_floor() const { return allowance < infinity; }
  double time_at(int time) const { return std::min(time * step, problem.period); }
  /// How old the unit in place is at the start, in steps.
  double age(int element) const {
    return problem.elements[element].is_due ? infinity : problem.elements[element].age / step;
  }

  /// The expected time in repair between two times, given the element's last service.
  double repairs(int element, int last, int from, int to) const {
    const std::vector<double>& failures = wear(element, last).failures;
    return problem.elements[element].repair *
           (failures[to - std::max(last, 0)] - failures[from - std::max(last, 0)]);
  }
  double repair_cost(int element, int last, int from, int to) const {
    return problem.repair_weight * repairs(element, last, from, to);
  }
  double service_cost(int element) const {
    return problem.service_weight * problem.elements[element].service;
  }
  double setup_cost() const { return problem.service_weight * problem.setup; }
  double risk(int element, int last, int from, int to) const {
    return wear(element, last).worst_risk(from - std::max(last, 0), to - std::max(last, 0));
  }

  /// Minus the logarithm of the operational availability of an interval.
  double exposure(double risk, double time_lost, int from, int to) const {
    return risk + std::log1p(time_lost / (time_at(to) - time_at(from)));
  }

  /// The floor is looked at only if the schedule could beat `rival`.
  Score score(const Schedule& schedule, const Score& rival = {}) const;
  /// The lowest operational availability of each interval: that before the first stop, and that after each.
  std::vector<Estimate> operational(const Schedule& schedule) const;

 private:
  const Wear& wear(int element, int last) const { return wear_[element][last == unserviced ? 0 : 1]; }
  /// Calls `visit(last, stopped, from, to)` for each interval.
  template <class Visit>
  void walk(const Schedule& schedule, Visit visit) const;
  Estimate operational(const std::vector<int>& last, double stopped, int from, int to) const;

  std::vector<std::array<Wear, 2>> wear_;
};

}  // namespace rel::maintenance
