#pragma once

// How a condition turns when its variables change. A change splits the way through the diagram in two, and
// the chance of "true on one way and false on the other" is found by following the pair of them, as a sum of
// positive terms whatever the condition. Pairs can be many, so diagrams/differences.h is tried first, and
// again if they are too many.

#include <span>

#include "diagrams/node_table.h"
#include "diagrams/passes.h"

namespace rel::diagrams {

/// From one macrostate to another, with a frequency or a chance.
struct Change {
  std::uint32_t from;
  std::uint32_t to;
  double weight = 1;
};

/// One level's variable changes, while the others stay.
struct Switch {
  std::size_t level;
  std::uint32_t from;
  std::uint32_t to;
};

/// The chances that the condition turns true and false, each within `error`, beside that of the weights.
struct Turn {
  double rise = 0;
  double fall = 0;
  double error = 0;
};

/// The diagram must be a condition's. Where there are too many pairs, the errors are wide.
std::vector<Turn> turns_of(const Layers& layers, const Weights<double>& weights,
                           std::span<const Switch> switches, const Budget& budget);

/// The same, with 1 for what can happen and 0 for what cannot. Throws `TooLarge`.
std::vector<Turn> possible_turns(const Layers& layers, std::span<const Switch> switches,
                                 const Budget& budget);

/// The chance of each end before and after, when all variables change at once, each by these chances. Throws
/// `TooLarge`.
std::vector<Change> joint_change(const Layers& layers, const std::vector<std::vector<Change>>& by_variable,
                                 const Budget& budget);

}  // namespace rel::diagrams
