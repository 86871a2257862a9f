#include "semimarkov/regenerative.h"

#include "ctmc/long_run.h"
#include "ctmc/markov_chain.h"

namespace rel::semimarkov {

RegenerativeProcess::RegenerativeProcess(const std::shared_ptr<const StateGraph>& graph, const CompiledModel& compiled)
    : Process(graph), compiled_(compiled), races_(graph) {
  for (std::size_t node = 0; node < graph->size(); ++node) {
    if (graph->aged[node] >= 0) throw NotApplicable(compiled_.cite(graph->aged[node]) + " keeps running while other transitions fire");
  }
}

RegenerativeProcess::Embedded RegenerativeProcess::embed(const std::vector<bool>& targets, const Effort& effort) {
  Embedded chain{std::vector<Epoch>(graph().size()), {}, graph().initial_distribution()};
  std::vector<bool> found(graph().size());
  std::vector<Entry> pending = graph().initial;
  while (!pending.empty()) {
    const NodeId node = pending.back().column;
    pending.pop_back();
    if (found[node] || (!targets.empty() && targets[node])) continue;
    found[node] = true;
    effort.control.check();
    const Epoch& epoch = chain.epochs[node] = single_step_epoch(graph(), races_, node);
    pending.insert(pending.end(), epoch.exits.begin(), epoch.exits.end());
    // Each answer is a ratio of sums of products that take one factor from each row.
    chain.relative_error += 2 * epoch.relative_error;
  }
  for (NodeId node = 0; node < graph().size(); ++node) {
    const Epoch& epoch = chain.epochs[node];
    const double length = epoch.length();
    for (const Entry& exit : epoch.exits) chain.rates.add(exit.column, exit.value / length);
    if (epoch.never > 0) {
      chain.rates.add(static_cast<NodeId>(graph().size() + chain.stuck_in.size()), epoch.never / length);
      chain.stuck_in.push_back(node);
    }
    chain.rates.end_row();
  }
  for (std::size_t i = 0; i < chain.stuck_in.size(); ++i) chain.rates.end_row();
  chain.initial.resize(chain.rates.size());
  return chain;
}

const LongRun& RegenerativeProcess::long_run(const Effort& effort) {
  if (long_run_ && long_run_effort_ == std::pair(effort.tolerance, effort.level)) return *long_run_;
  const Embedded chain = embed({}, effort);
  const ctmc::Weights shares = ctmc::limit(chain.rates, chain.initial, effort);
  LongRun result{Accrual(graph()), shares.relative_error + chain.relative_error};
  const Components classes(chain.rates);
  std::vector<bool> spreads(classes.size());
  for (NodeId node = 0; node < graph().size(); ++node) {
    const Epoch& epoch = chain.epochs[node];
    if (shares.values[node] == 0) continue;
    const double per_hour = shares.values[node] / epoch.length();
    for (const Entry& entry : epoch.time) result.per_hour.time[entry.column] += per_hour * entry.value;
    for (const Entry& entry : epoch.firings) result.per_hour.firings[entry.column] += per_hour * entry.value;
    if (epoch.has_continuous_length) spreads[classes.of[node]] = true;
  }
  for (NodeId node = 0; node < graph().size(); ++node) result.settles &= shares.values[node] == 0 || spreads[classes.of[node]];
  for (std::size_t i = 0; i < chain.stuck_in.size(); ++i) result.per_hour.time[chain.stuck_in[i]] += shares.values[graph().size() + i];
  long_run_effort_ = {effort.tolerance, effort.level};
  return long_run_.emplace(std::move(result));
}

Passage RegenerativeProcess::passage(const std::vector<bool>& targets, const Effort& effort) {
  const Embedded chain = embed(targets, effort);
  Passage result = ctmc::passage_of(chain.rates, chain.initial, targets, effort);
  result.relative_error += chain.relative_error;
  return result;
}

std::unique_ptr<Trajectory> RegenerativeProcess::trajectory(std::vector<double> /*start*/, const std::vector<bool>& /*absorbing*/,
                                                            double /*horizon*/, const Effort& /*effort*/) {
  throw NotApplicable(compiled_.cite(graph().clocks.at(0).transition) + " is not exponential, and the measure is over a finite time");
}

Estimate RegenerativeProcess::operational(const std::vector<bool>& down, double mission, const Effort& effort) {
  trajectory({}, down, mission, effort);
  return {};
}

}  // namespace rel::semimarkov
