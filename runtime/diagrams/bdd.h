#pragma once

// Reduced, ordered binary decision diagrams with complement edges, whose terminals may hold any number
// (multi-terminal BDDs). A reference is twice a node's number, plus 1 if it is complemented.
//
// Invariant: a low edge is never complemented and no node is stored twice, so equal functions have equal
// references. The complement of 0 is 1. That of any other terminal is only ever met on the way to undoing it.
// Source: Bryant, "Graph-Based Algorithms for Boolean Function Manipulation", IEEE Trans. Comput. 35(8).

#include <span>
#include <unordered_map>

#include "diagrams/node_table.h"

namespace rel::diagrams {

/// NaN stands for a fault.
using Operation = std::function<double(double, double)>;

class Bdd {
 public:
  static constexpr Ref zero = 0;
  static constexpr Ref one = 1;

  explicit Bdd(Budget budget);

  static Ref negated(Ref f) { return f ^ 1; }
  std::uint32_t level(Ref f) const { return table_[f / 2].level; }
  bool is_terminal(Ref f) const { return level(f) == terminal_level; }
  double value(Ref terminal) const { return terminal == one ? 1 : values_[table_[terminal / 2].low]; }
  /// What `f` is if the variable at a level, which is not below its own, is false and true.
  std::array<Ref, 2> cofactors(Ref f, std::uint32_t at) const {
    const Node& node = table_[f / 2];
    return node.level == at ? std::array{node.low ^ (f & 1), node.high ^ (f & 1)} : std::array{f, f};
  }
  /// Those that nothing refers to any more are counted until `collect`.
  std::size_t size() const { return table_.size(); }
  std::size_t work() const { return cache_.work(); }
  const Budget& budget() const { return table_.budget(); }

  Ref terminal(double value);
  Ref make(std::uint32_t at, Ref low, Ref high) {
    if (low == high) return low;
    const Ref flip = low & 1;
    return 2 * table_.find_or_add({at, low ^ flip, high ^ flip}) + flip;
  }

  /// For conditions.
  Ref both(Ref f, Ref g);
  Ref either(Ref f, Ref g) { return negated(both(negated(f), negated(g))); }
  /// If-then-else. Only the first need be a condition.
  Ref choose(Ref condition, Ref then, Ref otherwise);
  Ref apply(const Operation& operation, Ref f, Ref g);
  /// The values that a function takes.
  std::vector<double> values_of(Ref f) const;

  /// Drops the nodes that the roots do not lead to, and renumbers the rest. A root may be `no_ref`.
  void collect(std::span<Ref> roots);
  /// Replaces all nodes by these, which hold the same terminals.
  void replace(std::vector<Node> nodes);
  const NodeTable& table() const { return table_; }

 private:
  Ref apply_again(const Operation& operation, Ref f, Ref g);

  NodeTable table_;
  ResultCache cache_;
  std::vector<double> values_;
  /// By the bits of a value, its place in `values_`.
  std::unordered_map<std::uint64_t, std::uint32_t> places_;
  /// Tells the results of each `apply` apart in the cache. It counts down, clear of all references.
  Ref operation_ = no_ref - 1;
  int depth_ = 0;
};

}  // namespace rel::diagrams
