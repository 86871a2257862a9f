#include "numerical/discounting.h"

namespace rel {
namespace {

/// With one more rate from every node, shared among the `targets`.
StateGraph with_rate_to(const StateGraph& graph, double rate, const std::vector<Entry>& targets) {
  StateGraph extended = graph;
  extended.rates = {};
  std::vector<Entry> row;
  for (NodeId node = 0; node < graph.size(); ++node) {
    row.clear();
    graph.rates.for_row(node, [&](NodeId target, double value) { row.push_back({target, value}); });
    for (const Entry& target : targets) row.push_back({target.column, rate * target.value});
    merge_entries(row);
    extended.rates.add_row(row);
  }
  return extended;
}

StateGraph killed(const StateGraph& graph, double rate) {
  StateGraph extended = with_rate_to(graph, rate, {{static_cast<NodeId>(graph.size()), 1}});
  // One more word tells the new node from the first, whose variables it has.
  const std::size_t words = graph.states.words();
  extended.states = StateTable(words + 1);
  std::vector<std::uint64_t> key(words + 1);
  for (std::size_t node = 0; node <= graph.size(); ++node) {
    std::copy_n(graph.states.key(node % graph.size()), words, key.begin());
    key.back() = node;
    extended.states.add(key.data());
  }
  extended.states.drop_index();
  extended.rates.end_row();
  extended.clock_starts.push_back(extended.clock_starts.back());
  extended.aged.resize(extended.size(), -1);
  extended.stopped.resize(extended.size());
  return extended;
}

std::unique_ptr<Process> same_class_on(const Process& process, StateGraph graph) {
  std::unique_ptr<Process> other = process.on(std::make_shared<const StateGraph>(std::move(graph)));
  if (!other) throw NotApplicable("it has no method for a discounted total");
  return other;
}

}  // namespace

double discount_exponent(const Effort& effort) {
  // Later levels look further, in case most is earned late.
  constexpr double first_margin = 6;
  constexpr double margin_per_level = 2;
  return first_margin + margin_per_level * effort.level - std::log(effort.tolerance);
}

Discounted discounted_accrual(Process& process, double rate, Window window, const Effort& effort) {
  // Each initial state adds an entry to every row.
  constexpr std::size_t most_restart_entries = 50'000'000;
  const StateGraph& graph = process.graph();
  const Effort own{effort.control, effort.tolerance, effort.level, 0, effort.work};
  if (process.discounts()) return process.discounted(rate, window, own);
  if (is_solved_by_restart(process, window)) {
    if (graph.size() * graph.initial.size() > most_restart_entries)
      throw NotApplicable("there are too many initial states to start again from");
    const std::unique_ptr<Process> restarted =
        same_class_on(process, with_rate_to(graph, rate, graph.initial));
    const LongRun& limit = restarted->long_run(own);
    Discounted result{limit.per_hour, {limit.relative_error + epsilon, limit.absolute_error / rate}};
    for (std::vector<double>* values : {&result.accrual.time, &result.accrual.firings}) {
      for (double& value : *values) value /= rate;
    }
    return result;
  }
  const double exponent = process.grid(Process::Question::Trajectory, effort) != GridKind::None
                              ? discount_exponent(effort)
                              : -std::log(effort.tail());
  const double end = std::min(window.to, window.from + exponent / rate);
  const std::unique_ptr<Process> mortal = same_class_on(process, killed(graph, rate));
  const std::unique_ptr<Trajectory> trajectory = mortal->trajectory({}, end, own);
  Discounted result{trajectory->over(window.from, end), trajectory->accuracy()};
  result.accrual.time.pop_back();
  result.accuracy.absolute =
      result.accuracy.absolute * (end - window.from) + discounted_length(rate, {end, window.to});
  return result;
}

}  // namespace rel
