#include "statespace/graph_builder.h"

namespace rel {
namespace {

void store_row(std::span<const Entry> targets, const std::vector<double>& earned, SparseRows& rows,
               std::vector<std::vector<double>>& earnings) {
  for (std::size_t set = 0; set < earnings.size(); ++set) {
    if (earned[set] == 0) continue;
    earnings[set].resize(rows.size());
    earnings[set].push_back(earned[set]);
  }
  rows.add_row(targets);
}

}  // namespace

GraphBuilder::GraphBuilder(const Instance& instance, const Exploration& exploration, const Control& control)
    : exploration_(exploration), generator_(instance, exploration, graph_), control_(control) {
  const std::size_t sets = instance.model().impulse_sets.size();
  graph_.rate_earnings.resize(sets);
  graph_.clock_earnings.resize(sets);
}

StateGraph GraphBuilder::build(const std::function<void()>& explore) {
  try {
    explore();
  } catch (const ModelError& error) {
    if (generator_.is_exact()) throw;
    throw DoubtfulFault(error);
  }
  for (std::size_t set = 0; set < graph_.rate_earnings.size(); ++set) {
    if (graph_.rate_earnings[set].empty() && graph_.clock_earnings[set].empty()) continue;
    graph_.rate_earnings[set].resize(graph_.size());
    graph_.clock_earnings[set].resize(graph_.clocks.size());
  }
  return std::move(graph_);
}

void GraphBuilder::add_rates(std::span<const Entry> targets, const std::vector<double>& earned) {
  store_row(targets, earned, graph_.rates, graph_.rate_earnings);
}

void GraphBuilder::add_clock(const StateGraph::Clock& clock, std::span<const Entry> targets,
                             const std::vector<double>& earned) {
  graph_.clocks.push_back(clock);
  store_row(targets, earned, graph_.outcomes, graph_.clock_earnings);
}

void GraphBuilder::count_work(std::size_t entries) {
  constexpr std::size_t rows_between_checks = 1024;
  entries_ += entries;
  if (++rows_ % rows_between_checks == 0) {
    control_.check();
    control_.report("states", graph_.size(), 0);
  }
  check_size(exploration_, control_, state_count(), entries_, graph_.states.words());
}

std::optional<VanishingStates::Expansion> GraphBuilder::expand(const std::uint64_t* key) {
  if (!generator_.has_vanishing_states()) return std::nullopt;
  Arcs arcs = generator_.new_arcs();
  generator_.load(key);
  const std::optional<int> transition = generator_.vanishing_arcs(arcs);
  if (!transition) return std::nullopt;
  return VanishingStates::Expansion{*transition, std::move(arcs)};
}

void GraphBuilder::fail_on_endless_loop(const std::uint64_t* key, int transition) {
  generator_.load(key);
  generator_.executor().fail_on_endless_loop(transition);
}

}  // namespace rel
