#pragma once

// The minimal cut sets of a condition, as a zero-suppressed decision diagram (ZDD). Those of a node are the
// ones in which its variable works, and with the variable added, the ones in which it has failed that contain
// none of the former. That holds for conditions that are not monotone too. A module counts as one part, whose
// own cut sets are put in at the end.
// Source: Rauzy, "New Algorithms for Fault Trees Analysis", RESS 40(3); Minato, "Zero-Suppressed BDDs for Set
// Manipulation in Combinatorial Problems", DAC 1993.

#include "diagrams/diagram.h"

namespace rel::diagrams {

class CutSets {
 public:
  /// The least sets of inputs that make the condition false if they have failed and no others. Each input has
  /// two macrostates, and `failed` says which. Throws `TooLarge`.
  CutSets(const Diagram& diagram, const std::vector<std::uint32_t>& failed, std::size_t highest_order,
          const Budget& budget);

  /// Exact below 2^53.
  Estimate count() const;
  /// The sets with the greatest products of their inputs' weights, which are at most 1, in that order.
  std::vector<std::vector<std::uint32_t>> heaviest(const std::vector<double>& weights,
                                                   std::size_t wanted) const;

  /// A family of sets: those of `low`, and those of `high` with the input that is its `level`, if that is not
  /// `terminal_level`. Node 0 is the empty family, and node 1 holds just the empty set.
  struct Family {
    std::vector<Node> nodes{{terminal_level, 0, 0}, {terminal_level, 1, 1}};
    Ref root = 0;
  };

 private:
  Family family_;
};

}  // namespace rel::diagrams
