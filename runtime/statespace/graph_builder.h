#pragma once

#include "statespace/next_state_generator.h"
#include "statespace/vanishing_states.h"

namespace rel {

/// What the explorers on one thread share: they fill a graph node by node, within the limits on its size.
class GraphBuilder : protected VanishingStates::Source {
 protected:
  GraphBuilder(const Instance& instance, const Exploration& exploration, const Control& control);

  /// Gives the graph that `explore` fills.
  StateGraph build(const std::function<void()>& explore);
  /// A node's rates come first, then its clocks.
  void add_rates(std::span<const Entry> targets, const std::vector<double>& earned);
  void add_clock(const StateGraph::Clock& clock, std::span<const Entry> targets,
                 const std::vector<double>& earned);
  void end_node() { graph_.clock_starts.push_back(static_cast<std::uint32_t>(graph_.clocks.size())); }
  void count_work(std::size_t entries) override;

  const Exploration& exploration_;
  StateGraph graph_;
  NextStateGenerator generator_;

 private:
  /// What counts against the limit on states.
  virtual std::size_t state_count() const = 0;
  std::optional<VanishingStates::Expansion> expand(const std::uint64_t* key) override;
  void fail_on_endless_loop(const std::uint64_t* key, int transition) override;

  const Control& control_;
  std::size_t rows_ = 0;
  std::size_t entries_ = 0;
};

}  // namespace rel
