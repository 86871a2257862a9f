#pragma once

#include "diagrams/circuit.h"
#include "model/compiled_model.h"

namespace rel::parts {

/// How an expression reads one independent group.
struct Input {
  /// The largest pieces of the expression that read this group alone.
  std::vector<ir::ExprId> leaves;
  /// The values of those in each macrostate: a set of the group's states that the expression cannot tell
  /// apart.
  std::vector<std::vector<double>> macrostates;
};

/// Expressions as a circuit over their inputs. A fault travels through it as NaN.
struct Lowered {
  /// Throws `NotApplicable` for what no gate can do, and for the time unless that is given.
  Lowered(const Instance& instance, const std::vector<ir::ExprId>& roots,
          const std::vector<const Input*>& inputs, std::optional<double> time = std::nullopt);

  /// The value of each root, where the circuit has this one.
  std::vector<double> values_at(double end) const;

  diagrams::Circuit circuit;
  /// All that the circuit depends on beside the model's expressions.
  std::vector<double> key;

 private:
  std::size_t roots_;
  /// Several roots make one value by numbering pairs, as the diagram is built: the roots so far, and the
  /// next.
  std::shared_ptr<std::vector<std::array<double, 2>>> pairs_;
};

}  // namespace rel::parts
