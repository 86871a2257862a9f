#include "process/process.h"

#include "invariant.h"

namespace rel {

const LongRun& Process::long_run(const Effort& /*effort*/) {
  throw NotApplicable(refusal(Question::LongRun));
}

std::unique_ptr<Trajectory> Process::limit_cycle(const Effort& /*effort*/) {
  throw NotApplicable(
      "several parts repeat with fixed lengths of their own, so their phases stay tied to each other");
}

Passage Process::passage(const std::vector<bool>& /*targets*/, const Effort& /*effort*/) {
  throw NotApplicable(refusal(Question::Passage));
}

Estimate Process::operational(const std::vector<bool>& /*down*/, double /*mission*/,
                              const Effort& /*effort*/) {
  throw NotApplicable(refusal(Question::Operational));
}

Discounted Process::discounted(double /*rate*/, Window /*window*/, const Effort& /*effort*/) {
  throw NotApplicable("it has no method for a discounted total");
}

std::shared_ptr<Trajectory> Process::shared_trajectory(const std::vector<bool>& absorbing, double horizon,
                                                       const Effort& effort) {
  if (!(horizon <= effort.horizon && effort.horizon > 0 && effort.horizon < infinity))
    return trajectory(absorbing, horizon, effort);
  std::shared_ptr<Trajectory>& kept = kept_[{effort.level, effort.tolerance, effort.horizon}];
  // Other measures may share it, so it must serve any subject.
  if (!kept)
    kept = trajectory(absorbing, effort.horizon,
                      {effort.control, effort.tolerance, effort.level, effort.horizon, effort.work});
  return kept;
}

void Process::visit_rates(const std::vector<double>& time, const FlowVisitor& visit) const {
  for (NodeId node = 0; node < graph().size(); ++node)
    graph().rates.for_row(node, [&](NodeId target, double rate) { visit(node, target, time[node] * rate); });
}

void Process::visit_firings(const std::vector<double>& firings, const FlowVisitor& visit) const {
  for (NodeId node = 0; node < graph().size(); ++node) {
    for (std::size_t clock = graph().clock_starts[node]; clock < graph().clock_starts[node + 1]; ++clock)
      graph().outcomes.for_row(
          clock, [&](NodeId target, double chance) { visit(node, target, firings[clock] * chance); });
  }
}

void Process::visit_flows(const Effort& effort, const FlowVisitor& visit) {
  const Accrual& per_hour = long_run(effort).per_hour;
  visit_rates(per_hour.time, visit);
  visit_firings(per_hour.firings, visit);
}

void Process::visit_flows_over(Trajectory& /*trajectory*/, Window /*window*/, const Accrual& accrual,
                               const FlowVisitor& visit) {
  visit_rates(accrual.time, visit);
  visit_firings(accrual.firings, visit);
}

Estimate chance_of(const std::vector<bool>& set, const std::vector<double>& distribution,
                   const Accuracy& accuracy) {
  REL_ASSERT(!set.empty() && set.size() >= distribution.size());
  long double inside = 0;
  long double outside = 0;
  for (std::size_t node = 0; node < distribution.size(); ++node) {
    if (set[node]) {
      inside += distribution[node];
    } else {
      outside += distribution[node];
    }
  }
  // A grid can leave a tiny chance a little below 0.
  Estimate chance = Estimate::share(std::max(0.0, static_cast<double>(inside)),
                                    std::max(0.0, static_cast<double>(outside)), accuracy.relative + epsilon);
  const bool is_certain = std::find(set.begin(), set.end(), !set[0]) == set.end();
  if (is_certain) return {chance.value, 0, ErrorKind::Estimate, chance.complement};
  // A small chance is the product of many factors, each with its own rounding.
  constexpr double most_growth = 100;
  if (chance.scale() > 0) {
    const double roundings = -std::log(chance.scale()) * epsilon;
    chance.error *= 1 + std::min(roundings / (accuracy.relative + epsilon), most_growth);
  }
  chance.error += accuracy.absolute;
  return chance;
}

}  // namespace rel
