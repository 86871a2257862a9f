#pragma once

// How long things last in a model, judged from its delays and from a few short pilot histories. These figures
// size the first histories and bound what unseen causes can do. No estimate is made from them.

#include <map>
#include <optional>

#include "model/answer.h"
#include "simulation/simulator.h"
#include "statespace/state_graph.h"

namespace rel::simulation {

class TimeScales {
 public:
  /// The pilots end at the horizon.
  TimeScales(const Instance& instance, const Slice& slice, const Request& request, double horizon);

  /// Events per hour; 0 if histories come to rest.
  double density() const { return density_; }
  /// The longest typical stay in any state.
  double slowest() const { return slowest_; }
  /// The longest typical delay that a transition was seen to have.
  std::optional<double> delay(int transition) const { return delays_[transition]; }

  /// How long it takes until things are as usual again.
  struct Stay {
    double duration = 0;
    /// Nothing else in the model can hold up the way back, or take it on.
    bool is_sure = true;
  };
  Stay stay_after(int transition, int branch) const;
  Stay stay_from(int machine, int state) const { return way_back(machine, state, {}); }
  int likeliest_branch(int transition) const;
  /// Whether the pilot spent a good share of its time there.
  bool is_common(int machine, int state) const;
  /// Whether the transition is the quickest way out of its states, and needs nothing but to be in one.
  bool is_first_exit(int transition) const;

 private:
  std::optional<double> typical_delay(Executor& executor, int transition) const;
  void look_at(Executor& executor, int transition);
  bool varies(int transition) const;
  double play_pilot(Simulator& simulator, const Slice& slice, double horizon);
  void find_exits(const Slice& slice);
  std::optional<int> quickest_exit(int machine, int state) const;
  Stay way_back(int machine, int state, std::span<const int> ends) const;
  bool restores(const ir::Assignment& assignment) const;

  const Instance& instance_;
  const CompiledModel& compiled_;
  /// By transition.
  std::vector<std::optional<double>> delays_;
  /// By machine: the time that the pilots were seen to spend in each state, and the state with most.
  std::map<int, std::map<int, double>> occupancy_;
  std::vector<int> usual_states_;
  /// By machine and state.
  std::map<std::pair<int, int>, int> exits_;
  double density_ = 0;
  double slowest_ = 0;
  std::optional<double> slowest_level_;
};

/// A delay that stands for the law where time scales are concerned: for an exponential law, about its mean.
double typical_delay(Law law);

/// When the dependence of a measure and its slice on `time` has shown all that it does; infinite if never.
double settling_time(const Instance& instance, const Slice& slice, const ir::Measure& measure);

}  // namespace rel::simulation
