#include "front/outcomes.h"

#include <fmt/core.h>

#include <algorithm>

#include "front/calls.h"
#include "front/checks.h"
#include "front/expressions.h"
#include "front/queries.h"
#include "front/trees.h"
#include "scoped.h"

namespace rel::front {
namespace {

using ir::MeasureKind;
using ir::Op;

Value lower_outcome(Context& context, Scope& scope, const syntax::Expr& expr, bool is_condition) {
  const Scoped inside(context.queries.is_in_outcome, true);
  const Value result = lower_result(context, scope, expr);
  Value value =
      is_condition ? as_condition(context, result, expr.span) : as_number(context, result, expr.span);
  if (!value.ok()) return {};
  if (!context.model.expressions.leaves(value.id, Op::Query).empty())
    return context.error(expr.span, "a study has no value in one history");
  const std::vector<int> measures = context.model.expressions.leaves(value.id, Op::Measure);
  if (measures.empty())
    return context.error(
        expr.span, "this is the same in every history; it needs a 'total', 'average', 'firings' or 'at'");
  for (const int index : measures) {
    const ir::Measure& measure = context.model.measures[index];
    if (!check_tree_histories(context, measure, true)) return {};
    if (measure.kind == MeasureKind::Total || measure.kind == MeasureKind::Average ||
        measure.kind == MeasureKind::At || measure.kind == MeasureKind::Failures)
      continue;
    const bool is_here = measure.span.source == expr.span.source && measure.span.begin >= expr.span.begin &&
                         measure.span.end <= expr.span.end;
    return context.error(is_here ? measure.span : expr.span,
                         fmt::format("the measure '{}' has no value in one history; only 'total', 'average', "
                                     "'firings', 'failures' and 'at' have",
                                     measure.span.text()));
  }
  return value;
}

Value add_measure(Context& context, ir::Measure measure, ir::Dimension dimension) {
  measure.subject = context.constant(0);
  context.model.measures.push_back(measure);
  const auto index = static_cast<int>(context.model.measures.size()) - 1;
  return {context.model.expressions.leaf(Op::Measure, ir::Type::Real, index), dimension};
}

Value lower_level(Context& context, Scope& scope, const syntax::Expr& expr) {
  constexpr std::string_view what = "the level of a percentile";
  Value level = as_fixed(context, lower_quantity(context, scope, expr, plain, what), expr.span, what);
  if (!level.ok() || context.node(level).op != Op::Constant) return level;
  const double value = context.node(level).value;
  return value > 0 && value < 1 ? level : context.error(expr.span, ir::level_message(value));
}

ir::ExprId without_queries(Context& context, ir::ExprId id, Span use) {
  ir::Node node = context.model.expressions[id];
  if (node.op == Op::Query) return written_out(context, node.index, use).id;
  if (node.operands.empty() || !context.model.expressions.reads(id, ir::reads_results)) return id;
  for (ir::ExprId& operand : node.operands) {
    operand = without_queries(context, operand, use);
    if (operand == ir::no_expr) return ir::no_expr;
  }
  return context.make(node.op, node.type, std::move(node.operands), node.index);
}

bool has_total(const ir::Model& model, ir::ExprId id) {
  const auto is_total = [&](int measure) { return model.measures[measure].kind == MeasureKind::Total; };
  const auto names_total = [&](int query) {
    return !model.queries[query].study && has_total(model, model.queries[query].value);
  };
  return std::ranges::any_of(model.expressions.leaves(id, Op::Measure), is_total) ||
         std::ranges::any_of(model.expressions.leaves(id, Op::Query), names_total);
}

}  // namespace

std::optional<Value> lower_outcome_measure(Context& context, Scope& scope, const syntax::Expr& call) {
  const std::string& name = call.word.text;
  const bool is_chance = name == "chance";
  if (!is_chance && name != "percentile") return std::nullopt;
  if (!context.queries.is_inside()) {
    return context.error(
        call.word.span,
        fmt::format("'{}' is a measure, which can stand only in the arithmetic of a query or a requirement",
                    name));
  }
  const auto arguments =
      is_chance ? match_arguments(context, call, {"c"}, 1) : match_arguments(context, call, {"e", "p"}, 2);
  if (!arguments) return Value{};
  const Value outcome = lower_outcome(context, scope, *arguments->front(), is_chance);
  const Value level = is_chance ? Value{} : lower_level(context, scope, *arguments->back());
  if (!outcome.ok() || (!is_chance && !level.ok())) return Value{};
  return add_measure(context,
                     {.kind = is_chance ? MeasureKind::Chance : MeasureKind::Percentile,
                      .span = call.span,
                      .is_probability = is_chance,
                      .outcome = outcome.id,
                      .level = level.id},
                     is_chance ? plain : outcome.dimension);
}

std::vector<ir::Column> distribution_columns(Context& context, Scope& scope, const syntax::Expr& call) {
  const auto arguments = match_arguments(context, call, {"e"}, 1);
  const Value outcome = arguments ? lower_outcome(context, scope, *arguments->front(), false) : Value{};
  if (!outcome.ok()) return {};
  std::vector<ir::Column> columns;
  const auto add = [&](std::string label, MeasureKind kind, ir::ExprId level = ir::no_expr) {
    const ir::Measure measure{
        .kind = kind, .span = call.span, .outcome = outcome.id, .level = level, .is_of_distribution = true};
    columns.push_back(
        {std::move(label), add_measure(context, measure, outcome.dimension).id, outcome.dimension});
  };
  add("mean", MeasureKind::Mean);
  add("sd", MeasureKind::Deviation);
  for (const int percent : {5, 10, 25, 50, 75, 90, 95})
    add(fmt::format("{}%", percent), MeasureKind::Percentile, context.constant(percent / 100.0));
  return columns;
}

Value written_out(Context& context, int query, Span use) {
  const ir::Query& named = context.model.queries[query];
  if (named.study)
    return context.error(use, fmt::format("'{}' is a study, which has no value in one history", use.text()));
  if (!named.settings.empty()) {
    return context.error(use, fmt::format("'{}' has a 'with' of its own, so it belongs to other histories; "
                                          "put the 'with' on this query",
                                          named.name));
  }
  return {without_queries(context, named.value, use), named.dimension};
}

void note_compared_mean(Context& context, const Value& side, Span span) {
  if (!context.queries.is_inside() || context.queries.is_in_outcome || context.program.is_prism() ||
      !has_total(context.model, side.id))
    return;
  context.diagnostics->note(span,
                            "this compares the mean of a total over all histories; for the risk that one "
                            "history passes the limit, write 'chance(...)' around the comparison");
}

}  // namespace rel::front
