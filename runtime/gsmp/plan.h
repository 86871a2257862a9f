#pragma once

// All that the levels of effort share: the frames, their kinks, and how fine a mesh each dimension gets. A
// first rough solution shows how much of the time many ages are carried. Frames that are seldom met and dear
// to solve lag behind the others, and until their turn comes their ages are forgotten.

#include "gsmp/ledger.h"
#include "gsmp/ripple.h"

namespace rel::gsmp {

class Plan {
 public:
  /// It is made to suit the times up to `horizon`, which may be infinite.
  Plan(const ClockGraph& graph, std::optional<Laps> laps, double horizon, const Effort& effort);

  const Frames& frames() const { return frames_; }
  const Ledger& ledger() const { return ledger_; }
  bool is_rough() const { return kinks_.is_rough(); }
  /// No law has a deadline, an edge or a narrow peak.
  bool is_smooth() const;
  const Ripples& ripples(const Control& control) {
    return ripples_ ? *ripples_ : ripples_.emplace(frames_, control);
  }

  /// That of the frames with the most ages that are often met.
  int stage_at(int level) const { return usual_stage_ + level; }
  /// `reach` and `frequency` are as in `Resolution`.
  Mesh mesh(int level, double frequency = 0, double reach = infinity) const;
  /// About what it takes to make a kernel on that mesh and to solve it.
  double work(int level, double frequency = 0, double reach = infinity) const {
    return work_factor_ * work_for(mesh(level, frequency, reach));
  }
  /// Does the work of one level of a job, which any number names. `cost` gives what a level is expected to
  /// take, and is corrected by how the last one went. Throws `NotApplicable` if that cannot be afforded, or
  /// at level 0 if the level that four digits usually need cannot.
  void run(double job, const Effort& effort, const std::function<double(int)>& cost,
           const std::function<void(Budget&)>& work);
  /// About the most steps that it takes for the ages to mix, by which a residual is magnified.
  double stiffness() const { return std::max(scales_.longest / scales_.shortest, 1.0); }
  /// What the waits leave out, as a chance for each step.
  double tail(const Mesh& mesh) const;
  /// For values by node, or for the entries of the ledger, that may each lack `missing`, but only where a
  /// frame adds to them for which `is_possible` holds. If that is little beside all of those it is relative,
  /// and the others are then exactly 0.
  Accuracy accuracy_of(std::span<const double> values, double missing,
                       const std::function<bool(FrameId)>& is_possible) const;

 private:
  void hold_back_rare_frames(double discount, Budget& budget);
  std::vector<double> shares_by_dimension(double discount, Budget& budget) const;
  void probe(double discount, Budget& budget);

  Frames frames_;
  Kinks kinks_;
  Tracks tracks_;
  Ledger ledger_;
  TimeScales scales_;
  int usual_stage_ = 2;
  /// By dimension: the stage at level 0.
  std::vector<int> first_stages_;
  Emphasis emphasis_;
  std::optional<Ripples> ripples_;
  /// What the probe took, over what was expected.
  double work_factor_ = 1;
  /// The same by job and level.
  std::map<std::pair<double, int>, double> overruns_;
};

}  // namespace rel::gsmp
