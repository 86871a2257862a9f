#pragma once

#include "statespace/state_graph.h"

namespace rel::ctmc {

/// A Markov chain explored once, with every edge that any value of its rates' parameters could give.
/// Other values then only change the numbers on the edges; an edge whose rate comes to 0 is left out.
class ReratedChain {
 public:
  /// The parameters that bear on the slice's rates and on the branches of those, and on nothing else in it.
  static std::vector<int> free_parameters(const CompiledModel& compiled, const Slice& slice,
                                          const ir::Measure& measure);

  /// Throws `NotApplicable` if the graph with all those edges is no Markov chain, or has a fault.
  ReratedChain(const Instance& instance, Exploration exploration, const Control& control);

  /// The graph for an instance that differs in the free parameters alone. It is valid until the next call.
  std::shared_ptr<const StateGraph> rerate(const Instance& instance);

 private:
  /// A transition in the states that its rate and branches cannot tell apart.
  struct Sample {
    int transition;
    NodeId node;
    std::size_t first_value;
  };
  /// An edge, or what is earned, as a multiple of a value. Value 0 is 1.
  struct Term {
    NodeId target;
    std::uint32_t value;
    double factor;
  };

  std::shared_ptr<StateGraph> graph_;
  std::vector<Sample> samples_;
  std::vector<double> values_{1};
  /// By node, and within it by target.
  std::vector<Term> edges_;
  std::vector<std::size_t> edge_starts_{0};
  /// By set of impulses; the target is the node that earns.
  std::vector<std::vector<Term>> earnings_;
};

}  // namespace rel::ctmc
