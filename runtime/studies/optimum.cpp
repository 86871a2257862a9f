#include <fmt/core.h>

#include "studies/optimiser.h"
#include "studies/scan.h"

namespace rel::studies {

bool Optimiser::rivals_best(const Trial& trial, double slack) const {
  if (std::isinf(best_.cost)) return trial.may_be_feasible() && trial.cost == best_.cost;
  return trial.may_be_feasible() &&
         !(trial.cost - best_.cost >
           slack + trial.objective.error + best_.objective.error + 4 * epsilon * std::fabs(best_.cost));
}

bool Optimiser::check_flatness() {
  const auto feasible =
      std::count_if(scanned_.begin(), scanned_.end(), [](const Trial& trial) { return trial.is_feasible(); });
  const bool is_flat = feasible > 1 && std::all_of(scanned_.begin(), scanned_.end(), [&](const Trial& trial) {
                         return !trial.is_feasible() || rivals_best(trial);
                       });
  if (is_flat)
    subject_.findings.notes.emplace_back(
        "the objective is flat: within its error, no choice in the range is better than another");
  return is_flat;
}

void Optimiser::prefer_bounds() {
  for (std::size_t axis = 0; axis < ranges_.size(); ++axis) {
    const Range& range = ranges_[axis];
    const Trial kept = best_;
    std::array<Trial, 2> ends;
    for (const int side : {0, 1}) {
      Point point = kept.point;
      point[axis] = side == 0 ? range.low : range.high;
      ends[side] = point == kept.point ? kept : try_point(point);
    }
    const auto is_as_good = [&](const Trial& trial) { return trial.is_feasible() && rivals_best(trial); };
    if (range.low == range.high || (!is_as_good(ends[0]) && !is_as_good(ends[1]))) continue;
    if (is_as_good(ends[0]) && is_as_good(ends[1])) {
      subject_.findings.notes.push_back(
          fmt::format("the objective is flat in {}: both ends of its range do as well", range.label));
      continue;
    }
    const bool is_upper = is_as_good(ends[1]);
    unsettled_ = std::max(unsettled_, ends[is_upper ? 1 : 0].cost - best_.cost);
    best_ = ends[is_upper ? 1 : 0];
    subject_.findings.notes.push_back(bound_note(range, is_upper, "does better"));
  }
}

double Optimiser::reach_of(const Trial& best, std::size_t axis) {
  const Range& range = ranges_[axis];
  double reach = 0;
  bool is_joint = false;
  for (std::size_t other = 0; other < ranges_.size(); ++other)
    is_joint |= other != axis && !is_discrete(other);
  // A constraint is followed only to about eleven digits.
  constexpr double constrained_slack = 1e-10;
  const bool follows_constraint = is_joint && best.margin().value <= active_margin;
  const double slack = follows_constraint ? constrained_slack * std::fabs(best.cost) : 0;
  unsettled_ = std::max(unsettled_, slack);
  for (const Trial& trial : scanned_) {
    if (!is_discrete(axis) || !rivals_best(trial)) continue;
    reach = std::max(reach, std::fabs(trial.point[axis] - best.point[axis]));
    unsettled_ = std::max(unsettled_, best.cost - trial.cost + trial.objective.error - best.objective.error);
  }
  if (is_discrete(axis)) return reach;
  // The steps grow until the objective is surely worse. With other axes each step is a search of its own, so
  // there are fewer, at the price of a looser reach. An argument at 0 takes its scale from the range.
  const double first_share = is_joint ? 1e-7 : 1e-11;
  const double growth = is_joint ? 8 : 4;
  const double scale = std::max(std::fabs(best.point[axis]), 1e-3 * (range.high - range.low));
  for (const double side : {-1, 1}) {
    for (double step = first_share * scale;; step *= growth) {
      Point point = best.point;
      point[axis] = std::clamp(point[axis] + side * step, range.low, range.high);
      const Trial trial = adjust_others(try_point(point), axis);
      reach = std::max(reach, std::fabs(point[axis] - best.point[axis]));
      // Just past a constraint lies a point that the constraint's own error may yet allow.
      if (is_joint ? trial.may_be_feasible() : trial.ok())
        unsettled_ = std::max(unsettled_, best.cost - trial.cost);
      if (!rivals_best(trial, slack) || point[axis] == range.low || point[axis] == range.high) break;
    }
  }
  return reach;
}

void Optimiser::conclude(bool is_flat) {
  Findings& findings = subject_.findings;
  const Trial best = best_;
  findings.estimate = best.objective;
  for (std::size_t axis = 0; axis < ranges_.size(); ++axis) {
    const Range& range = ranges_[axis];
    const double reach = is_flat ? std::max(best.point[axis] - range.low, range.high - best.point[axis])
                                 : reach_of(best, axis);
    findings.arguments.push_back({range.label, range.unit, {best.point[axis], reach, best.objective.kind}});
  }
  const Reading again = subject_.read(best.point, {.sharpens = true});
  if (again.ok()) findings.estimate = again.values[0];
  if (findings.shortfall.empty()) findings.shortfall = again.mark;
  findings.estimate.error += unsettled_;
  const bool is_constrained =
      !best.margins.empty() && best.margin().value <= std::max(active_margin, best.margin().error);
  if (is_constrained) findings.notes.emplace_back("the optimum lies on a constraint");
  const bool is_rough = !findings.estimate.meets(subject_.precision()) && unsettled_ > best.objective.error;
  if (findings.shortfall.empty() && (has_run_out_ || is_rough))
    findings.shortfall = "the search did not settle to the precision asked";
}

void Optimiser::mention_ties() {
  const std::vector<StudyArgument>& best = subject_.findings.arguments;
  for (const Trial& optimum : local_optima_) {
    bool is_apart = false;
    for (std::size_t axis = 0; axis < best.size(); ++axis) {
      const auto [below, above] = around(axis, best[axis].estimate.value);
      is_apart |= std::fabs(optimum.point[axis] - best[axis].estimate.value) >
                  best[axis].estimate.error + (above - below);
    }
    if (!is_apart || !optimum.is_feasible() || !rivals_best(optimum)) continue;
    subject_.findings.notes.push_back("the optimum is not the only one: " + describe(ranges_, optimum.point) +
                                      " does as well");
    return;
  }
}

}  // namespace rel::studies
