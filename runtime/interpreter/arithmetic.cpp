#include "interpreter/arithmetic.h"

#include <fmt/core.h>

#include <map>
#include <utility>

#include "diagnostics.h"
#include "ir/interval.h"
#include "laws/law.h"

namespace rel {
namespace {

using ir::Interval;
using ir::Op;

/// The relative error allowed for a law's mean, cdf, hazard or quantile.
constexpr double law_accuracy = 1e-12;

Interval interval_of(const Estimate& estimate) {
  if (std::isinf(estimate.value) && estimate.error < infinity) return {estimate.value, estimate.value};
  if (estimate.error == infinity) return {-infinity, infinity};
  // A probability within rounding of 1 is still below it.
  const double error = estimate.error > 0 || estimate.complement > 0 ? estimate.stated_error() : 0;
  const Interval range{estimate.value - error, estimate.value + error};
  return estimate.is_probability() ? Interval{std::max(range.low, 0.0), std::min(range.high, 1.0)} : range;
}

Estimate around(double value, Interval range, ErrorKind kind = {}) {
  const double error = range.is_point() ? 0 : std::max(range.high - value, value - range.low);
  return {value, std::isnan(error) ? infinity : error, kind};
}

class Propagation {
 public:
  Propagation(const Instance& instance, Span span, const Sources& sources)
      : instance_(instance), expressions_(instance.model().expressions), span_(span), sources_(sources) {}

  Estimate value(ir::ExprId id) {
    if (const auto known = known_.find(id); known != known_.end()) return known->second;
    const Estimate computed = compute(id);
    known_[id] = computed;
    return computed;
  }

 private:
  Estimate compute(ir::ExprId id) {
    const ir::Node& node = expressions_[id];
    switch (node.op) {
      case Op::Constant:
        return {node.value, node.error, node.error > 0 ? ErrorKind::Estimate : ErrorKind::Bound};
      case Op::Parameter: return parameter(node.index);
      case Op::Measure:
      case Op::Query: return sources_.leaf(node);
      case Op::External: return {instance_.fixed(id, span_, "this query")};
      case Op::Connected:
      case Op::Flow: return network(id);
      case Op::If: return choose(node);
      case Op::LawFunction: return law_function(node);
      case Op::Sum:
      case Op::All:
      case Op::Any: return reduce(node);
      case Op::Equal:
      case Op::NotEqual:
      case Op::Less:
      case Op::LessEqual: return compare(node);
      default: return combine(node, value(node.operands.front()), value(node.operands.back()));
    }
  }

  /// Its operands read only parameters, whose rounding it carries.
  Estimate network(ir::ExprId id) {
    const ir::Node& node = expressions_[id];
    const double result = instance_.fixed(id, span_, "this query");
    const auto operand = [&](std::size_t i) { return interval_of(value(node.operands[i])); };
    return around(result, ir::range_from_operands(expressions_, node, operand), ErrorKind::Estimate);
  }

  Estimate compare(const ir::Node& node) {
    const bool is_left_measured = expressions_.reads(node.operands[0], ir::reads_results);
    const ir::ExprId measured = node.operands[is_left_measured ? 0 : 1];
    const ir::ExprId other = node.operands[is_left_measured ? 1 : 0];
    const auto against_other = [&](const Estimate& side) {
      return is_left_measured ? combine(node, side, value(other)) : combine(node, value(other), side);
    };
    const bool is_at_end = !expressions_.reads(other, ir::reads_results) && value(other).error == 0 &&
                           (value(other).value == 0 || value(other).value == 1);
    if (!is_at_end) return against_other(value(measured));
    std::optional<double> stand_in = sources_.stand_in(measured, false);
    // An estimate of exactly 0 may have underflowed.
    if (!stand_in && value(measured).scale() <= value(measured).error)
      stand_in = sources_.stand_in(measured, true);
    return against_other(stand_in ? Estimate{*stand_in, 0, ErrorKind::Bound} : value(measured));
  }

  /// One that has its declared value has the rounding of its formula too.
  Estimate parameter(int index) {
    const ir::ExprId formula = instance_.model().parameters[index].value;
    const double given = instance_.slots()[index];
    return instance_.evaluator().value(formula) == given ? value(formula)
                                                         : Estimate{given, 0, ErrorKind::Bound};
  }

  Estimate combine(const ir::Node& node, const Estimate& a, const Estimate& b) const {
    ir::Fault fault = ir::Fault::None;
    const double result = ir::apply(node, a.value, b.value, fault);
    const ErrorKind kind = std::max(a.kind, b.kind);
    if (fault != ir::Fault::None) {
      const bool is_certain = b.error == 0 && (a.error == 0 || fault == ir::Fault::DivisionByZero);
      if (is_certain) {
        throw ModelError(span_, fmt::format("this query {}", ir::describe(fault)));
      }
      return {std::isnan(result) && !std::isnan(a.value + b.value) ? 0 : result, infinity, kind};
    }
    if (node.type == ir::Type::Bool && a.is_probability() != b.is_probability() &&
        (a.is_probability() ? b : a).value == 1) {
      // Against 1, a probability is judged by its complement.
      const auto flipped = [](const Estimate& side) {
        return side.is_probability() ? side.opposite() : Estimate{0, side.error, side.kind};
      };
      Estimate left = flipped(b);
      Estimate right = flipped(a);
      left.complement = right.complement = not_a_number;
      return combine(node, left, right);
    }
    const Interval range = ir::apply(node, interval_of(a), interval_of(b));
    const double rounding = ir::rounding_of(node, a.value, b.value, result);
    Estimate combined = around(result, range, rounding > 0 ? std::max(kind, ErrorKind::Estimate) : kind);
    combined.error += rounding;
    if (combined.kind == ErrorKind::Confidence) {
      const auto biased = [](const Estimate& side) {
        return Interval{side.value - side.allowance(), side.value + side.allowance()};
      };
      combined.bias = around(result, ir::apply(node, biased(a), biased(b))).error;
    }
    if (node.op == Op::Sum) combined.gross = a.size() + b.size();
    if (node.op == Op::Negate) combined.gross = a.size();
    if (node.op == Op::Multiply) combined.gross = a.size() * b.size();
    if (node.op == Op::Divide && b.error < std::fabs(b.value) / 2)
      combined.gross = a.size() / std::fabs(b.value);
    return combined;
  }

  Estimate reduce(const ir::Node& node) {
    const std::vector<ir::ExprId>& operands = node.operands;
    if (const std::optional<ir::ExprId> subtracted = subtracted_from_one(expressions_, node);
        subtracted && value(*subtracted).is_probability())
      return value(*subtracted).opposite();
    const ir::Node step{.op = ir::pairwise(node.op), .type = node.type};
    Estimate result = value(operands[0]);
    for (std::size_t i = 1; i < operands.size(); ++i) {
      if (node.op != Op::Sum && result.error == 0 && (result.value != 0) == (node.op == Op::Any)) break;
      result = combine(step, result, value(operands[i]));
    }
    return result;
  }

  Estimate choose(const ir::Node& node) {
    const Estimate condition = value(node.operands[0]);
    Estimate taken = value(node.operands[condition.value != 0 ? 1 : 2]);
    taken.kind = std::max(taken.kind, condition.kind);
    if (condition.error == 0) return taken;
    const Estimate other = value(node.operands[condition.value != 0 ? 2 : 1]);
    return around(taken.value, ir::hull(interval_of(taken), interval_of(other)),
                  std::max(taken.kind, other.kind));
  }

  /// Writes a law's encoding, and notes the arguments that carry an error.
  void write_law(ir::ExprId id, int size, std::vector<double>& encoding,
                 std::vector<std::pair<std::size_t, Estimate>>& uncertain) {
    const ir::Node& node = expressions_[id];
    const std::size_t start = encoding.size();
    if (node.op == Op::If) {
      const Estimate condition = value(node.operands[0]);
      if (condition.error > 0)
        uncertain.emplace_back(start + ir::law_header_size, Estimate{0, infinity, condition.kind});
      return write_law(node.operands[condition.value != 0 ? 1 : 2], size, encoding, uncertain);
    }
    encoding.insert(encoding.end(), {1.0 * node.index, 1.0 * size});
    for (const ir::ExprId operand : node.operands) {
      if (expressions_[operand].type == ir::Type::Law) {
        write_law(operand, expressions_[operand].law_size, encoding, uncertain);
        continue;
      }
      const bool is_fitted =
          expressions_[operand].error > law_accuracy * std::fabs(expressions_[operand].value);
      if (is_fitted || expressions_.reads(operand, ir::reads_results))
        uncertain.emplace_back(encoding.size(), value(operand));
      encoding.push_back(value(operand).value);
    }
    encoding.resize(start + size);
  }

  Estimate law_function(const ir::Node& node) {
    std::vector<double> encoding;
    std::vector<std::pair<std::size_t, Estimate>> uncertain;
    write_law(node.operands[0], expressions_[node.operands[0]].law_size, encoding, uncertain);
    const Estimate argument = value(node.operands[1]);
    const auto call = [&](int function) {
      return law_host().law_function(function, encoding.data(), argument.value);
    };
    const double result = call(node.index);
    if (std::isnan(result)) {
      const char* problem = Law(encoding.data()).problem();
      throw ModelError(span_, problem ? problem
                                      : fmt::format("{} is not defined at {}",
                                                    ir::law_function_names[node.index], argument.value));
    }
    Estimate estimate{result, 0, std::max(argument.kind, ErrorKind::Estimate)};
    if (expressions_.reads(node.operands[1], ir::reads_results)) {
      estimate.error = around(result, ir::law_function_range(law_host(), node.index, encoding.data(),
                                                             interval_of(argument)))
                           .error;
    }
    for (const auto& [offset, input] : uncertain) {
      Interval range{result, result};
      for (const double moved : {input.value - input.error, input.value + input.error}) {
        const double kept = encoding[offset];
        encoding[offset] = moved;
        const double other = call(node.index);
        range = ir::hull(range, std::isnan(other) ? Interval{-infinity, infinity} : Interval{other, other});
        encoding[offset] = kept;
      }
      estimate.error += around(result, range).error;
      estimate.kind = std::max(estimate.kind, input.kind);
    }
    using ir::LawFunction;
    const auto function = static_cast<LawFunction>(node.index);
    if (function == LawFunction::Cdf || function == LawFunction::Survival) {
      estimate.complement =
          call(static_cast<int>(function == LawFunction::Cdf ? LawFunction::Survival : LawFunction::Cdf));
    }
    if (std::isfinite(result)) estimate.error += law_accuracy * estimate.scale();
    return estimate;
  }

  const Instance& instance_;
  const ir::Expressions& expressions_;
  Span span_;
  const Sources& sources_;
  std::map<ir::ExprId, Estimate> known_;
};

}  // namespace

std::optional<ir::ExprId> subtracted_from_one(const ir::Expressions& expressions, const ir::Node& node) {
  if (node.op != Op::Sum || node.operands.size() != 2 || !expressions.is_constant(node.operands[0], 1))
    return std::nullopt;
  const ir::Node& second = expressions[node.operands[1]];
  return second.op == Op::Negate ? std::optional(second.operands[0]) : std::nullopt;
}

Estimate propagate(const Instance& instance, ir::ExprId expression, Span span, const Sources& sources) {
  const ir::Node& node = instance.model().expressions[expression];
  return node.op == Op::Measure || node.op == Op::Query
             ? sources.leaf(node)
             : Propagation(instance, span, sources).value(expression);
}

}  // namespace rel
