// The greatest flow is the least cut. The state of the sweep is, for each way to put the nodes of the
// frontier on the source's side or the target's, the least that the elements behind add to such a cut. A way
// that can never be the best is lowered to where it just ties, so that more states agree.

#include "diagrams/unfolding.h"

namespace rel::diagrams {
namespace {

class LeastCuts {
 public:
  LeastCuts(const ir::Network& network, const std::vector<std::vector<double>>& capacities)
      : graph_(network),
        capacities_(capacities),
        arcs_(capacities.size()),
        frontier_(graph_.size, touched()) {
    constexpr int widest = 14;
    if (frontier_.width > widest) throw TooLarge(false);
    cuts_.resize(std::size_t{1} << frontier_.width);
    std::vector<double> largest;
    for (const std::vector<double>& cases : capacities)
      largest.push_back(std::accumulate(cases.begin(), cases.end(), 0.0,
                                        [](double a, double b) { return std::fmax(a, b); }));
    // Rounded up, since it must not cut into an exact sum.
    ceiling_ = std::nextafter(ir::greatest_flow(network, largest), infinity);
    stakes_.resize(capacities.size());
    std::vector<std::array<long double, 2>> ahead(frontier_.width);
    for (std::size_t step = capacities.size(); step-- > 0;) {
      for (const int node : frontier_.leaving[step]) ahead[frontier_.slots[node]] = {};
      stakes_[step] = ahead;
      for (const ir::FlowGraph::Arc& arc : arcs_[step]) {
        if (!is_terminal(arc.from)) ahead[frontier_.slots[arc.from]][0] += largest[step];
        if (!is_terminal(arc.to)) ahead[frontier_.slots[arc.to]][1] += largest[step];
      }
      for (const int node : frontier_.entering[step]) ahead[frontier_.slots[node]] = {};
    }
  }

  /// A cut is kept as two doubles, which hold all its digits and no padding.
  std::size_t words() const { return 2 * cuts_.size(); }
  std::size_t cases(std::size_t step) const { return capacities_[step].size(); }

  std::optional<double> advance(std::size_t step, std::size_t which, std::uint64_t* words) {
    const double capacity = capacities_[step][which];
    if (!(capacity >= 0)) return not_a_number;
    for (std::size_t sides = 0; sides < cuts_.size(); ++sides) {
      long double cut = std::bit_cast<double>(words[2 * sides]);
      cut += std::bit_cast<double>(words[2 * sides + 1]);
      for (const ir::FlowGraph::Arc& arc : arcs_[step])
        cut += is_with_source(arc.from, sides) && !is_with_source(arc.to, sides) ? capacity : 0;
      cuts_[sides] = std::min<long double>(cut, ceiling_);
    }
    for (int slot = 0; slot < frontier_.width; ++slot) relax(std::size_t{1} << slot, stakes_[step][slot]);
    if (step + 1 == capacities_.size())
      return graph_.source == graph_.target ? infinity : static_cast<double>(cuts_[0]);
    for (std::size_t sides = 0; sides < cuts_.size(); ++sides) {
      const auto rounded = static_cast<double>(cuts_[sides]);
      words[2 * sides] = std::bit_cast<std::uint64_t>(rounded);
      words[2 * sides + 1] =
          std::bit_cast<std::uint64_t>(rounded == infinity ? 0 : static_cast<double>(cuts_[sides] - rounded));
    }
    return std::nullopt;
  }

 private:
  bool is_terminal(int node) const { return node == graph_.source || node == graph_.target; }
  bool is_with_source(int node, std::size_t sides) const {
    return is_terminal(node) ? node == graph_.source : (sides >> frontier_.slots[node] & 1) != 0;
  }

  std::vector<std::vector<int>> touched() {
    std::vector<std::vector<int>> nodes(arcs_.size());
    for (const ir::FlowGraph::Arc& arc : graph_.arcs) {
      arcs_[arc.element].push_back(arc);
      for (const int node : {arc.from, arc.to}) {
        if (!is_terminal(node)) nodes[arc.element].push_back(node);
      }
    }
    return nodes;
  }

  /// A node that changes sides adds at most its stake to the rest of the cut. A free slot has none.
  void relax(std::size_t bit, const std::array<long double, 2>& stakes) {
    for (std::size_t sides = 0; sides < cuts_.size(); ++sides) {
      if ((sides & bit) != 0) continue;
      cuts_[sides] = std::min(cuts_[sides], cuts_[sides | bit] + stakes[0]);
      cuts_[sides | bit] = std::min(cuts_[sides | bit], cuts_[sides] + stakes[1]);
    }
  }

  ir::FlowGraph graph_;
  const std::vector<std::vector<double>>& capacities_;
  /// By step.
  std::vector<std::vector<ir::FlowGraph::Arc>> arcs_;
  Frontier frontier_;
  /// By step and slot: the most that the arcs ahead can take out of its node, and bring in.
  std::vector<std::vector<std::array<long double, 2>>> stakes_;
  double ceiling_ = 0;
  std::vector<long double> cuts_;
};

}  // namespace

Automaton flow_of(const ir::Network& network, const std::vector<std::vector<double>>& capacities,
                  const Budget& budget) {
  LeastCuts rule(network, capacities);
  return std::move(Unfolding(rule, capacities.size(), budget, nullptr).automaton);
}

}  // namespace rel::diagrams
