#pragma once

// Every measure in terms of the four questions that a `Process` answers, as a Markov reward model does: a
// weighted sum of probabilities, of times in states or of firings.

#include "model/answer.h"
#include "process/process.h"

namespace rel {

struct Outcome {
  Estimate estimate;
  std::optional<double> time;
  /// As in `Answer`.
  std::vector<Estimate> shares;
  /// Each of them must have the precision too.
  bool needs_sharp_shares = false;
};

/// Works a measure out on a process, at one level of effort.
Outcome evaluate_measure(Process& process, const Instance& instance, const ir::Measure& measure,
                         Window window, const Effort& effort);

/// Which of a process's methods a measure needs.
Process::Question question_of(const ir::Measure& measure, Window window);

/// A sum of weights times values, and the error that the weights' accuracy leaves in it.
class WeightedSum {
 public:
  void add(const std::vector<double>& weights, const std::vector<double>& values);
  void add_earnings(const StateGraph& graph, int impulses, const Accrual& accrual);
  Estimate estimate(const Accuracy& accuracy) const;

 private:
  long double value_ = 0;
  long double size_ = 0;
  double largest_ = 0;
};

/// `steady`, `average` or `total`, from the subject's mean over a length of time and what firings earn in it.
Estimate accumulated(const ir::Measure& measure, const Estimate& mean, const Estimate& earned, double length);

/// A discounted total from its mean over a window that `within_discount_horizon` cut off with this exponent.
Estimate with_cut_tail(const Estimate& mean, Window window, double exponent);

/// `mut`, `mdt` or `failure_frequency`, from the availability and the frequency of failures.
Estimate cycle_measure(const ir::Measure& measure, const Estimate& up, const Estimate& failures);

}  // namespace rel
