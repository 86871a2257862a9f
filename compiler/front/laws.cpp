#include "front/laws.h"

#include <fmt/format.h>

#include <algorithm>

#include "front/calls.h"
#include "front/checks.h"
#include "front/expressions.h"

namespace rel::front {
namespace {

using ir::LawFunction;
using ir::LawKind;
using ir::Op;
using ir::Type;
using syntax::Expr;

/// Where arguments come from a table, the error stands at the first and names the others.
Value reject_arguments(Context& context, const std::vector<Value>& arguments, Span span,
                       std::string problem) {
  const ir::Table::Cell* first = nullptr;
  for (const Value& argument : arguments) {
    if (first && argument.cell)
      problem += fmt::format("; see also column '{}'", argument.cell->column->heading);
    if (!first) first = argument.cell;
  }
  return first ? reject(context, {.cell = first}, span, problem) : context.error(span, problem);
}

Value make_law(Context& context, LawKind kind, const std::vector<Value>& arguments, Span span) {
  std::vector<ir::ExprId> ids;
  for (const Value& argument : arguments) {
    if (!argument.ok()) return {};
    ids.push_back(argument.id);
  }
  Value law{context.make(Op::Law, Type::Law, std::move(ids), static_cast<int>(kind)),
            context.dimension(of_time)};
  constexpr int max_size = 100'000;
  if (context.node(law).law_size > max_size) return context.error(span, "this law has too many parts");
  if (context.node(law).reads != 0) return law;
  ir::Evaluator evaluator = context.evaluator();
  const char* problem = context.host.law_problem(evaluator.law(law.id).data());
  if (!problem) return law;
  return reject_arguments(context, arguments, span, problem);
}

bool all_named(const Expr& call) {
  return std::none_of(call.labels.begin(), call.labels.end(),
                      [](const syntax::Word& label) { return label.text.empty(); });
}

Value lower_exponential(Context& context, Scope& scope, const Expr& call) {
  if (call.operands.size() != 1 || !all_named(call)) {
    return context.error(call.span,
                         "write exponential(mean: ...) or exponential(rate: ...), with one named argument");
  }
  const auto arguments = match_arguments(context, call, {"mean", "rate"}, 0);
  if (!arguments) return {};
  if (const Expr* rate = (*arguments)[1]) {
    return make_law(context, LawKind::Exponential,
                    {lower_quantity(context, scope, *rate, {0 - context.laws.dimension.power}, "a rate")},
                    call.span);
  }
  const Value mean = lower_quantity(context, scope, *(*arguments)[0], context.laws.dimension, "the mean");
  if (!mean.ok()) return {};
  if (context.node(mean).op == Op::Constant && context.node(mean).value <= 0) {
    return reject_arguments(context, {mean}, call.span,
                            "the mean of an exponential law must be positive, not zero or negative");
  }
  return make_law(context, LawKind::Exponential,
                  {{context.make(Op::Divide, Type::Real, {context.constant(1), mean.id})}}, call.span);
}

Value lower_simple_law(Context& context, Scope& scope, const Expr& call, LawKind kind) {
  const std::vector<Field> fields = fields_of(kind);
  std::vector<std::string> names;
  names.reserve(fields.size());
  for (const Field& field : fields) names.push_back(field.name);
  if (kind != LawKind::Deterministic && kind != LawKind::Uniform && kind != LawKind::Triangular &&
      !all_named(call)) {
    return context.error(call.span,
                         fmt::format("the arguments must be named, as in {}({}: ...), since textbooks "
                                     "disagree on their order",
                                     call.word.text, fmt::join(names, ": ..., ")));
  }
  const auto arguments = match_arguments(context, call, names, names.size());
  if (!arguments) return {};
  std::vector<Value> values;
  for (std::size_t i = 0; i < fields.size(); ++i) {
    values.push_back(lower_quantity(context, scope, *(*arguments)[i],
                                    {fields[i].dimension.power * context.laws.dimension.power + 0},
                                    fmt::format("the argument '{}'", names[i])));
  }
  return make_law(context, kind, values, call.span);
}

ir::ExprId math(Context& context, std::string_view function, ir::ExprId argument) {
  return context.make(Op::Math, Type::Real, {argument}, ir::find_math_function(function));
}

ir::ExprId squared(Context& context, ir::ExprId id) {
  return context.make(Op::Multiply, Type::Real, {id, id});
}

/// By its median and `sigma`, or by its mean and standard deviation.
Value lower_lognormal(Context& context, Scope& scope, const Expr& call) {
  const auto is_moment = [](const syntax::Word& label) { return label.text == "mean" || label.text == "sd"; };
  if (std::ranges::none_of(call.labels, is_moment))
    return lower_simple_law(context, scope, call, LawKind::Lognormal);
  if (call.labels.size() != 2 || !std::ranges::all_of(call.labels, is_moment))
    return context.error(call.span,
                         "write lognormal(median: ..., sigma: ...) or lognormal(mean: ..., sd: ...)");
  const auto arguments = match_arguments(context, call, {"mean", "sd"}, 2);
  if (!arguments) return {};
  std::vector<Value> moments;
  for (const Expr* argument : *arguments) {
    const Value& moment = moments.emplace_back(lower_quantity(
        context, scope, *argument, context.laws.dimension, moments.empty() ? "the mean" : "the deviation"));
    if (!moment.ok()) return {};
    if (context.node(moment).op == Op::Constant && context.node(moment).value <= 0)
      return reject(context, moment, argument->span,
                    "the mean and the deviation of a lognormal law must be positive");
  }
  const ir::ExprId ratio = context.make(Op::Divide, Type::Real, {moments[1].id, moments[0].id});
  const ir::ExprId variance = math(context, "log1p", squared(context, ratio));
  const ir::ExprId median = context.make(
      Op::Divide, Type::Real, {moments[0].id, math(context, "sqrt", math(context, "exp", variance))});
  // A deviation that turns out negative must leave the law invalid.
  const ir::ExprId is_positive = context.make(Op::Less, Type::Bool, {context.constant(0), moments[1].id});
  const ir::ExprId sigma =
      context.make(Op::If, Type::Real, {is_positive, math(context, "sqrt", variance), context.constant(0)});
  return make_law(context, LawKind::Lognormal, {{median}, {sigma}}, call.span);
}

Value lower_law(Context& context, Scope& scope, const Expr& expr) {
  return as_law(context, lower(context, scope, expr), expr.span, "a delay");
}

Value lower_wrapper(Context& context, Scope& scope, const Expr& call, LawKind kind) {
  const auto arguments = match_arguments(context, call, {"law", kind == LawKind::Shifted ? "t" : "range"}, 2);
  if (!arguments) return {};
  const Value inner = lower_law(context, scope, *(*arguments)[0]);
  if (kind == LawKind::Shifted) {
    return make_law(
        context, kind,
        {lower_quantity(context, scope, *(*arguments)[1], context.laws.dimension, "the shift"), inner},
        call.span);
  }
  const auto [low, high] = lower_time_range(context, scope, *(*arguments)[1]);
  return make_law(context, kind, {low, high, inner}, call.span);
}

Value lower_earliest(Context& context, Scope& scope, const Expr& call) {
  const auto is_named = [](const syntax::Word& label) { return !label.text.empty(); };
  if (call.operands.size() < 2 || std::any_of(call.labels.begin(), call.labels.end(), is_named))
    return context.error(call.span, "write earliest(law, law, ...), with two or more laws");
  warn_of_decimal_commas(context, call.operands);
  Value law = lower_law(context, scope, call.operands[0]);
  for (const Expr& other : std::span(call.operands).subspan(1))
    law = make_law(context, LawKind::Earliest, {law, lower_law(context, scope, other)}, call.span);
  return law;
}

Value apply_law_function(Context& context, LawFunction function, const Value& law, const Value& argument) {
  if (!law.ok() || !argument.ok()) return {};
  const bool is_probability = function == LawFunction::Cdf || function == LawFunction::Survival;
  ir::Dimension dimension = is_probability ? plain : of_time;
  if (function == LawFunction::Hazard) dimension = of_rate;
  return {context.make(Op::LawFunction, Type::Real, {law.id, argument.id}, static_cast<int>(function)),
          context.dimension(dimension)};
}

/// A named argument of a law, through any conditions that choose among laws.
Value field_of(Context& context, ir::ExprId law, std::string_view name) {
  const ir::Node node = context.model.expressions[law];
  if (node.op == Op::If) {
    const Value yes = field_of(context, node.operands[1], name);
    const Value no = field_of(context, node.operands[2], name);
    if (!yes.ok() || !no.ok()) return {};
    return {context.make(Op::If, Type::Real, {node.operands[0], yes.id, no.id}), yes.dimension};
  }
  if (name == "sd" && static_cast<LawKind>(node.index) == LawKind::Lognormal) {
    const Value mean = apply_law_function(context, LawFunction::Mean, {law}, {context.constant(0)});
    const ir::ExprId ratio =
        math(context, "sqrt", math(context, "expm1", squared(context, node.operands[1])));
    return {context.make(Op::Multiply, Type::Real, {mean.id, ratio}), mean.dimension};
  }
  const std::vector<Field> fields = fields_of(static_cast<LawKind>(node.index));
  for (std::size_t i = 0; i < fields.size(); ++i) {
    if (fields[i].name == name) return {node.operands[i], context.dimension(fields[i].dimension)};
  }
  return {};
}

}  // namespace

std::vector<Field> fields_of(LawKind kind) {
  switch (kind) {
    case LawKind::Exponential: return {{"rate", of_rate}};
    case LawKind::Deterministic: return {{"t", of_time}};
    case LawKind::Weibull:
    case LawKind::Gamma: return {{"shape", plain}, {"scale", of_time}};
    case LawKind::Lognormal: return {{"median", of_time}, {"sigma", plain}};
    case LawKind::Erlang: return {{"k", plain}, {"mean", of_time}};
    case LawKind::Uniform: return {{"a", of_time}, {"b", of_time}};
    case LawKind::Triangular: return {{"low", of_time}, {"mode", of_time}, {"high", of_time}};
    case LawKind::Normal: return {{"mean", of_time}, {"sd", of_time}};
    case LawKind::Drift:
      return {
          {"start", plain}, {"start_sd", plain}, {"slope", of_rate}, {"slope_sd", of_rate}, {"limit", plain}};
    default: return {};
  }
}

std::optional<Value> lower_law_call(Context& context, Scope& scope, const Expr& call) {
  const auto position = [&](const auto& names) {
    const auto found = std::find(names.begin(), names.end(), call.word.text);
    return found == names.end() ? -1 : static_cast<int>(found - names.begin());
  };
  if (const int index = position(ir::law_function_names); index > 0) {
    const auto function = static_cast<LawFunction>(index);
    const bool is_quantile = function == LawFunction::Quantile;
    const auto arguments = match_arguments(context, call, {"law", is_quantile ? "p" : "t"}, 2);
    if (!arguments) return Value{};
    return apply_law_function(context, function, lower_law(context, scope, *(*arguments)[0]),
                              lower_quantity(context, scope, *(*arguments)[1], is_quantile ? plain : of_time,
                                             is_quantile ? "a probability" : "the time"));
  }
  const int index = position(ir::law_names);
  if (index < 0) return std::nullopt;
  switch (const auto kind = static_cast<LawKind>(index)) {
    case LawKind::Exponential: return lower_exponential(context, scope, call);
    case LawKind::Truncated:
    case LawKind::Shifted: return lower_wrapper(context, scope, call, kind);
    case LawKind::Lognormal: return lower_lognormal(context, scope, call);
    case LawKind::Earliest: return lower_earliest(context, scope, call);
    case LawKind::Mixture: return context.error(call.span, "write mixture { law: weight, ... }, with braces");
    default: return lower_simple_law(context, scope, call, kind);
  }
}

Value lower_mixture(Context& context, Scope& scope, const Expr& expr) {
  std::vector<Value> laws;
  std::vector<const Expr*> shares;
  for (std::size_t i = 0; i < expr.operands.size(); i += 2) {
    laws.push_back(lower_law(context, scope, expr.operands[i]));
    shares.push_back(&expr.operands[i + 1]);
  }
  const std::vector<ir::ExprId> weights = lower_probabilities(context, scope, shares, expr.span);
  if (weights.empty()) return {};
  std::vector<Value> arguments{{context.constant(static_cast<double>(laws.size()))}};
  for (std::size_t i = 0; i < laws.size(); ++i) arguments.insert(arguments.end(), {{weights[i]}, laws[i]});
  return make_law(context, LawKind::Mixture, arguments, expr.span);
}

Value law_field(Context& context, const Value& law, const syntax::Word& field) {
  if (field.text == "mean") return apply_law_function(context, LawFunction::Mean, law, {context.constant(0)});
  if (Value value = field_of(context, law.id, field.text); value.ok()) return value;
  std::vector<std::string> names{"mean"};
  if (context.node(law).op == Op::Law) {
    for (const Field& known : fields_of(static_cast<LawKind>(context.node(law).index)))
      names.push_back(known.name);
  }
  return context.error(
      field.span, fmt::format("this law has no field '{}'{}", field.text, suggestion(field.text, names)));
}

ir::ExprId exponential_rate(Context& context, ir::ExprId law) { return field_of(context, law, "rate").id; }

}  // namespace rel::front
