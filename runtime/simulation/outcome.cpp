#include "simulation/outcome.h"

#include <fmt/core.h>

#include "base/numbers.h"
#include "diagnostics.h"

namespace rel::simulation {

using ir::Op;

Outcome::Outcome(const Instance& instance, const ir::Measure& measure)
    : expressions_(instance.model().expressions),
      measure_(measure),
      parts_(parts_of(instance.model(), measure)),
      evaluator_(instance.evaluator()) {}

double Outcome::of(std::span<const Value> parts) {
  values_ = parts;
  const double result = value(measure_.outcome).value;
  if (evaluator_.fault == ir::Fault::None && std::isfinite(result)) return result;
  throw ModelError(
      measure_.span,
      fmt::format("in one of the histories, this value {}",
                  evaluator_.fault == ir::Fault::None ? "is infinite" : ir::describe(evaluator_.fault)));
}

Outcome::Value Outcome::value(ir::ExprId id) {
  const ir::Node& node = expressions_[id];
  const std::vector<ir::ExprId>& operands = node.operands;
  if (!expressions_.reads(id, ir::reads_results)) return {evaluator_.value(id), node.error};
  switch (node.op) {
    case Op::Measure: return values_[place_of(node.index)];
    case Op::If: return value(operands[value(operands[0]).value != 0 ? 1 : 2]);
    case Op::LawFunction: return {law_function(node)};
    case Op::All:
    case Op::Any: {
      const auto decides = [&](ir::ExprId operand) {
        return (value(operand).value != 0) == (node.op == Op::Any);
      };
      return {std::ranges::any_of(operands, decides) == (node.op == Op::Any) ? 1.0 : 0.0};
    }
    case Op::Sum: {
      Value sum;
      for (const ir::ExprId operand : operands) sum = combine(node, sum, value(operand));
      return sum;
    }
    default: {
      const Value first = value(operands[0]);
      return combine(node, first, operands.size() > 1 ? value(operands[1]) : Value{});
    }
  }
}

Outcome::Value Outcome::combine(const ir::Node& node, Value a, Value b) {
  if (node.type == ir::Type::Bool) {
    if (std::fabs(a.value - b.value) <= a.rounding + b.rounding) a = b;
    return {ir::apply(node, a.value, b.value, evaluator_.fault)};
  }
  // Likewise at the steps of `floor` and `ceil`.
  const bool has_steps =
      node.op == Op::Math && ir::math_functions()[node.index].shape == ir::MathFunction::Shape::Steps;
  if (has_steps && std::fabs(a.value - std::round(a.value)) <= a.rounding) a = {std::round(a.value)};
  const double result = ir::apply(node, a.value, b.value, evaluator_.fault);
  const ir::Interval range = ir::apply(node, {a.value - a.rounding, a.value + a.rounding},
                                       {b.value - b.rounding, b.value + b.rounding});
  const double rounding = std::max(range.high - result, result - range.low);
  return {result, std::isfinite(rounding) && !has_steps && node.op != Op::Mod ? rounding : 0};
}

void Outcome::write_law(ir::ExprId id, int size, std::vector<double>& encoding) {
  const ir::Node& node = expressions_[id];
  if (node.op == Op::If)
    return write_law(node.operands[value(node.operands[0]).value != 0 ? 1 : 2], size, encoding);
  const std::size_t start = encoding.size();
  encoding.insert(encoding.end(), {1.0 * node.index, 1.0 * size});
  for (const ir::ExprId operand : node.operands) {
    if (expressions_[operand].type == ir::Type::Law) {
      write_law(operand, expressions_[operand].law_size, encoding);
    } else {
      encoding.push_back(value(operand).value);
    }
  }
  encoding.resize(start + size);
}

double Outcome::law_function(const ir::Node& node) {
  std::vector<double> encoding;
  write_law(node.operands[0], expressions_[node.operands[0]].law_size, encoding);
  const double result =
      evaluator_.host.law_function(node.index, encoding.data(), value(node.operands[1]).value);
  if (std::isnan(result) && evaluator_.fault == ir::Fault::None) evaluator_.fault = ir::Fault::InvalidLaw;
  return result;
}

ir::Interval Outcome::range(std::span<const ir::Interval> parts) {
  const std::function<ir::Interval(ir::ExprId)> range_of = [&](ir::ExprId id) -> ir::Interval {
    const ir::Node& node = expressions_[id];
    if (node.op == Op::Measure) return parts[place_of(node.index)];
    if (!expressions_.reads(id, ir::reads_results)) return ir::range_over_time(evaluator_, id, {});
    if (node.op == Op::LawFunction) return {-infinity, infinity};
    return ir::range_from_operands(expressions_, node,
                                   [&](std::size_t operand) { return range_of(node.operands[operand]); });
  };
  return range_of(measure_.outcome);
}

}  // namespace rel::simulation
