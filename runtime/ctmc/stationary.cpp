#include "ctmc/stationary.h"

namespace rel::ctmc {

Weights stationary(const SparseRows& rates, const Effort& effort) {
  if (rates.size() == 1) return {{1}, 0};
  // Elimination is tried while it costs no more than a few dozen sweeps would, and again as the last resort.
  constexpr double always_affordable = 3e7;
  constexpr double last_resort = 3e10;
  const auto entries = static_cast<double>(rates.entry_count());
  const bool is_thin = entries <= 3.0 * static_cast<double>(rates.size());
  if (is_thin || entries < always_affordable / 30) {
    if (auto exact = stationary_by_elimination(rates, always_affordable + 8 * entries, effort.control))
      return *exact;
  }
  Weights iterated = stationary_by_iteration(rates, effort);
  if (iterated.relative_error <= effort.tolerance) return iterated;
  std::optional<Weights> exact = stationary_by_elimination(rates, last_resort, effort.control);
  return exact && exact->relative_error < iterated.relative_error ? *exact : iterated;
}

}  // namespace rel::ctmc
