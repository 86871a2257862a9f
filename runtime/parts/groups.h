#pragma once

#include <algorithm>

#include "numerical/classes.h"
#include "parts/decision_diagram.h"

namespace rel::parts {

/// How one group appears in one term.
struct View {
  Input input;
  std::map<std::vector<double>, std::uint32_t> numbers;
  /// The macrostate of each node of the group's graph.
  std::vector<std::uint32_t> of_node;
  std::vector<double> chances;

  std::uint32_t macrostate_in(Executor& executor) {
    std::vector<double> values;
    values.reserve(input.leaves.size());
    for (const ir::ExprId leaf : input.leaves) values.push_back(executor.try_value(leaf));
    if (std::ranges::any_of(values, [](double value) { return std::isnan(value); })) {
      throw NotApplicable("a piece of the measured value has a fault in some state of its part");
    }
    const auto [number, is_new] = numbers.try_emplace(values, static_cast<std::uint32_t>(numbers.size()));
    if (is_new) input.macrostates.push_back(std::move(values));
    return number->second;
  }

  void read(const StateGraph& graph, Executor& executor) {
    of_node.clear();
    for (std::size_t node = 0; node < graph.size(); ++node) {
      graph.load(node, executor);
      of_node.push_back(macrostate_in(executor));
    }
  }

  void weigh(const std::vector<double>& distribution) {
    chances.assign(input.macrostates.size(), 0);
    for (std::size_t node = 0; node < distribution.size(); ++node)
      chances[of_node[node]] += distribution[node];
  }
};

struct Group {
  Process* process = nullptr;
  Stop stop;
  std::vector<LumpedParts> lumped;
  std::vector<View*> views;
  std::shared_ptr<Trajectory> trajectory;
  /// What it was last weighed with.
  std::vector<double> distribution;
  Accuracy accuracy;

  void weigh(std::vector<double> chances, Accuracy of_distribution) {
    distribution = std::move(chances);
    for (View* view : views) view->weigh(distribution);
    accuracy = of_distribution;
  }
};

/// By term.
using Diagrams = std::vector<std::shared_ptr<const DecisionDiagram>>;
/// For each term, its value at each end of its diagram.
using EndValues = std::vector<const std::vector<double>*>;

}  // namespace rel::parts
