#pragma once

// A state graph whose edges also say what becomes of each clock: the structure of a generalised semi-Markov
// process. Lumped parts are put in order after every step, and their clocks move with them.
//
// Invariant: a node says which clocks hold a delay, and nothing of their ages. Each of them either starts on
// the edge into the node, or goes on from one that the node before it held.

#include <memory>

#include "statespace/state_graph.h"

namespace rel {

struct ClockGraph {
  /// What a clock of an edge's target goes on from.
  struct Origin {
    /// Its place among those that the edge's source holds, or -1 if it starts.
    int place = -1;
    /// For one that starts: its law, as in `StateGraph::Clock`.
    int law = -1;
    auto operator<=>(const Origin&) const = default;
  };

  struct Edge {
    NodeId target;
    /// One for each clock that the target holds.
    std::vector<Origin> origins;
    /// A rate or a chance.
    double weight;
  };

  /// A non-exponential clock that holds a delay.
  struct Held {
    int transition;
    bool is_enabled;
    /// 0 while it is paused.
    double speed = 0;
    /// If it runs: its number among the graph's clocks, and where it leads.
    std::uint32_t clock = 0;
    std::vector<Edge> edges;
    /// It runs now, or may again before it is discarded.
    bool is_live = false;
    /// The lumped part that it belongs to, or -1.
    int member = -1;
  };

  struct Node {
    /// In the order of ties.
    std::vector<Held> held;
    /// Those that change something.
    std::vector<Edge> rates;
    /// Sets of lumped parts that are in the same state. A part is the places of its clocks.
    std::vector<std::vector<std::vector<int>>> twins;
  };

  /// Where it stops, it still has the clocks that could be due at once.
  std::shared_ptr<const StateGraph> graph;
  std::vector<Edge> initial;
  std::vector<Node> nodes;
  bool is_lumped = false;
};

/// Throws as `explore` does. Gives nothing if the order in which lumped parts take their turns matters.
std::optional<ClockGraph> explore_clocks(const Instance& instance, const Exploration& exploration,
                                         const std::vector<LumpedParts>& lumped, const Control& control);

}  // namespace rel
