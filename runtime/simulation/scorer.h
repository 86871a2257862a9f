#pragma once

#include "simulation/experiment.h"
#include "simulation/forcing_plan.h"
#include "simulation/recorder.h"
#include "simulation/settling.h"
#include "simulation/splitting.h"
#include "simulation/tally.h"

namespace rel::simulation {

/// How the histories of a stage are played.
struct Design {
  /// Of the window of a long run; otherwise 0.
  double length = 0;
  /// The shortest window that no doubt has been raised against.
  double least_length = 0;
  ForcingPlan plan;
  std::shared_ptr<Splitting> splitting;

  bool is_weighted() const { return splitting || !plan.is_empty(); }
  /// A quarter of the least window, and a smaller share of one that is longer only against noise. A warm-up
  /// is from one to two times this.
  double shortest_warm_up() const { return std::min(length, 2 * std::sqrt(length * least_length)) / 4; }
  /// The ends of the warm-up's halves and of the window's, for a point between 0 and 1.
  Score::Cuts cuts(double point) const {
    const double begin = shortest_warm_up() * (1 + point);
    return {0, begin / 2, begin, begin + length / 2, begin + length};
  }
};

/// What some histories add to a batch.
struct Batch {
  /// By measure.
  std::vector<Tally> tallies;
  bool used_chance = false;
  /// By outcome that is ranked.
  std::vector<std::vector<double>> outcomes;
  Census census;
  std::vector<Settling::Growth> growth;
  /// The squared errors of the histories that took each pushed way, in the order of the tilt; and of all.
  std::vector<double> variances;
  double variance = 0;
  /// By measure: for one that is blamed, the top of each row's ratio.
  std::vector<std::vector<double>> shares;

  auto fields() {
    return std::tie(tallies, used_chance, outcomes, census, growth, variances, variance, shares);
  }
};

/// Plays histories for several measures at once, and turns each into their tallies.
class Scorer {
 public:
  /// How one round goes.
  struct Round {
    bool takes_census = false;
    bool memoises = false;
    /// By measure: its estimate so far, and the error that it aims at. Empty if there is none yet.
    std::vector<Estimate> aims;
  };

  Scorer(std::vector<Experiment*> experiments, const Design& design);

  const Watchlist& watched() const { return script_.watched; }
  /// The outcomes whose values are kept, for percentiles.
  const std::vector<ir::ExprId>& ranked() const { return ranked_; }
  const Settling* settling() const { return settling_ ? &*settling_ : nullptr; }
  bool can_memoise() const {
    return !design_.splitting && script_.blames.empty() && !is_until(experiments_[0]->measure.kind);
  }

  /// Gives each outcome its `centre`, from one history.
  void find_centres(Simulator& simulator) const;
  Batch play(Replicator::Worker& worker, const Replicator::Share& share, const Round& round) const;

 private:
  class Session;

  /// Where a part's readings are: its first stop, or its passage.
  struct Place {
    int stop = -1;
    int passage = -1;
    /// The most that its subject can be, for the rounding of its integral.
    double size = 0;
  };

  Place add_finite(Experiment& experiment, const Experiment::Part& part);
  Place add_long_run(const Experiment& experiment);
  /// Gives its place in the script, or -1 if the measure is not blamed.
  int add_blame(const ir::Measure& measure, double from);
  void add_census_stops();

  std::vector<Experiment*> experiments_;
  const Design& design_;
  Script script_;
  /// By measure and part.
  std::vector<std::vector<Place>> places_;
  std::vector<ir::ExprId> ranked_;
  /// The stops from this one on read nothing: they divide the census, or look at the state.
  std::size_t first_mark_ = 0;
  /// The ends of the spans of time that the census keeps apart.
  std::vector<double> census_ends_;
  std::optional<Settling> settling_;
  /// The clocks with a mixture or a heavy tail.
  std::vector<int> long_tailed_;
  double longest_lag_ = 0;
};

}  // namespace rel::simulation
