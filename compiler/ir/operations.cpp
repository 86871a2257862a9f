#include "ir/operations.h"

#include <array>
#include <cmath>
#include <limits>
#include <stdexcept>

namespace rel::ir {
namespace {

using Shape = MathFunction::Shape;

constexpr std::array<MathFunction, 20> functions = {{
    {"abs", [](double x) { return std::fabs(x); }, Shape::Valley},
    {"floor", [](double x) { return std::floor(x); }, Shape::Steps},
    {"ceil", [](double x) { return std::ceil(x); }, Shape::Steps},
    {"round", [](double x) { return std::round(x); }, Shape::Steps},
    {"sqrt", [](double x) { return std::sqrt(x); }, Shape::Monotone},
    {"exp", [](double x) { return std::exp(x); }, Shape::Monotone},
    {"expm1", [](double x) { return std::expm1(x); }, Shape::Monotone},
    {"log", [](double x) { return std::log(x); }, Shape::Monotone},
    {"log1p", [](double x) { return std::log1p(x); }, Shape::Monotone},
    {"log2", [](double x) { return std::log2(x); }, Shape::Monotone},
    {"log10", [](double x) { return std::log10(x); }, Shape::Monotone},
    {"sin", [](double x) { return std::sin(x); }, Shape::Wave},
    {"cos", [](double x) { return std::cos(x); }, Shape::Wave},
    {"tan", [](double x) { return std::tan(x); }, Shape::Poles},
    {"asin", [](double x) { return std::asin(x); }, Shape::Monotone},
    {"acos", [](double x) { return std::acos(x); }, Shape::Monotone},
    {"atan", [](double x) { return std::atan(x); }, Shape::Monotone},
    {"sinh", [](double x) { return std::sinh(x); }, Shape::Monotone},
    {"cosh", [](double x) { return std::cosh(x); }, Shape::Valley},
    {"tanh", [](double x) { return std::tanh(x); }, Shape::Monotone},
}};

double unchecked(const Node& node, double a, double b) {
  switch (node.op) {
    case Op::Sum: return a + b;
    case Op::Negate: return 0 - a;
    case Op::Not: return a == 0;
    case Op::Multiply: return a * b;
    case Op::Divide: return a / b;
    case Op::Power: return power(a, b);
    case Op::Mod: return modulo(a, b);
    case Op::Min: return b < a ? b : a;
    case Op::Max: return a < b ? b : a;
    case Op::Equal: return a == b;
    case Op::NotEqual: return a != b;
    case Op::Less: return a < b;
    case Op::LessEqual: return a <= b;
    case Op::Math: return functions[node.index].call(a);
    default: throw std::logic_error("not an operation on scalars");
  }
}

}  // namespace

const char* describe(Fault fault) {
  switch (fault) {
    case Fault::DivisionByZero: return "divides by zero";
    case Fault::Overflow: return "overflows the range of integers";
    case Fault::NotANumber: return "is not a number (NaN)";
    case Fault::InvalidLaw: return "uses a law with an invalid argument";
    case Fault::NegativeModulus: return "takes 'mod' by a negative number";
    case Fault::NegativeExponent:
      return "raises an integer to a negative power (a real base, such as 2.0, may be)";
    case Fault::NegativeCapacity: return "gives a network a negative capacity";
    case Fault::None: break;
  }
  return "is valid";
}

std::span<const MathFunction> math_functions() { return functions; }

int find_math_function(std::string_view name) {
  for (std::size_t i = 0; i < functions.size(); ++i) {
    if (functions[i].name == (name == "ln" ? "log" : name)) return static_cast<int>(i);
  }
  return -1;
}

double call_external(const External* function, const double* arguments) { return function->call(arguments); }

double power(double base, double exponent) { return std::pow(base, exponent); }

double modulo(double value, double divisor) {
  const double remainder = std::fmod(value, divisor);
  return remainder != 0 && (remainder < 0) != (divisor < 0) ? remainder + divisor : remainder + 0;
}

std::size_t place_in_profile(double steps, std::size_t count) {
  return steps >= 0 && steps < integer_limit ? static_cast<std::size_t>(steps) % count : 0;
}

Fault fault_at_zero(Op op, int index) {
  return op == Op::Mod || (op == Op::Divide && index != prism_rules) ? Fault::DivisionByZero : Fault::None;
}

Fault fault_below_zero(Op op, int index) {
  if (index == prism_rules && op == Op::Mod) return Fault::NegativeModulus;
  return index == prism_rules && op == Op::Power ? Fault::NegativeExponent : Fault::None;
}

double apply(const Node& node, const Network& network, std::span<const double> values, Fault& fault) {
  if (node.op == Op::Connected) return is_connected(network, values) ? 1 : 0;
  const double flow = greatest_flow(network, values);
  if (std::isnan(flow) && fault == Fault::None) fault = Fault::NegativeCapacity;
  return flow;
}

double apply(const Node& node, double a, double b, Fault& fault) {
  const double result = unchecked(node, a, b);
  if (fault == Fault::None && b <= 0)
    fault = b == 0 ? fault_at_zero(node.op, node.index) : fault_below_zero(node.op, node.index);
  if (fault != Fault::None) return result;
  if (std::isnan(result)) {
    fault = Fault::NotANumber;
  } else if (node.type == Type::Int && std::fabs(result) >= integer_limit) {
    fault = Fault::Overflow;
  }
  return result;
}

double rounding_of(const Node& node, double a, double b, double result) {
  constexpr double epsilon = std::numeric_limits<double>::epsilon();
  if (node.type != Type::Real || !std::isfinite(result)) return 0;
  const double last_digit = epsilon * std::fabs(result);
  // A number that needs all its bits was most likely written as a decimal, and so was rounded when it was
  // read.
  const auto as_read = [](double value) {
    return static_cast<float>(value) == value ? 0 : epsilon / 2 * std::fabs(value);
  };
  switch (node.op) {
    case Op::Sum: {
      if (a == 0 || b == 0) return 0;
      const bool is_exact = result - a == b && result - b == a;
      return as_read(a) + as_read(b) + (is_exact ? 0 : last_digit);
    }
    case Op::Multiply: return std::fma(a, b, -result) == 0 ? 0 : last_digit;
    case Op::Divide: return std::fma(result, b, -a) == 0 ? 0 : last_digit;
    case Op::Power: return last_digit + (a == 0 ? 0 : std::fabs(result * b / a) * as_read(a));
    case Op::Math: return functions[node.index].name == "abs" ? 0 : last_digit;
    default: return 0;
  }
}

}  // namespace rel::ir
