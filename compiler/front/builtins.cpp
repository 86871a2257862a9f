#include "front/builtins.h"

#include <fmt/core.h>

#include "front/calls.h"
#include "front/checks.h"
#include "front/expressions.h"
#include "front/lists.h"
#include "front/names.h"
#include "front/operators.h"

namespace rel::front {
namespace {

using ir::Op;
using ir::Type;
using syntax::Expr;

/// The values that a reduction runs over: generators, lists, or plain arguments.
std::vector<Operand> lower_terms(Context& context, Scope& scope, const Expr& call) {
  std::vector<Operand> terms;
  if (!context.program.is_prism()) warn_of_decimal_commas(context, call.operands);
  if (call.operands.empty())
    terms.push_back({context.error(call.span, fmt::format("'{}' needs arguments", call.word.text))});
  for (std::size_t i = 0; i < call.operands.size(); ++i) {
    const Expr& argument = call.operands[i];
    if (!call.labels[i].text.empty()) {
      terms.push_back(
          {context.error(call.labels[i].span, fmt::format("'{}' has no named arguments", call.word.text))});
      continue;
    }
    const bool is_generator = argument.kind == Expr::Kind::Generator;
    const Entity entity =
        is_generator ? lower_generator(context, scope, argument) : lower_entity(context, scope, argument);
    const Expr& term = is_generator ? argument.operands[0] : argument;
    for (const Entity& member : one_or_many(entity))
      terms.push_back({as_value(context, member, term), term.span});
  }
  return terms;
}

Value reduce_conditions(Context& context, Op op, const std::vector<Operand>& terms) {
  std::vector<ir::ExprId> ids;
  for (const Operand& term : terms) {
    if (const Value condition = as_condition(context, term.value, term.span); condition.ok())
      ids.push_back(condition.id);
  }
  if (ids.size() != terms.size()) return {};
  return {context.make(op, op == Op::Sum ? Type::Int : Type::Bool, std::move(ids))};
}

Value extreme(Context& context, Op op, std::span<const Operand> terms) {
  if (terms.size() == 1) return as_number(context, terms[0].value, terms[0].span);
  const std::size_t half = terms.size() / 2;
  const Value a = extreme(context, op, terms.first(half));
  const Value b = extreme(context, op, terms.subspan(half));
  const auto dimension =
      a.ok() && b.ok() ? unify(context, a, terms[0].span, b, terms[half].span) : std::nullopt;
  if (!dimension) return {};
  const bool whole = context.type(a) == Type::Int && context.type(b) == Type::Int;
  return {context.make(op, whole ? Type::Int : Type::Real, {a.id, b.id}), *dimension};
}

Value lower_math(Context& context, Scope& scope, const Expr& call, int index) {
  const auto arguments = match_arguments(context, call, {"x"}, 1);
  if (!arguments) return {};
  const Expr& argument = *arguments->front();
  const ir::MathFunction& function = ir::math_functions()[index];
  const bool keeps_unit = function.name == "abs" || function.name == "sqrt";
  const Value x = keeps_unit ? as_number(context, lower(context, scope, argument), argument.span)
                             : lower_quantity(context, scope, argument, plain,
                                              fmt::format("the argument of {}", call.word.text));
  if (!x.ok()) return {};
  if (function.name == "abs") return {context.make(Op::Math, context.type(x), {x.id}, index), x.dimension};
  const Type type = function.shape == ir::MathFunction::Shape::Steps ? Type::Int : Type::Real;
  return {context.make(Op::Math, type, {x.id}, index), {x.dimension.power / 2}};
}

}  // namespace

std::optional<Value> lower_builtin(Context& context, Scope& scope, const Expr& call) {
  const std::string& name = call.word.text;
  if (name == "count") return reduce_conditions(context, Op::Sum, lower_terms(context, scope, call));
  if (name == "any") return reduce_conditions(context, Op::Any, lower_terms(context, scope, call));
  if (name == "all") return reduce_conditions(context, Op::All, lower_terms(context, scope, call));
  if (name == "sum") return add_all(context, lower_terms(context, scope, call));
  if (name == "min" || name == "max") {
    const std::vector<Operand> terms = lower_terms(context, scope, call);
    if (terms.empty())
      return context.error(call.span, fmt::format("'{}' of an empty array or list has no value", name));
    return extreme(context, name == "min" ? Op::Min : Op::Max, terms);
  }
  if (name == "profile") return lower_profile(context, scope, call);
  if (name == "pow") {
    const auto arguments = match_arguments(context, call, {"x", "y"}, 2);
    if (!arguments) return Value{};
    const auto operand = [&](int i) {
      return Operand{lower(context, scope, *(*arguments)[i]), (*arguments)[i]->span};
    };
    return raise(context, operand(0), operand(1));
  }
  if (const int index = ir::find_math_function(name); index >= 0)
    return lower_math(context, scope, call, index);
  return std::nullopt;
}

}  // namespace rel::front
