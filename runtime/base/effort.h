#pragma once

#include "base/control.h"

#include <algorithm>
#include <cstdint>
#include <span>

namespace rel {

/// What a method's answers rest on, in order of how warily its levels must be compared.
enum class GridKind : std::uint8_t {
  /// It states its whole error.
  None,
  /// One that each level halves, or the like. Its error shows only between levels.
  Halved,
  /// A mesh of ages, each level of which may cost far more than the last.
  Collocated,
  /// The same, with kinks that it cannot follow.
  Kinked,
};

/// Some seconds of one core.
inline constexpr double default_work = 6e9;

/// How hard a numerical method should work.
struct Effort {
  const Control& control;
  /// The relative error to aim for.
  double tolerance = 1e-6;
  /// Each level is finer than the one before.
  int level = 0;
  /// If not 0, the same trajectory will be asked for again, up to this time.
  double horizon = 0;
  /// What a method that counts its work may spend on this level, in about nanoseconds.
  double work = default_work;

  /// If given, the one value by state whose expectation is wanted. Valid only while a trajectory is made.
  std::span<const double> subject;

  /// The probability that may be cut from a series. Only a tiny answer needs more than the first level.
  static constexpr double first_tail = 1e-30;
  double tail() const { return level == 0 ? first_tail : 1e-290; }
};

/// The error of each entry of a vector is at most `relative` times the entry, and `absolute` over all
/// entries.
struct Accuracy {
  double relative = 0;
  double absolute = 0;
};

inline Accuracy worse_of(const Accuracy& a, const Accuracy& b) {
  return {std::max(a.relative, b.relative), std::max(a.absolute, b.absolute)};
}

}  // namespace rel
