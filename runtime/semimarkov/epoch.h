#pragma once

#include "core/effort.h"
#include "semimarkov/races.h"

namespace rel::semimarkov {

/// What happens from entering a node with every clock fresh until that is so again.
struct Epoch {
  /// The expected time in nodes, and firings of clocks.
  std::vector<Entry> time;
  std::vector<Entry> firings;
  /// The chance of each node at which the next epoch starts.
  std::vector<Entry> exits;
  /// The chance of staying in the first node for ever. `time` then covers only a first stretch of that.
  double never = 0;
  double relative_error = 0;
  /// Whether its length can take more than a few fixed values.
  bool has_continuous_length = false;

  double length() const {
    double sum = 0;
    for (const Entry& entry : time) sum += entry.value;
    return sum;
  }
};

/// An epoch that ends at the first step.
Epoch single_step_epoch(const StateGraph& graph, Races& races, NodeId node);

}  // namespace rel::semimarkov
