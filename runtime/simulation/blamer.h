#pragma once

// Shares a subject among its players along one history, by Shapley's rule at each instant. Only the players
// that are away from their nominal values can have a share. If they are few, every coalition is worked out.
// Otherwise they join in one random order and in its reverse, which is unbiased. Either way the shares add up
// to the subject.

#include "model/players.h"
#include "simulation/simulator.h"

namespace rel::simulation {

class Blamer {
 public:
  Blamer(const Instance& instance, const ir::Measure& measure);

  const Players& players() const { return players_; }
  /// The integral of each share so far, with the rest last.
  const std::vector<double>& sums() const { return sums_; }

  void reset();
  /// Adds the time from `from` to `to`, which the simulator spends in its present state.
  void add(Simulator& simulator, double from, double to);

 private:
  /// Gives whether the shares may have changed.
  bool find_away(const Executor& real);
  void put(int player, const Executor* real);
  /// The mean over the stretch, for the coalition that is in place.
  double value();
  void share_exactly(const Executor& real);
  void share_at_random(const Executor& real, RandomStream& random);

  const ir::Measure& measure_;
  const Players players_;
  /// Between calls, every player in it is taken out.
  Executor executor_;
  const std::vector<ir::LevelLine> nominal_lines_;
  Exposure exposure_;
  /// A coalition's value can change between the history's instants.
  const bool flows_;
  TimeSwitches switches_;
  Window stretch_;
  std::vector<int> read_;
  std::vector<std::int32_t> seen_;
  bool is_known_ = false;
  std::vector<int> away_;
  /// In step with `away_`, with the rest last.
  std::vector<double> shares_;
  std::vector<double> values_;
  std::vector<double> sums_;
};

}  // namespace rel::simulation
