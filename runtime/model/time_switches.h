#pragma once

// Finds where expressions of `time` jump or bend: comparisons, rounding, `mod`, `min`, `max`, `abs` and the
// edges of laws. The method is interval branch and bound: a range of times is ruled out if interval
// arithmetic shows the switch steady on it, and is halved otherwise, down to neighbouring doubles. So a
// change may be reported early, but no short pulse is missed. Source: the manual of IntervalRootFinding.jl,
// "Internals".

#include <set>

#include "model/compiled_model.h"

namespace rel {

class TimeSwitches {
 public:
  TimeSwitches(const Instance& instance, const std::vector<ir::ExprId>& roots,
               const ir::LevelLine* levels = nullptr);

  bool empty() const { return switches_.empty(); }
  bool reads_state() const { return reads_state_; }
  /// The first time after `from` at which a switch has changed, or infinity if none does up to `to`.
  double next(const std::int32_t* state, double from, double to);

  /// All changes in (from, to], for switches that read no state. Throws `NotApplicable` if there are too
  /// many.
  std::vector<double> all(double from, double to);

  /// Times that keep a quadrature from missing a smooth but narrow peak.
  std::vector<double> cuts_around_peaks(double from, double to);

 private:
  struct Switch {
    ir::ExprId id;
    bool reads_state;
    /// For one that reads no state: all its changes up to `known_until`.
    std::vector<double> changes;
    double known_until = 0;
  };

  /// Whether the switch certainly stays as it is over the times.
  bool is_steady(ir::ExprId id, double from, double to);
  /// The same for one whose two sides are straight lines, which may run side by side.
  bool keeps_its_side(ir::ExprId id, double from, double to);
  double search(ir::ExprId id, double from, double to);
  double search_within(ir::ExprId id, double from, double to, int& budget);
  double recall(Switch& item, double from, double to);

  ir::Evaluator evaluator_;
  std::vector<Switch> switches_;
  /// The largest pieces of the roots that read the time and no state.
  std::set<ir::ExprId> of_time_alone_;
  bool reads_state_ = false;
};

}  // namespace rel
