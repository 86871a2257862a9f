#pragma once

// A module is a gate whose descendants nothing else reads. It is independent of the rest, so it gets a
// diagram of its own, and is one variable in the diagram above it.
// Source: Dutuit and Rauzy, "A Linear-Time Algorithm to Find Modules of Fault Trees", IEEE Trans. Reliab.
// 45(3).

#include "diagrams/circuit.h"

namespace rel::diagrams {

/// By gate. An input is a module too.
std::vector<bool> find_modules(const Circuit& circuit);

/// The gates of one module, down to its variables: the inputs and modules that it reads.
struct Subcircuit {
  struct Piece {
    const Gate* gate;
    std::uint32_t number;
    bool is_variable;
    /// Literals of pieces. A variable has none.
    std::vector<Literal> operands;
  };

  /// Each after its operands, and so the module's own gate last.
  std::vector<Piece> pieces;
  bool is_negated = false;
};

/// The modules, each after those that it reads. The last is the root. Without `of_numbers`, only conditions
/// are split off.
std::vector<Subcircuit> split_into_modules(const Circuit& circuit, bool of_numbers);

}  // namespace rel::diagrams
