#pragma once

// Modular decomposition: the groups of a model that are stochastically independent. They are the connected
// components, found by union-find, of the graph that ties each transition to what it reads, writes, hears or
// is renewed by. A calendar that no group can affect is not random, so each group may have its own copy of
// it. A sum is split into its terms, since a mean is linear. For `blame`, no player may span two groups.

#include "statespace/state_graph.h"

namespace rel::parts {

/// A measure's slice as groups that share nothing but a fixed calendar, and its subject in terms of them.
struct Partition {
  /// A piece of the subject, of which the subject is the weighted sum.
  struct Term {
    ir::ExprId root;
    double factor;
    /// In the order in which they are first read: a group, and the largest pieces that read it alone.
    std::vector<std::pair<std::size_t, std::vector<ir::ExprId>>> inputs;
    /// The largest pieces that read the state and not the time: the root alone, unless that reads the time.
    std::vector<ir::ExprId> timeless;
  };

  struct Options {
    /// Sets of variables, each of which must lie in one group.
    std::vector<std::vector<int>> joined;
    /// If given, these conditions are the terms, in place of the subject. No two may share a group.
    std::optional<std::vector<ir::ExprId>> conditions;
  };

  Partition(const Instance& instance, const ir::Measure& measure, const Slice& slice, const Options& options);

  std::vector<Slice> groups;
  std::vector<Term> terms;
  /// The part of the subject that reads no state.
  double constant = 0;
};

}  // namespace rel::parts
