#include "simulation/traps.h"

#include <map>

#include "ctmc/long_run.h"

namespace rel::simulation {
namespace {

SparseRows edges_faster_than(const SparseRows& rates, double least) {
  SparseRows kept;
  for (NodeId node = 0; node < rates.size(); ++node) {
    rates.for_row(node, [&](NodeId target, double rate) {
      if (rate >= least) kept.add(target, rate);
    });
    kept.end_row();
  }
  return kept;
}

/// 1 where it is not known before the model runs.
double chance_of(const Instance& instance, const ir::Branch& branch) {
  const bool is_fixed =
      branch.probability != ir::no_expr &&
      !instance.model().expressions.reads(branch.probability, ir::reads_state | ir::reads_time);
  return is_fixed ? instance.evaluator().value(branch.probability) : 1;
}

}  // namespace

Traps::Traps(Experiment& experiment, const TimeScales& scales)
    : instance_(experiment.instance), control_(experiment.request.control), scales_(scales) {
  if (scales.density() == 0) return;
  if (const StateGraph* graph = experiment.outlook().graph()) {
    sketches_.push_back(sketch_of(*graph));
    return;
  }
  for (const int variable : experiment.influence().variables) {
    if (instance_.model().variables[variable].states.size() > 1)
      sketches_.push_back(sketch_of_machine(variable));
  }
}

/// A transition with no delay of its own cannot fire more often than anything happens.
double Traps::rate_of(int transition) const {
  const double delay = scales_.delay(transition);
  return delay > 0 ? 1 / delay : scales_.density();
}

Traps::Sketch Traps::sketch_of(const StateGraph& graph) const {
  Sketch sketch{{}, graph.initial_distribution()};
  std::vector<Entry> row;
  for (NodeId node = 0; node < graph.size(); ++node) {
    row.clear();
    graph.rates.for_row(node, [&](NodeId target, double rate) { row.push_back({target, rate}); });
    for (std::size_t clock = graph.clock_starts[node]; clock < graph.clock_starts[node + 1]; ++clock) {
      const double rate = rate_of(graph.clocks[clock].transition);
      graph.outcomes.for_row(clock, [&](NodeId target, double chance) {
        row.push_back({target, rate * chance});
      });
    }
    merge_entries(row);
    sketch.rates.add_row(row);
  }
  return sketch;
}

Traps::Sketch Traps::sketch_of_machine(int variable) const {
  const ir::Variable& machine = instance_.model().variables[variable];
  std::vector<std::vector<Entry>> rows(machine.states.size());
  for (const int index : instance_.compiled().writers[variable]) {
    const ir::Transition& transition = instance_.compiled().transition(index);
    if (transition.machine != variable) continue;
    for (const ir::Branch& branch : transition.branches) {
      const double rate = rate_of(index) * chance_of(instance_, branch);
      for (const int source : transition.sources) {
        if (rate > 0) rows[source].push_back({static_cast<NodeId>(branch.target), rate});
      }
    }
  }
  Sketch sketch{{}, std::vector<double>(rows.size())};
  for (std::vector<Entry>& row : rows) {
    merge_entries(row);
    sketch.rates.add_row(row);
  }
  for (const ir::Branch& start : machine.initial_states)
    sketch.initial[start.target] += chance_of(instance_, start);
  return sketch;
}

double Traps::hidden_share(double length) const {
  double share = 0;
  for (const Sketch& sketch : sketches_) share = std::max(share, hidden_share(sketch, length));
  return share;
}

double Traps::hidden_share(const Sketch& sketch, double length) const {
  // Where a way is taken a few times in a window, the tests for drift and memory can judge the rest.
  const SparseRows quick = edges_faster_than(sketch.rates, 4 / length);
  if (quick.entry_count() == sketch.rates.entry_count()) return 0;
  const Components traps(quick);
  const Components fates(sketch.rates);
  std::map<NodeId, std::vector<std::size_t>> traps_by_fate;
  for (std::size_t trap = 0; trap < traps.size(); ++trap) {
    const NodeId fate = fates.of[traps.members(trap)[0]];
    if (traps.closed[trap] && fates.closed[fate]) traps_by_fate[fate].push_back(trap);
  }
  std::erase_if(traps_by_fate, [](const auto& fate) { return fate.second.size() < 2; });
  if (traps_by_fate.empty()) return 0;

  const std::vector<double> weights = ctmc::limit(sketch.rates, sketch.initial, {control_, 1e-2}).values;
  const std::vector<bool> is_near = reachable(quick, {sketch.initial.begin(), sketch.initial.end()});
  double share = 0;
  for (const auto& [fate, its_traps] : traps_by_fate) {
    // The histories stand for the heaviest trap that they reach soon, and for no other.
    std::vector<std::pair<bool, double>> ranked;
    for (const std::size_t trap : its_traps) {
      ranked.emplace_back(is_near[traps.members(trap)[0]], 0);
      for (const NodeId node : traps.members(trap)) ranked.back().second += weights[node];
    }
    ranked.erase(std::max_element(ranked.begin(), ranked.end()));
    for (const auto& other : ranked) share += other.second;
  }
  return share;
}

}  // namespace rel::simulation
