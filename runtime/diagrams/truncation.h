#pragma once

// Bounds on the chance of a condition whose diagram is too large. Each gate gets two smaller diagrams: one
// that implies it, and one that it implies. "And" is worked out from the top down, so that the chance of each
// pair of nodes is known before it is expanded, and a pair that matters too little is replaced: by false in
// the first diagram, and by the less likely of its nodes in the second. The threshold falls until the bounds
// are close enough or the budget is spent.
//
// Invariant: the implications hold whatever is replaced, so the chances steer only how close the bounds are.

#include "diagrams/diagram.h"

namespace rel::diagrams {

/// The chances that a condition surely holds, that it surely does not, and the rest.
struct Bounds {
  double yes = 0;
  double no = 0;
  double open = 1;
};

/// Aims for an `open` of `tolerance` times the smaller of the others. Throws `NotApplicable` for a circuit
/// with arithmetic in it.
Bounds bounds_by_truncation(const Circuit& circuit, const Chances& inputs, double tolerance,
                            const Budget& budget);

}  // namespace rel::diagrams
