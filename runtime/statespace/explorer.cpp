#include <fmt/core.h>

#include "base/resources.h"
#include "statespace/graph_builder.h"

namespace rel {
namespace {

/// Breadth-first search of the reachable states, for any class of model, on one thread.
class Explorer final : private GraphBuilder {
 public:
  Explorer(const Instance& instance, const Exploration& exploration, const Control& control)
      : GraphBuilder(instance, exploration, control),
        vanishing_(*this, graph_.states),
        at_rates_(generator_.new_arcs()) {}

  StateGraph run() {
    return build([&] {
      graph_.initial = vanishing_.resolve(generator_.initial_arcs()).tangible;
      for (NodeId node = 0; node < graph_.size(); ++node) add_rows(node);
    });
  }

 private:
  void add_rows(NodeId node) {
    generator_.load(graph_.states.key(node));
    const bool stops = exploration_.stops && exploration_.stops(generator_.executor());
    graph_.stopped.push_back(stops);
    graph_.aged.push_back(generator_.aged_clock());
    at_rates_.clear();
    clocks_.clear();
    if (!stops) {
      generator_.timed_arcs(at_rates_, clocks_);
    } else if (!exploration_.calendar.empty()) {
      generator_.calendar_arcs(clocks_);
    }
    const VanishingStates::Row& rates = resolve(at_rates_);
    add_rates(rates.tangible, rates.earned);
    for (const auto& [clock, arcs] : clocks_) {
      const VanishingStates::Row& outcomes = resolve(arcs);
      add_clock(clock, outcomes.tangible, outcomes.earned);
    }
    end_node();
  }

  const VanishingStates::Row& resolve(const Arcs& arcs) {
    const VanishingStates::Row& row = vanishing_.resolve(arcs);
    count_work(row.tangible.size());
    return row;
  }

  std::size_t state_count() const override {
    // A vanishing state keeps a row in vectors of its own, and so takes the room of several tangible ones.
    constexpr std::size_t room_of_vanishing = 4;
    return graph_.size() + room_of_vanishing * vanishing_.size();
  }

  VanishingStates vanishing_;
  Arcs at_rates_;
  std::vector<NextStateGenerator::ClockArcs> clocks_;
};

}  // namespace

StateGraph explore(const Instance& instance, const Exploration& exploration, const Control& control) {
  return Explorer(instance, exploration, control).run();
}

void check_size(const Exploration& exploration, const Control& control, std::size_t states,
                std::size_t entries, std::size_t words) {
  constexpr std::size_t entries_per_state = 24;
  constexpr std::size_t always_fits = 16 << 20;
  if (states > exploration.max_states ||
      entries + states * words > entries_per_state * exploration.max_states)
    throw TooManyStates(
        fmt::format("the state space is too large (the limit is {} states, which --max-states raises)",
                    exploration.max_states));
  // The coded rates by row and by column; and for a state, its key and the vectors of an iteration.
  constexpr std::size_t bytes_per_entry = 13;
  constexpr std::size_t bytes_per_state = 100;
  const std::size_t bytes =
      bytes_per_entry * entries + (bytes_per_state + sizeof(std::uint64_t) * words) * states;
  if (bytes < always_fits) return;
  if (const std::size_t memory = usable_memory(control.memory); bytes > memory)
    throw TooManyStates(fmt::format("the state space does not fit in {} MB of memory (see --max-memory)",
                                    memory / 1'000'000));
}

}  // namespace rel
