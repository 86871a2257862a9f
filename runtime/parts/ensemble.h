#pragma once

#include "parts/shapley.h"
#include "parts/step_rule.h"
#include "process/curve.h"

namespace rel::parts {

/// Runs for every group on all threads. Of several failures, that of the first group is thrown.
void for_each_group(std::size_t count, const std::function<void(std::size_t)>& work);

/// The groups of a measure and the diagrams of its terms. It gives the subject's mean from the groups'
/// chances: as they stand, at a time, or over a window.
class Ensemble {
 public:
  /// The mean; and for a measure that is blamed, its shares after that.
  using Reading = std::vector<Estimate>;

  Ensemble(const Instance& instance, const ir::Measure& measure, const Partition& partition);

  /// Call once every group has its process, and its views have read that.
  void build_diagrams(const Control& control);

  bool is_timed() const { return instance_.compiled().reads_time(measure_.subject); }
  /// Each term reads one group alone, so that means over time can be taken group by group.
  bool is_sum_of_groups() const;
  std::vector<const std::vector<double>*> chances_in(std::size_t term) const;

  /// Given the chances that the groups were last weighed with. The subject must not read the time.
  Reading read(const Effort& effort) const { return read(values_, effort); }
  Estimate mean() const { return mean(values_); }
  /// The subject along the groups' trajectories. A group without one keeps its chances.
  Curve curve(bool is_exact = false);
  /// The same, averaged over a window, with each hour weighed by `exp(-discount t)`.
  Reading average(Window window, double discount, const Effort& effort);

  std::vector<Group> groups;
  /// By term.
  std::vector<std::vector<View>> views;
  std::vector<DecisionDiagram> diagrams;
  /// For a measure that is blamed.
  std::optional<Players> players;

 private:
  struct Sample {
    Reading reading;
    double weight;
    double excess;
  };

  Estimate mean(const EndValues& values) const;
  Reading read(const EndValues& values, const Effort& effort) const;
  Curve course() const;
  void weigh_at(double time, Trajectory::Side side, bool is_exact);
  std::vector<Sample> sample(Window panel, double discount, const Effort& effort);
  std::vector<Sample> sample_steps(Window panel, StepRule& rule, const Effort& effort);

  const Instance& instance_;
  const ir::Measure& measure_;
  const Partition& partition_;
  /// Null for the terms that read the time.
  EndValues values_;
  std::map<std::size_t, TimedTerm> timed_;
  std::optional<Shapley> shapley_;
};

}  // namespace rel::parts
