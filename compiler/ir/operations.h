#pragma once

#include <algorithm>
#include <span>
#include <string_view>

#include "ir/expression.h"

namespace rel::ir {

enum class Fault : std::int32_t {
  None,
  DivisionByZero,
  Overflow,
  NotANumber,
  InvalidLaw,
  NegativeModulus,
  NegativeExponent,
  NegativeCapacity
};

const char* describe(Fault fault);

/// Integers stay below this in size, so that a double holds them exactly.
inline constexpr double integer_limit = 0x1p53;

/// How a level moves until its next event: along a straight line, as far as `low` or `high`.
struct LevelLine {
  double value = 0;
  double since = 0;
  double slope = 0;
  double low = 0;
  double high = 0;

  double at(double time) const { return std::min(std::max(value + slope * (time - since), low), high); }
};

struct MathFunction {
  enum class Shape { Monotone, Steps, Valley, Wave, Poles };
  std::string_view name;
  double (*call)(double);
  Shape shape;
};

std::span<const MathFunction> math_functions();
/// The index of a function of one argument, or -1.
int find_math_function(std::string_view name);

double call_external(const External* function, const double* arguments);
double power(double base, double exponent);
/// The remainder with the sign of the divisor.
double modulo(double value, double divisor);

/// Which of its values a profile has after so many steps. After a fault it is the first.
std::size_t place_in_profile(double steps, std::size_t count);

/// The fault of an operation whose right operand is 0, and of one whose right operand is negative.
Fault fault_at_zero(Op op, int index);
Fault fault_below_zero(Op op, int index);

/// The meaning of each operation on scalars; `b` is unused by those with one operand.
/// The first fault is kept.
double apply(const Node& node, double a, double b, Fault& fault);

/// The same for a question about a network, with a value for each element.
double apply(const Node& node, const Network& network, std::span<const double> values, Fault& fault);

/// How far `result`, from applying the operation to exact operands, may be from the true one.
double rounding_of(const Node& node, double a, double b, double result);

}  // namespace rel::ir
