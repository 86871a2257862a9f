#pragma once

// Discounted totals, by killing. To weigh by exp(-r t) is to count only up to an independent exponential time
// of rate r, so the process gets that rate from every node to one more, in which nothing is earned. For an
// endless total the rate leads back to the start instead: by the renewal-reward theorem the long run then
// earns r times the total per hour, and no horizon or grid is needed.

#include "process/process.h"

namespace rel {

inline bool is_solved_by_restart(const Process& process, Window window) {
  return window.from == 0 && window.to == infinity && process.can_restart();
}

/// Throws `NotApplicable` for a class that cannot take the rate.
Discounted discounted_accrual(Process& process, double rate, Window window, const Effort& effort);

/// By how much, as a logarithm, the weight must have fallen before the rest may go into the error.
double discount_exponent(const Effort& effort);

}  // namespace rel
