#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

namespace rel {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
inline constexpr double epsilon = std::numeric_limits<double>::epsilon();
/// Probabilities below this are lost to underflow.
inline constexpr double negligible = 1e-280;

/// Times this close, relatively, are the same instant.
inline constexpr double tie_tolerance = 1e-12;

inline bool same_instant(double a, double b) {
  return a == b || std::fabs(a - b) <= tie_tolerance * std::min(std::fabs(a), std::fabs(b));
}

/// Sorts times and keeps one of each instant.
inline void sort_instants(std::vector<double>& times) {
  std::sort(times.begin(), times.end());
  times.erase(std::unique(times.begin(), times.end(), same_instant), times.end());
}

/// The double halfway in rank between two that are not negative.
inline double middle_double(double low, double high) {
  return std::bit_cast<double>((std::bit_cast<std::uint64_t>(low + 0.0) + std::bit_cast<std::uint64_t>(high)) / 2);
}

/// The least double above `low` at which a condition holds that is false at `low` and then stays true.
template <class Condition>
double first_double_where(double low, double high, Condition holds) {
  for (double middle = middle_double(low, high); middle > low; middle = middle_double(low, high)) {
    (holds(middle) ? high : low) = middle;
  }
  return high;
}

}  // namespace rel
