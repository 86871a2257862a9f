#pragma once

#include <memory>
#include <set>

#include "diagnostics.h"
#include "simulation/causes.h"
#include "simulation/reachability.h"
#include "simulation/replicator.h"
#include "simulation/simulation.h"
#include "statespace/certainty.h"

namespace rel::simulation {

/// The relative error of a history that used no chance: from rounding alone, and from the roots and integrals
/// that a dependence on `time` calls for.
inline constexpr double error_of_plain_history = 1e-11;
inline constexpr double error_of_timed_history = 1e-8;

/// What is known of one slice of a model before any history counts. Each piece is worked out when it is first
/// needed, and the measures of that slice share it.
class Structure {
 public:
  Structure(const Instance& instance, const Request& request, Slice of)
      : slice(std::move(of)), instance_(instance), request_(request) {}

  const Slice slice;

  /// The untimed graph, or null if it is too large. A fault that is sure to be met is thrown if
  /// `meets_faults`.
  const StateGraph* graph(bool meets_faults);
  const TimeScales& scales(double horizon);
  ValueRanges& ranges(double horizon, const ValueRanges::Barred& barred = {});
  const std::vector<Cause>& causes(double horizon, const LikeParts& like);

 private:
  const Instance& instance_;
  const Request& request_;
  bool has_explored_ = false;
  std::optional<StateGraph> graph_;
  std::optional<ModelError> fault_;
  /// For a finite horizon, and for none.
  std::array<std::optional<TimeScales>, 2> scales_;
  std::map<std::pair<double, ValueRanges::Barred>, ValueRanges> ranges_;
  std::map<double, std::vector<Cause>> causes_;
};

/// What the measures that are simulated together have in common.
class Laboratory {
 public:
  Laboratory(const Instance& of, const Request& wanted, std::span<const Task> tasks);

  const Instance& instance;
  const Request& request;
  const Ways ways;

  Structure& structure_of(const Slice& slice);
  const LikeParts& like_parts();

 private:
  Watchlist watched_;
  std::map<Slice, Structure> structures_;
  std::optional<LikeParts> like_parts_;
};

/// One measure that is being simulated, and what has been learnt of it.
class Experiment {
 public:
  /// A measure that one history is read for.
  struct Part {
    const ir::Measure* measure;
    Window window;
  };

  /// `like` is an earlier one of the same measure, if there is one.
  Experiment(Laboratory& shared, const Task& task, const Experiment* like);

  Laboratory& laboratory;
  const Instance& instance;
  const Request& request;
  const ir::Measure& measure;
  /// The measure itself, or those in its outcome.
  const std::vector<Part> parts;
  /// It spans theirs.
  const Window window;
  /// How far its histories go, or those of its curve.
  const double horizon;
  const bool is_of_curve;
  Structure& structure;

  /// Each history gives 0 or 1, or is ranked. Whatever plain histories have not shown is then in the
  /// interval.
  bool is_counted() const;
  /// It is known to lie in 0 .. 1.
  bool is_share();
  bool reads_time() const;
  /// What comes later counts for too little to say that a cause has been sampled.
  double telling_until() const;
  /// It is a discounted total whose histories end before its range does.
  bool is_cut_short() const { return is_cut_short_; }
  /// What it may gain after that, given what it gained in their last quarter.
  double lost_to_horizon(double late);

  const Slice& influence() const { return structure.slice; }
  const TimeScales& scales() { return structure.scales(horizon); }
  ValueRanges& ranges() { return structure.ranges(horizon); }
  const std::vector<Cause>& causes() { return structure.causes(horizon, laboratory.like_parts()); }
  const Reachability& reachability();
  /// For a probability: what the state graph alone says of it.
  Certainty certainty();
  double settling_time();
  /// For histories of this measure alone, outside any stage.
  Replicator& replicator();
  Simulator& pilot() { return replicator().worker(0).simulator; }

  /// The values of the parts in one history, and of its outcome.
  std::vector<double> centre;
  double pivot = 0;
  /// By way: whether plain histories take it often.
  std::vector<bool> ordinary;
  /// In the long run: the bias from delays that outlast the warm-up, times the window that it was seen in.
  double held_time = 0;

 private:
  bool is_cut_short_;
  std::optional<Reachability> reachability_;
  std::optional<Certainty> certainty_;
  std::optional<bool> is_share_;
  std::optional<double> settling_time_;
  std::unique_ptr<Replicator> replicator_;
};

/// What one plain history of this length takes, for a measure that has had no stage of that length.
Census count_ways(Experiment& experiment, double length);

/// How far the discounted totals of a subject that changes with time can lie apart; infinity if not known.
double discounted_spread(Experiment& experiment, const ir::Measure& measure);

/// How much a part's sample could differ from those seen, when all were alike: the size of one more event.
double unseen_size(Experiment& experiment, const ir::Measure& measure, double length, double seen);

}  // namespace rel::simulation
