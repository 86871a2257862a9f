#pragma once

// Machine code for the steps of one model, for runs that are long enough to repay it. The method is partial
// evaluation of the simulator's own step: for a transition, a source state and a branch, the dependency graph
// is walked once here instead of at every firing. What that settles is folded away, by `clock_change` where
// it concerns a clock, and the rest is inlined: the actions, what is earned, the totals, and the guards that
// the step touches. Like parts share a body, so the time to compile does not grow with their number.
//
// Invariant: a compiled step does just what `Simulator::finish_step` does, in the same order, so a history
// has the same digits with it and without. It gives up before it has changed anything if the step may be at
// fault.

#include "jit/routine.h"
#include "simulation/dependency_graph.h"

namespace rel::simulation {

class CompiledSteps {
 public:
  /// What a step asks of its simulator. The first five take a transition.
  struct Procedures {
    jit::Procedure start_clock;
    jit::Procedure start_clock_plainly;
    jit::Procedure discard_clock;
    /// With whether it is enabled.
    jit::Procedure refresh_clock;
    jit::Procedure refresh;
    /// For a variable, and for a total.
    jit::Procedure refresh_readers;
    jit::Procedure refresh_total_readers;
    /// For a variable that a level's rate reads; then before any guard is read; and at the end.
    jit::Procedure notice_for_levels;
    jit::Procedure update_levels;
    jit::Procedure spread_levels;
  };

  CompiledSteps(const DependencyGraph& dependencies, const Procedures& procedures);

  /// Where the steps of one transition are.
  struct Entry {
    /// Its only one, if nothing is to be chosen, gathered or weighed first.
    jit::Kernel only;
    int way = 0;
    int first = -1;
    /// How many there are for each source state, and for each of its branches.
    std::int16_t by_source = 0;
    std::int16_t by_branch = 0;
  };

  /// By transition.
  const Entry* entries() const { return entries_.data(); }
  /// `source` is a place among its sources. `joined` is 0 for the transition alone, and otherwise 1 more than
  /// the place of its only enabled listener. It may have no body.
  const jit::Kernel& step(const Entry& entry, int source, int branch, int joined) const {
    return (*routines_)[entry.first + source * entry.by_source + branch * entry.by_branch + joined];
  }
  /// It gives the value of a watched subject.
  const jit::Kernel& subject(int place) const { return (*routines_)[place]; }

 private:
  std::vector<Entry> entries_;
  std::optional<jit::Routines> routines_;
};

}  // namespace rel::simulation
