#pragma once

// The mean over time of a value that changes in thousands of steps, such as a shortfall against an hourly
// load, while the chances of the states change smoothly. The method is product integration: on a panel the
// chances are interpolated through the nodes of a rule, and the steps are integrated exactly against each
// node's Lagrange polynomial. That gives each node a weight, and a mean value at each end of the diagram. So
// the chances are worked out at a few times, however many steps there are; and at one time, where they do not
// change.

#include "model/time_switches.h"
#include "parts/timed_term.h"

namespace rel::parts {

/// The time after which an expression that reads the time only through profiles, or through `mod`, repeats.
std::optional<double> period_of(const Instance& instance, ir::ExprId id);

class StepRule {
 public:
  struct Node {
    /// Its place in `kronrod_rule`.
    std::size_t place;
    /// It belongs to the coarser rule, from which the error is judged.
    bool is_coarse;
    double weight = 0;
    /// By timed term and end.
    std::vector<std::vector<double>> values;
  };

  /// Each hour counts `exp(-discount t)`.
  StepRule(const Instance& instance, ir::ExprId subject, std::vector<TimedTerm*> terms, double discount)
      : switches_(instance, {subject}),
        period_(period_of(instance, subject)),
        terms_(std::move(terms)),
        discount_(discount) {}

  /// If the chances `are_constant` on the panel, there is one node and no coarser rule.
  std::vector<Node> nodes(Window panel, bool are_constant, const Control& control);

 private:
  TimeSwitches switches_;
  std::optional<double> period_;
  std::vector<TimedTerm*> terms_;
  double discount_;
};

}  // namespace rel::parts
