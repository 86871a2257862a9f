#pragma once

// Frontier-based search: a network is swept element by element, and all that is kept of the elements behind
// is what they mean for the nodes on the frontier. The ways that agree in that are merged, so no path or cut
// is ever listed.
// Source: Kawahara, Inoue, Iwashita and Minato, "Frontier-Based Search for Enumerating All Constrained
// Subgraphs with Compressed Representation", IEICE Trans. Fundamentals E100-A(9).

#include <optional>

#include "diagrams/bdd.h"
#include "ir/network.h"

namespace rel::diagrams {

/// A layer for each element. It starts in state 0 of the first.
struct Automaton {
  struct Layer {
    std::size_t cases;
    /// By state and case of the element: twice a state of the next layer, or twice an end and 1.
    std::vector<std::uint32_t> next;
  };

  std::vector<Layer> layers;
  std::vector<double> ends;
};

/// Keeps only the likeliest states of each layer. The others end in `unknown`.
struct Beam {
  static constexpr double unknown = 0.5;

  std::size_t width;
  /// By element: the chances that it does not work, and that it does.
  std::vector<std::array<double, 2>> chances;
};

/// The cases of an element are that it does not work, and that it does.
Automaton connectivity_of(const ir::Network& network, const Budget& budget, const Beam* beam = nullptr);

/// The cases of each element are these capacities.
Automaton flow_of(const ir::Network& network, const std::vector<std::vector<double>>& capacities,
                  const Budget& budget);

/// The diagram of an automaton whose layers read these diagrams, which take the values `cases`.
Ref compose(Bdd& bdd, Automaton automaton, std::span<const Ref> operands,
            const std::vector<std::vector<double>>& cases);

}  // namespace rel::diagrams
