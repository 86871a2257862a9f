#pragma once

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
  };

  Partition(const Instance& instance, const ir::Measure& measure, const Slice& slice);

  std::vector<Slice> groups;
  std::vector<Term> terms;
  /// The part of the subject that reads no state.
  double constant = 0;
};

}  // namespace rel::parts
