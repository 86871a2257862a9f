#pragma once

// Whether the state has stopped moving by the time of the window. In the long run each state is as likely at
// the window's end as at its start. One that is still filling up shows as a paired difference, however little
// weight it has so far; so a rare cause with a lasting effect is seen before it has moved the measure at all.

#include "model/executor.h"
#include "simulation/like_parts.h"

namespace rel::simulation {

class Settling {
 public:
  /// For each state of a machine, and each other variable; like parts are pooled.
  struct Growth {
    double sum = 0;
    double squares = 0;
    /// At the end: the weight in the state, or how far the variable is from its initial value.
    double level = 0;
  };

  Settling(const Instance& instance, const LikeParts& like);

  std::size_t size() const { return size_; }
  /// Adds one history. `changes` is all 0 before and after.
  /// The values of the variables at a time, with each level's own for its variable.
  void read(const Executor& executor, double time, std::vector<double>& values) const;
  void add(std::span<const double> start, std::span<const double> end, double weight,
           std::vector<Growth>& growth, std::vector<double>& changes) const;

  struct Filling {
    int variable;
    /// Nothing for a variable that is no machine.
    std::optional<int> state;
    /// The weight that it gained, in all histories.
    double gain;
    /// Otherwise chance would show such a gain in one state of a hundred.
    bool is_sure;
  };
  /// Those among the variables that are still filling up.
  std::vector<Filling> filling(const std::vector<Growth>& growth, const std::vector<int>& variables) const;

 private:
  const ir::Model& model_;
  /// By variable.
  std::vector<std::size_t> places_;
  std::vector<double> initial_;
  std::size_t size_ = 0;
};

}  // namespace rel::simulation
