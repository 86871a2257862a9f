#pragma once

// Where the process ends up, at one level of effort: the closed classes of its sites, the chance of each, and
// what accrues on the way there and within them, by the renewal-reward theorem.
//
// A mesh can show a way that is not there, or miss one that is too rare. So a closed class counts only if the
// frames agree that it is one, and if nothing in it remembers for ever how it was entered.

#include "gsmp/plan.h"

namespace rel::gsmp {

struct Fate {
  /// Entries of the plan's ledger: before a closed class is entered, and for each hour of the long run.
  std::vector<double> on_the_way;
  std::vector<double> per_hour;
  /// By node at which the graph stops.
  std::vector<double> arrival;
  /// The chance of the other closed classes, and whether there are any.
  double never = 0;
  bool may_never_stop = false;
  bool settles = true;
  Accuracy accuracy;
  double steps = 0;
};

/// Throws `NotApplicable` where the classes cannot be trusted.
Fate find_fate(Plan& plan, const Effort& effort, bool wants_long_run);
/// Only what accrues, with each hour weighed by `exp(-rate t)`.
Fate find_discounted(Plan& plan, double rate, const Effort& effort);

}  // namespace rel::gsmp
