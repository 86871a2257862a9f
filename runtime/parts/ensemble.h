#pragma once

#include "parts/joint_accuracy.h"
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

  /// Makes a reading from the chances that each term is false and true, and the accuracy of each term's. It
  /// is told if they are those of one instant among the many of an average.
  using Reader =
      std::function<Reading(const diagrams::Chances&, const std::vector<Accuracy>&, bool is_one_of_many)>;

  /// With a `reader`, the terms are conditions, and that says what is read.
  Ensemble(const Instance& instance, const ir::Measure& measure, const Partition& partition, Reader reader);

  /// Call once every group has its process, and its views have read that.
  void build_diagrams(DiagramCache& cache, const diagrams::Budget& budget);
  Lowered lowered(std::size_t term) const;
  bool has_reader() const { return reader_ != nullptr; }

  bool is_timed() const { return instance_.compiled().reads_time(measure_.subject); }
  /// Each term reads one group alone, so that means over time can be taken group by group.
  bool is_sum_of_groups() const;
  diagrams::Chances chances_in(std::size_t term) const;

  /// Given the chances that the groups were last weighed with. The subject must not read the time.
  Reading read(const Effort& effort) const { return read(values_, effort, false); }
  Estimate mean() const { return mean(values_); }
  /// Weighs the groups that have trajectories.
  void weigh_at(double time, Trajectory::Side side, bool is_exact);
  /// The subject along the groups' trajectories. A group without one keeps its chances.
  Curve curve(bool is_exact = false);
  /// The same, averaged over a window, with each hour weighed by `exp(-discount t)`.
  Reading average(Window window, double discount, const Effort& effort);

  std::vector<Group> groups;
  /// By term.
  std::vector<std::vector<View>> views;
  Diagrams diagrams;
  /// For a measure that is blamed.
  std::optional<Players> players;

 private:
  struct Sample {
    Reading reading;
    double weight;
    double excess;
  };

  Estimate mean(const EndValues& values) const;
  Reading read(const EndValues& values, const Effort& effort, bool is_one_of_many) const;
  JointAccuracy accuracy_of(std::size_t term) const;
  Curve course() const;
  std::vector<Sample> sample(Window panel, double discount, const Effort& effort);
  std::vector<Sample> sample_steps(Window panel, StepRule& rule, const Effort& effort);

  const Instance& instance_;
  const ir::Measure& measure_;
  const Partition& partition_;
  Reader reader_;
  /// Null for the terms that read the time.
  EndValues values_;
  std::map<std::size_t, TimedTerm> timed_;
  std::optional<Shapley> shapley_;
};

}  // namespace rel::parts
