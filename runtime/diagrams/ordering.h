#pragma once

// Variable orders from a depth-first search of the circuit, which keeps the variables of a gate together. No
// rule for which operand to take first suits every circuit, and the wrong one can cost a hundredfold.

#include "diagrams/modules.h"

namespace rel::diagrams {

enum class Ordering {
  /// The operand with the largest share of its variables placed already; of equals, the smallest.
  OverlapThenSmall,
  /// The same, but of equals the largest.
  OverlapThenLarge,
  /// The operand with the fewest variables still to place.
  FewestNew,
  AsWritten,
};

/// The pieces that are variables, from the top of the diagram down.
std::vector<std::uint32_t> order_variables(const Subcircuit& module, Ordering ordering);

}  // namespace rel::diagrams
