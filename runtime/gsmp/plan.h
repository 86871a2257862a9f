#pragma once

// All that the levels of effort share: the frames, their kinks, and how fine a mesh each dimension gets. A
// first rough solution shows how much of the time many ages are carried. Frames that are seldom met and dear
// to solve lag behind the others, and until their turn comes their ages are forgotten.

#include "gsmp/ledger.h"

namespace rel::gsmp {

class Plan {
 public:
  /// It must serve up to `horizon`, which may be infinite.
  Plan(const ClockGraph& graph, std::optional<Laps> laps, double horizon, const Effort& effort);

  const Frames& frames() const { return frames_; }
  const Ledger& ledger() const { return ledger_; }
  bool is_rough() const { return kinks_.is_rough(); }
  /// No law has a deadline, an edge or a narrow peak.
  bool is_smooth() const;

  /// `reach` and `frequency` are as in `Resolution`.
  Mesh mesh(int level, double frequency = 0, double reach = infinity) const;
  /// Throws `NotApplicable` unless the level, and those that an error needs, can be afforded. `cost` gives
  /// the work of a level.
  static void check_cost(int level, const Budget& budget, const std::function<double(int)>& cost);
  /// About the most steps that it takes for the ages to mix, by which a residual is magnified.
  double stiffness() const { return std::max(scales_.longest / scales_.shortest, 1.0); }
  /// What the waits leave out, as a chance for each step.
  double tail(const Mesh& mesh) const;

 private:
  std::vector<double> shares_by_dimension(double horizon, const Effort& effort) const;

  Frames frames_;
  Kinks kinks_;
  Ledger ledger_;
  TimeScales scales_;
  /// By dimension: the stage at level 0.
  std::vector<int> first_stages_;
};

}  // namespace rel::gsmp
