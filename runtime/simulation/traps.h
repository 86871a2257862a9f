#pragma once

#include "simulation/time_scales.h"

namespace rel::simulation {

/// Finds sets of states that keep a history busy, but that it seldom enters and seldom leaves. Short
/// histories look settled in such a set, though the long run is shared with the others.
///
/// It works on sketches: Markov chains in which every clock is exponential with its typical delay. There is
/// one for the whole model if its graph is known, and otherwise one for each machine.
class Traps {
 public:
  Traps(Experiment& experiment, const TimeScales& scales);

  /// Roughly, the share of the long run that is spent in traps that a window of this length would not mix
  /// with.
  double hidden_share(double length) const;

 private:
  struct Sketch {
    SparseRows rates;
    std::vector<double> initial;
  };

  double rate_of(int transition) const;
  Sketch sketch_of(const StateGraph& graph) const;
  Sketch sketch_of_machine(int variable) const;
  double hidden_share(const Sketch& sketch, double length) const;

  const Instance& instance_;
  const Control& control_;
  const TimeScales& scales_;
  std::vector<Sketch> sketches_;
};

}  // namespace rel::simulation
