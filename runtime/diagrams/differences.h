#pragma once

// What the means beyond two ways through a diagram say of how its condition turns. If it is monotone their
// difference says all; they are worked out in 30 digits, so that a part which hardly matters keeps its own.
// Otherwise they give Fréchet's bounds, which close in as the pair of ways is followed further.

#include <cmath>

#include "diagrams/turns.h"

namespace rel::diagrams {

/// The sum of two doubles, the second below the last digit of the first. Only for numbers that are not
/// negative.
struct DoubleDouble {
  DoubleDouble() = default;
  explicit DoubleDouble(double value) : high(value) {}
  DoubleDouble(double large, double small) : high(large + small), low(small - (high - large)) {}

  DoubleDouble& operator+=(DoubleDouble other) {
    const double sum = high + other.high;
    const double taken = sum - high;
    return *this = {sum, (high - (sum - taken)) + (other.high - taken) + low + other.low};
  }
  DoubleDouble operator*(DoubleDouble other) const {
    const double product = high * other.high;
    return {product, std::fma(high, other.high, -product) + high * other.low + low * other.high};
  }
  double minus(DoubleDouble other) const { return (high - other.high) + (low - other.low); }

  double high = 0;
  double low = 0;
};

class Differences {
 public:
  Differences(const Layers& layers, const Weights<double>& weights);

  Turn turn_of(const Switch& change) const;
  /// Follows the pairs that leave much open, while there is `work` left.
  Turn follow(const Switch& change, const Budget& budget, std::size_t& work) const;

 private:
  /// Adds what two ways say by themselves.
  void add(std::uint32_t first, std::uint32_t second, double weight, bool is_monotone, Turn& sum) const;
  /// The most that may turn each way and cancel.
  double open_between(std::uint32_t first, std::uint32_t second) const;

  const Layers& layers_;
  const Weights<double>& weights_;
  std::vector<double> reached_;
  std::vector<DoubleDouble> no_;
  std::vector<DoubleDouble> yes_;
  /// Of those, relatively.
  double rounding_ = 0;
};

}  // namespace rel::diagrams
