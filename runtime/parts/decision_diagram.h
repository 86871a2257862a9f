#pragma once

// The distribution of an expression over independent groups, by a quasi-reduced, ordered multi-valued
// decision diagram (MDD). Every path passes each layer once and the paths are disjoint, so a chance is a sum
// of products with no subtraction, however often the expression reads a group. Frequencies follow pairs of
// paths, before and after a change, which is Rel's own.
// Source: the abstract of Xing and Dai, "A New Decision-Diagram-Based Method for Efficient Analysis on
// Multistate Systems", https://www.computer.org/csdl/trans/tq/2009/03/ttq2009030161-abs.html

#include <map>

#include "base/effort.h"
#include "base/sparse_rows.h"
#include "model/compiled_model.h"

namespace rel::parts {

/// An expression over independent groups as a layered decision diagram: one layer for each group that it
/// reads, and one edge for each macrostate: a set of the group's states that the expression cannot tell
/// apart.
class DecisionDiagram {
 public:
  struct Input {
    /// The largest pieces of the expression that read this group alone.
    std::vector<ir::ExprId> leaves;
    /// The values of those in each of the group's macrostates.
    std::vector<std::vector<double>> macrostates;
  };

  /// Its ends are the combinations of values that the roots can have. Throws `NotApplicable` if the diagram
  /// would be too large.
  DecisionDiagram(const Instance& instance, const std::vector<ir::ExprId>& roots,
                  const std::vector<const Input*>& inputs, const Control& control);

  /// The value of a root at each end. NaN stands for a fault.
  const std::vector<double>& values(std::size_t root = 0) const { return values_[root]; }
  std::size_t ends() const { return ends_; }
  /// The chance of each value, given the chance of each macrostate of each input.
  std::vector<double> chances(const std::vector<const std::vector<double>*>& macrostates) const;
  /// Given a value for each end: its mean, by input and macrostate, if that input has that macrostate.
  std::vector<std::vector<double>> conditional_means(
      const std::vector<const std::vector<double>*>& macrostates, const std::vector<double>& at_ends) const;

  /// For a condition, with independent changes of macrostate at these frequencies: how often it turns false.
  struct Change {
    std::uint32_t from;
    std::uint32_t to;
    double weight;
  };
  double failure_frequency(const std::vector<const std::vector<double>*>& macrostates,
                           const std::vector<std::vector<Change>>& changes) const;
  /// The chance that it turns false when all inputs change at once, each by these chances of a macrostate
  /// before and after.
  double chance_of_failing(const std::vector<std::vector<Change>>& joint) const;
  /// Whether some of the changes can take the expression from another value to `holding`.
  bool can_return_to(double holding, const std::vector<std::vector<Change>>& changes) const;
  /// If it has the value `holding` exactly while every input has one of some macrostates: those macrostates.
  std::optional<std::vector<std::vector<bool>>> series_macrostates(double holding) const;

 private:
  struct Layer {
    std::size_t macrostates = 0;
    /// For each node and macrostate, the node of the next layer, or the number of a value.
    std::vector<std::uint32_t> next;

    std::size_t size() const { return next.size() / macrostates; }
  };
  using Pair = std::pair<std::uint32_t, std::uint32_t>;

  void reduce();
  /// From the chance of each node of a layer to that of each node of the next.
  std::vector<double> descend(std::size_t index, const std::vector<double>& reached,
                              const std::vector<double>& macrostates) const;
  double failing_weight(const std::map<Pair, double>& changes) const;
  /// The frequency of changes between each two values. Without `macrostates` only which changes can happen is
  /// meant.
  std::map<Pair, double> changes_of_value(const std::vector<const std::vector<double>*>& macrostates,
                                          const std::vector<std::vector<Change>>& changes) const;

  std::vector<Layer> layers_;
  std::size_t ends_ = 0;
  std::vector<std::vector<double>> values_;
};

}  // namespace rel::parts
