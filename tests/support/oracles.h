#pragma once

// Truths that are worked out without Rel's laws or methods.

#include <array>
#include <functional>

#include "support/models.h"

namespace rel::test {

struct KnownLaw {
  /// As a model writes it.
  std::string text;
  std::function<double(double)> cdf;
  std::function<double(double)> survival;
  std::function<double(double)> density;
  /// Where it has kinks, or else where most of it lies.
  std::vector<double> marks;
};

KnownLaw known_weibull(double shape, double scale);
KnownLaw known_lognormal(double median, double sigma);
KnownLaw known_uniform(double low, double high);

/// From 0 to infinity, of a function that is smooth between the laws' marks.
double integral(const std::function<double(double)>& function, const std::vector<KnownLaw>& laws);

/// Independent units, each a life and a repair, that keep one count `down`. That hides their independence.
std::string counted_units(const std::vector<std::array<const char*, 2>>& units);

}  // namespace rel::test
