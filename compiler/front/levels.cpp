#include "front/levels.h"

#include <fmt/core.h>

#include <algorithm>

#include "front/checks.h"
#include "front/expressions.h"
#include "front/names.h"
#include "ir/printer.h"

namespace rel::front {
namespace {

using ir::ExprId;
using ir::Op;
using ir::Type;

ExprId sign_of_difference(Context& context, ExprId a, ExprId b) {
  const auto unless_less = [&](ExprId left, ExprId right, int sign, ExprId otherwise) {
    return context.make(
        Op::If, Type::Int,
        {context.make(Op::Less, Type::Bool, {left, right}), context.constant(sign, Type::Int), otherwise});
  };
  return unless_less(a, b, -1, unless_less(b, a, 1, context.constant(0, Type::Int)));
}

/// The variable that holds the sign of the level less the threshold.
int mark_of(Context& context, int index, ExprId threshold) {
  ir::Model& model = context.model;
  ir::Level& level = model.levels[index];
  const auto known = std::ranges::find(level.marks, threshold, &ir::Level::Mark::threshold);
  if (known != level.marks.end()) return known->variable;
  ir::Variable sign = model.variables[level.variable];
  sign.name = fmt::format("{} against {}", sign.name, ir::print(model, threshold));
  sign.initial = sign_of_difference(context, level.initial, threshold);
  level.marks.push_back({threshold, static_cast<int>(model.variables.size())});
  model.variables.push_back(std::move(sign));
  context.declarations.variables.push_back({.lowered = true});
  return level.marks.back().variable;
}

bool names_bound(Context& context, const ir::Level& level, ExprId threshold) {
  ir::Evaluator evaluator = context.evaluator();
  const double value = evaluator.value(threshold);
  return value == evaluator.value(level.low) || value == evaluator.value(level.high);
}

bool reads_level(const ir::Expressions& expressions, ExprId root) {
  bool is_found = false;
  expressions.visit(root, ir::reads_time, [&](ExprId id) { is_found |= expressions[id].op == Op::Level; });
  return is_found;
}

/// Whether it is a constant, or one of a few that conditions choose among.
bool is_threshold(const ir::Expressions& expressions, ExprId id) {
  constexpr float costliest_choice = 200;
  const ir::Node& node = expressions[id];
  return (node.reads & ~ir::reads_parameters) == 0 ||
         (node.op == Op::If && node.cost <= costliest_choice && is_threshold(expressions, node.operands[1]) &&
          is_threshold(expressions, node.operands[2]));
}

}  // namespace

Entity define_level(Context& context, Scope& scope, const syntax::Level& source, int index) {
  const auto fixed = [&](const syntax::Expr& expr, std::string_view what) {
    return as_fixed(context, as_number(context, lower(context, scope, expr), expr.span), expr.span, what);
  };
  const std::array<const syntax::Expr*, 3> written{source.range.operands.data(), &source.range.operands[1],
                                                   &source.initial};
  const std::array values{fixed(*written[0], "a level's bound"), fixed(*written[1], "a level's bound"),
                          fixed(*written[2], "an initial value")};
  Value all{.dimension = {.any = true}};
  for (std::size_t i = 0; i < values.size(); ++i) {
    const auto dimension =
        values[i].ok() ? unify(context, all, source.range.span, values[i], written[i]->span) : std::nullopt;
    if (!dimension) return {};
    all.dimension = *dimension;
  }
  ir::Level& level = context.model.levels[index];
  const int variable = level.variable;
  level.low = values[0].id;
  level.high = values[1].id;
  level.initial = values[2].id;
  context.model.variables[variable].initial_span = source.initial.span;
  ir::Evaluator evaluator = context.evaluator();
  const std::string problem =
      ir::problem_with_level(source.name.text, evaluator.value(level.low), evaluator.value(level.high),
                             evaluator.value(level.initial));
  if (!problem.empty())
    return Entity::of(context.error(source.range.span.through(source.initial.span), problem));
  const ExprId own = context.model.expressions.leaf(Op::Variable, Type::Int, variable);
  Entity entity = Entity::of({context.make(Op::Level, Type::Real, {own}, index), {all.dimension.power}});
  entity.variable = variable;
  return entity;
}

ir::Transition lower_crossing(Context& context, Scope& scope, const syntax::Level& source, Span span) {
  ir::Transition crossing{.name = scope.qualified(source.name.text),
                          .span = span,
                          .trigger = ir::Trigger::Crossing,
                          .guard = context.model.expressions.truth(true),
                          .priority = std::numeric_limits<int>::max()};
  const Entity level = resolve(context, scope, source.name.text, scope.symbols.at(source.name.text));
  if (level.kind != Entity::Kind::Value) return crossing;
  const Value rate = lower_quantity(context, scope, source.rate, {level.value.dimension.power - 1},
                                    "the rate of this level");
  if (!rate.ok()) return crossing;
  if (reads_level(context.model.expressions, rate.id) || context.node(rate).flows) {
    context.error(source.rate.span,
                  "a level's rate must be constant between events: it may read states, profiles, and "
                  "comparisons of a level or of time with a constant, such as 'tank < 100'");
  }
  crossing.timing = rate.id;
  return crossing;
}

std::optional<ExprId> compare_level(Context& context, Op op, ExprId a, ExprId b, Span span) {
  const ir::Expressions& expressions = context.model.expressions;
  const bool is_left = expressions[a].op == Op::Level;
  const ExprId level = is_left ? a : b;
  const ExprId other = is_left ? b : a;
  const bool is_equation = op == Op::Equal || op == Op::NotEqual;
  const auto warn_of_equation = [&] {
    context.diagnostics->warning(
        span,
        "a level equals a value only while it rests there, and this is not one of its "
        "bounds; to catch it as it passes, use '<=' or '>='");
  };
  if (expressions[level].op != Op::Level || !is_threshold(expressions, other)) {
    if (is_equation && (expressions.flows(a) || expressions.flows(b)) &&
        (reads_level(expressions, a) || reads_level(expressions, b)))
      warn_of_equation();
    return std::nullopt;
  }
  if (expressions.reads(other, ir::reads_state | ir::reads_time)) {
    std::vector<ExprId> operands = expressions[other].operands;
    for (ExprId& side : std::span(operands).subspan(1))
      side = *compare_level(context, op, is_left ? level : side, is_left ? side : level, span);
    return context.make(Op::If, Type::Bool, std::move(operands));
  }
  const int index = expressions[level].index;
  if (is_equation && !names_bound(context, context.model.levels[index], other)) warn_of_equation();
  const ExprId sign = context.model.expressions.leaf(Op::Variable, Type::Int, mark_of(context, index, other));
  const ExprId zero = context.constant(0, Type::Int);
  return context.make(op, Type::Bool, is_left ? std::vector{sign, zero} : std::vector{zero, sign});
}

void link_levels(Context& context) {
  for (const ir::Level& level : context.model.levels) {
    std::vector<int>& variables = context.model.transitions[level.crossing].follows;
    variables = {level.variable};
    for (const ir::Level::Mark& mark : level.marks) variables.push_back(mark.variable);
  }
}

}  // namespace rel::front
