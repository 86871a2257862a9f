#include "front/checks.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "front/expressions.h"
#include "front/names.h"
#include "front/tables.h"
#include "unicode.h"

namespace rel::front {
namespace {

std::string describe(ir::Dimension dimension) {
  if (dimension.fits(plain)) return "a number with no unit";
  if (dimension == of_time) return "a time";
  if (dimension == of_rate) return "a rate";
  return "a quantity in " + dimension.unit();
}

void mark_structural(Context& context, ir::ExprId id) {
  for (const int index : context.model.expressions.leaves(id, ir::Op::Parameter)) {
    ir::Parameter& parameter = context.model.parameters[index];
    if (parameter.structural) continue;
    parameter.structural = true;
    mark_structural(context, parameter.value);
  }
}

}  // namespace

Value reject(Context& context, const Value& value, Span span, std::string message) {
  if (value.cell) {
    context.diagnostics->error(value.cell->span, value.cell->message(message));
  } else {
    const bool is_in_library = !value.origin.source && span.source && span.source->is_standard();
    context.diagnostics->add(
        {Severity::Error, span, std::move(message), {}, is_in_library ? context.site : value.origin});
  }
  return {};
}

std::string describe(const Context& context, const Value& value) {
  if (!value.impulses.empty()) return "a reward that counts firings";
  if (context.type(value) == ir::Type::Bool) return "a condition";
  if (context.type(value) == ir::Type::Law) return "a law";
  if (context.type(value) == ir::Type::Text) return "a text";
  return context.model.has_units ? describe(value.dimension) : "a number";
}

Value as_value(Context& context, const Entity& entity, const syntax::Expr& expr) {
  if (entity.kind == Entity::Kind::Invalid || entity.kind == Entity::Kind::Value) return entity.value;
  const bool is_many = entity.kind == Entity::Kind::List;
  return context.error(expr.span,
                       fmt::format("'{}' is {}, not a value{}", expr.span.text(), describe(context, entity),
                                   is_many ? "; give an index, or use count, sum, any or all" : ""));
}

Value as_condition(Context& context, const Value& value, Span span) {
  // In one history a condition at a time holds or does not.
  if (value.ok() && context.queries.is_in_outcome && context.node(value).op == ir::Op::Measure) {
    const ir::Measure& measure = context.model.measures[context.node(value).index];
    if (measure.kind == ir::MeasureKind::At && measure.is_probability)
      return {context.make(ir::Op::NotEqual, ir::Type::Bool, {value.id, context.constant(0)})};
  }
  if (!value.ok() || context.type(value) == ir::Type::Bool) return value;
  if (value.cell) {
    const std::optional<bool> truth = truth_in(*value.cell);
    if (truth) return {context.model.expressions.truth(*truth)};
    return reject(context, value, span, fmt::format("'{}' is neither yes nor no", value.cell->text));
  }
  return reject(context, value, span,
                "expected a condition (a boolean), but this is " + describe(context, value));
}

Value as_number(Context& context, const Value& value, Span span) {
  if (!value.ok()) return value;
  const ir::Type type = context.type(value);
  if ((type == ir::Type::Int || type == ir::Type::Real) && value.impulses.empty()) return value;
  if (value.cell) return reject(context, value, span, value.cell->problem);
  const char* advice = type == ir::Type::Text ? "" : "; it can stand only in steady, average and total";
  if (type == ir::Type::Bool) advice = " (a boolean); use 'count(...)' or 'if ... then 1 else 0'";
  if (type == ir::Type::Law) advice = "; its mean is '.mean'";
  return reject(context, value, span, "expected a number, but this is " + describe(context, value) + advice);
}

Value as_quantity(Context& context, const Value& value, Span span, ir::Dimension wanted,
                  std::string_view what) {
  Value number = as_number(context, value, span);
  if (!number.ok() || number.dimension.fits(context.dimension(wanted))) return number;
  if (number.dimension == plain && value.cell) {
    return reject(context, value, span,
                  fmt::format("{} needs a unit; give one in the heading, as in '{} ({})', or multiply by one",
                              what, value.cell->column->name, wanted.unit()));
  }
  if (number.dimension == plain) {
    return reject(context, value, span,
                  fmt::format("{} needs a unit, as in '{}', since this model uses units", what,
                              wanted == of_time ? "2 h" : "0.5/h"));
  }
  const bool is_inverse = number.dimension.power == -wanted.power;
  return reject(context, value, span,
                fmt::format("{} must {}, but this is {}{}", what,
                            wanted == plain ? "have no unit" : "have the unit " + wanted.unit(),
                            describe(number.dimension), is_inverse ? "; did you mean 1 / that?" : ""));
}

Value not_negative(Context& context, const Value& value, Span span, std::string_view what) {
  if (!value.ok() || context.node(value).op != ir::Op::Constant || context.node(value).value >= 0)
    return value;
  return reject(context, value, span, fmt::format("{} cannot be negative", what));
}

Value as_law(Context& context, const Value& value, Span span, std::string_view what) {
  if (!value.ok() || context.type(value) == ir::Type::Law) return value;
  const Value delay = as_quantity(context, value, span, context.laws.dimension, what);
  if (!(delay.cell ? not_negative(context, delay, span, what) : delay).ok()) return {};
  return {context.make(ir::Op::Law, ir::Type::Law, {delay.id}, static_cast<int>(ir::LawKind::Deterministic)),
          context.dimension(of_time)};
}

Value as_fixed(Context& context, const Value& value, Span span, std::string_view what) {
  if (!value.ok()) return value;
  const std::uint8_t reads = context.node(value).reads;
  if ((reads & ~ir::reads_parameters) == 0 && value.impulses.empty()) return value;
  const char* cause = "the state";
  if (reads & ir::reads_time) cause = "time";
  if (reads & ir::reads_results) cause = "a measure";
  return context.error(span, fmt::format("{} must be constant, but this depends on {}", what, cause));
}

std::optional<ir::Dimension> unify(Context& context, const Value& a, Span a_span, const Value& b,
                                   Span b_span) {
  if (a.dimension.fits(b.dimension)) return a.dimension.any ? b.dimension : a.dimension;
  context.error(
      b_span, fmt::format("the units do not match: {} and {}", describe(a.dimension), describe(b.dimension)),
      {a_span});
  return std::nullopt;
}

std::optional<double> constant_of(Context& context, const Value& value, Span span, std::string_view what) {
  if (!as_fixed(context, value, span, what).ok()) return std::nullopt;
  ir::Evaluator evaluator = context.evaluator();
  const double result = evaluator.value(value.id);
  if (evaluator.fault != ir::Fault::None) {
    context.error(span, fmt::format("{} {}", what, ir::describe(evaluator.fault)));
    return std::nullopt;
  }
  mark_structural(context, value.id);
  return result;
}

void warn_of_decimal_comma(Context& context, const syntax::Expr& item) {
  const Source* source = item.span.source;
  const auto comma = item.span.begin - 1;
  if (item.span.begin > 0 && may_be_decimal_comma(source->text(), comma))
    context.diagnostics->warning({source, comma, item.span.begin},
                                 "this comma separates two numbers; add a space after it, or write a decimal "
                                 "point for a decimal comma");
}

void warn_of_decimal_commas(Context& context, const std::vector<syntax::Expr>& items, std::size_t first) {
  // Without a comma before it, as in a fault tree, the search below would run through the file.
  const auto follows_comma = [](const syntax::Expr& item) {
    return item.span.begin > 0 && item.span.source->text()[item.span.begin - 1] == ',';
  };
  if (items.size() < 2 || std::ranges::none_of(items, follows_comma)) return;
  // Whoever writes no space after any comma means them all alike.
  const bool has_spaced_comma = std::any_of(items.begin() + 1, items.end(), [](const syntax::Expr& item) {
    const std::string_view text = item.span.source->text();
    return text.substr(text.rfind(',', item.span.begin) + 1).starts_with(' ');
  });
  for (std::size_t i = first; i < items.size() && has_spaced_comma; ++i)
    warn_of_decimal_comma(context, items[i]);
}

std::optional<int> whole_number_of(Context& context, const Value& value, Span span, std::string_view what) {
  const std::optional<double> number =
      constant_of(context, as_quantity(context, value, span, plain, what), span, what);
  if (!number) return std::nullopt;
  constexpr int limit = std::numeric_limits<std::int32_t>::max();
  const Value place{.cell = value.cell};
  if (*number != std::floor(*number)) {
    reject(context, place, span, fmt::format("{} must be an integer, but this is {}", what, *number));
  } else if (std::fabs(*number) > limit) {
    reject(context, place, span, fmt::format("{} is too large: the limit is {}", what, limit));
  } else {
    return static_cast<int>(*number);
  }
  return std::nullopt;
}

std::optional<int> lower_whole_number(Context& context, Scope& scope, const syntax::Expr& expr,
                                      std::string_view what) {
  return whole_number_of(context, lower(context, scope, expr), expr.span, what);
}

}  // namespace rel::front
