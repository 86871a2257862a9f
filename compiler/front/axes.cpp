#include "front/axes.h"

#include <fmt/core.h>

#include <algorithm>

#include "front/checks.h"
#include "front/expressions.h"
#include "front/laws.h"
#include "front/parameters.h"
#include "scoped.h"

namespace rel::front {
namespace {

using ir::Op;
using ir::Type;

std::vector<Field> law_fields(const Context& context, const ir::Parameter& parameter) {
  const ir::Node& law = context.model.expressions[parameter.value];
  return law.op == Op::Law ? fields_of(static_cast<ir::LawKind>(law.index)) : std::vector<Field>{};
}

/// Fills in what a path such as `mtbf`, `pumps.mtbf` or `life.scale` names. Gives false if it names nothing.
bool find_parameters(Context& context, const syntax::Expr& path, ir::Axis& axis) {
  std::vector<int> named = context.model.parameters_named(axis.label);
  const bool is_field = named.empty() && path.kind == syntax::Expr::Kind::Member;
  if (is_field) named = context.model.parameters_named(path_text(path.operands[0]));
  for (const int index : named) {
    const ir::Parameter& parameter = context.model.parameters[index];
    axis.parameters.push_back(parameter.name);
    axis.dimension = parameter.dimension;
    if (!is_field) continue;
    const std::vector<Field> fields = law_fields(context, parameter);
    const auto field = std::find_if(fields.begin(), fields.end(),
                                    [&](const Field& one) { return one.name == path.word.text; });
    if (field == fields.end()) return false;
    axis.law_offset = ir::law_header_size + static_cast<int>(field - fields.begin());
    axis.dimension = context.dimension(field->dimension);
  }
  return !named.empty() && !context.parameters.unsettable.contains(axis.label);
}

bool lower_domain(Context& context, const syntax::Axis& source, ir::Axis& axis) {
  const Scoped outside_queries(context.queries.current, no_query);
  bool ok = true;
  const auto value_of = [&](const syntax::Expr& expr) { return lower(context, *context.top, expr); };
  const auto fixed = [&](const Value& given, Span span, ir::Dimension wanted, std::string_view what) {
    const Value value = as_fixed(context, as_quantity(context, given, span, wanted, what), span, what);
    ok &= value.ok();
    return value;
  };
  const auto on_axis = [&](const Value& given, Span span) {
    const Value value = fixed(given, span, axis.dimension, fmt::format("a value of '{}'", axis.label));
    if (value.ok() && axis.dimension.any) axis.dimension = value.dimension;
    return value.id;
  };
  if (source.range) {
    axis.low = on_axis(value_of(source.range->operands[0]), source.range->operands[0].span);
    axis.high = on_axis(value_of(source.range->operands[1]), source.range->operands[1].span);
  }
  if (source.step) axis.step = on_axis(value_of(*source.step), source.step->span);
  if (source.points)
    axis.points = fixed(value_of(*source.points), source.points->span, plain, "a number of points").id;
  if (source.values) {
    const Entity list = lower_any(context, *context.top, *source.values);
    ok &= list.is_list() && !list.list->items.empty();
    if (!ok && list.kind != Entity::Kind::Invalid) {
      context.error(source.values->span, "expected a range, 'a .. b', or a list of values, '[a, b]'");
      return false;
    }
    const std::vector<syntax::Expr>& written = source.values->operands;
    for (std::size_t i = 0; ok && i < list.list->items.size(); ++i) {
      const bool is_written =
          source.values->kind == syntax::Expr::Kind::List && written.size() == list.list->items.size();
      const syntax::Expr& place = is_written ? written[i] : *source.values;
      axis.values.push_back(on_axis(as_value(context, list.list->items[i], place), place.span));
    }
  }
  axis.is_log = source.log.has_value();
  if (source.log && source.step)
    ok = context.error(*source.log, "'log' goes with 'points', not with 'step'").ok();
  if (source.law) {
    const Scoped of_parameter(context.laws.dimension, axis.dimension.any ? plain : axis.dimension);
    axis.law =
        as_fixed(context,
                 as_law(context, lower(context, *context.top, *source.law), source.law->span, "a value"),
                 source.law->span, "the law")
            .id;
    ok &= axis.law != ir::no_expr;
  }
  return ok;
}

/// What a new name stands for until the study gives it values.
ir::ExprId some_value_of(Context& context, const syntax::Axis& source, const ir::Axis& axis) {
  if (source.range) return axis.low;
  return source.law ? context.constant(1) : axis.values[0];
}

}  // namespace

std::optional<ir::Axis> lower_axis(Context& context, Scope& scope, const syntax::Axis& source,
                                   const std::string& query) {
  ir::Axis axis{path_text(source.name), source.name.span};
  const bool has_domain = source.range || source.law || source.values;
  const bool is_parameter = find_parameters(context, source.name, axis);
  if (!is_parameter && (!has_domain || source.name.kind != syntax::Expr::Kind::Name ||
                        context.top->symbols.contains(axis.label))) {
    report_unknown_parameter(context, source.name);
    return std::nullopt;
  }
  if (is_parameter && axis.law_offset < 0) {
    const ir::Parameter& parameter =
        context.model.parameters[context.model.find_parameter(axis.parameters[0])];
    if (!parameter.is_scalar() || parameter.type == Type::Bool) {
      context.error(axis.span,
                    fmt::format("'{}' is not a number{}", axis.label,
                                parameter.type == Type::Law
                                    ? fmt::format("; vary one of its arguments, as in '{}.scale'", axis.label)
                                    : ""));
      return std::nullopt;
    }
  }
  if (!is_parameter) axis.dimension = {.any = true};
  const bool ok = lower_domain(context, source, axis);
  if (!is_parameter) {
    Value value;
    if (ok) {
      axis.parameters = {query + ":" + axis.label};
      const ir::ExprId start = some_value_of(context, source, axis);
      context.model.parameters.push_back(
          {axis.parameters[0], axis.span, Type::Real, axis.dimension, start, false, true});
      context.parameters.values.push_back(context.evaluator().value(start));
      value = {context.model.expressions.leaf(Op::Parameter, Type::Real,
                                              static_cast<int>(context.model.parameters.size()) - 1),
               axis.dimension};
    }
    scope.symbols[axis.label] = {axis.span, Symbol::Status::Resolved, Entity::of(value)};
  }
  return ok ? std::optional(axis) : std::nullopt;
}

std::vector<ir::Axis> continuous_axes(const Context& context, Span span) {
  std::vector<ir::Axis> axes;
  for (const ir::Parameter& parameter : context.model.parameters) {
    if (parameter.is_hidden || parameter.is_argument || parameter.type == Type::Bool ||
        parameter.type == Type::Text)
      continue;
    if (parameter.type != Type::Law)
      axes.push_back({parameter.name, span, {parameter.name}, -1, parameter.dimension});
    int offset = ir::law_header_size;
    for (const Field& field :
         parameter.type == Type::Law ? law_fields(context, parameter) : std::vector<Field>{}) {
      if (field.name != "k")
        axes.push_back({parameter.name + "." + field.name,
                        span,
                        {parameter.name},
                        offset,
                        context.dimension(field.dimension)});
      ++offset;
    }
  }
  return axes;
}

}  // namespace rel::front
