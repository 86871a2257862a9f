#pragma once

#include "diagrams/builder.h"

namespace rel::diagrams {

/// Builds the diagram of a module in the order that is most often the best. If that takes long, other orders
/// take turns with it, one of them under sifting, and the first to finish wins. Turns are measured in work,
/// so the result never depends on the clock. Throws `TooLarge` if none fits.
Layers build_in_best_order(const Subcircuit& module, const std::vector<Variable>& variables,
                           const Budget& budget);

}  // namespace rel::diagrams
