#pragma once

#include <array>
#include <string_view>

namespace rel::ir {

/// A law travels as its encoding, an array of doubles: its kind, its size, then its operands in order.
/// An operand that is itself a law is written in place.
inline constexpr int law_header_size = 2;

enum class LawKind {
  Exponential,    // rate
  Deterministic,  // delay
  Weibull,        // shape, scale
  Lognormal,      // median, sigma
  Gamma,          // shape, scale
  Erlang,         // k, mean
  Uniform,        // low, high
  Normal,         // mean, sd
  Truncated,      // low, high, law
  Shifted,        // shift, law
  Mixture,        // count, then each weight and its law
  Drift,          // start, start_sd, slope, slope_sd, limit
  Earliest,       // law, law
  Triangular,     // low, mode, high
};

inline constexpr std::array<std::string_view, 14> law_names = {
    "exponential", "deterministic", "weibull", "lognormal", "gamma", "erlang",   "uniform",
    "normal",      "truncated",     "shifted", "mixture",   "drift", "earliest", "triangular"};

/// How many numbers come before any operand that is a law.
constexpr int leading_numbers(LawKind kind) {
  switch (kind) {
    case LawKind::Earliest: return 0;
    case LawKind::Exponential:
    case LawKind::Deterministic:
    case LawKind::Shifted:
    case LawKind::Mixture: return 1;
    case LawKind::Triangular: return 3;
    case LawKind::Drift: return 5;
    default: return 2;
  }
}

enum class LawFunction { Mean, Cdf, Survival, Hazard, Quantile };

inline constexpr std::array<std::string_view, 5> law_function_names = {"mean", "cdf", "survival", "hazard",
                                                                       "quantile"};

/// All that the evaluator and generated code may call in the runtime.
struct Host {
  /// NaN when the law or the argument is invalid.
  double (*law_function)(int function, const double* law, double argument);
  /// What is wrong with a law's arguments, or null.
  const char* (*law_problem)(const double* law);
};

}  // namespace rel::ir
