#include "front/expressions.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "front/calls.h"
#include "front/checks.h"
#include "front/fits.h"
#include "front/laws.h"
#include "front/lists.h"
#include "front/names.h"
#include "front/operators.h"
#include "front/tables.h"
#include "units.h"

namespace rel::front {
namespace {

using ir::Op;
using ir::Type;
using syntax::Expr;

/// The number that `h` names in `1 / h`, if the model declares one.
Value value_named_like_unit(Context& context, Scope& scope, const syntax::Word& unit) {
  Scope* holder = &scope;
  Symbol* symbol = find_symbol(holder, unit.text);
  if (!symbol || symbol->status == Symbol::Status::Resolving) return {};
  if (symbol->declaration &&
      (symbol->declaration->as<syntax::Part>() || symbol->declaration->as<syntax::Reward>()))
    return {};
  Entity entity = resolve(context, *holder, unit.text, *symbol);
  if (entity.kind != Entity::Kind::Value) return {};
  const Type type = context.type(entity.value);
  return type == Type::Int || type == Type::Real ? std::move(entity.value) : Value{};
}

Value lower_number(Context& context, Scope& scope, const Expr& expr) {
  using Form = Expr::UnitForm;
  if (expr.unit_form == Form::None) {
    return {context.constant(expr.number, expr.integer ? Type::Int : Type::Real), {.any = expr.number == 0}};
  }
  const std::string& name = expr.word.text;
  if (const Value divisor = named_divisor(context, scope, expr); divisor.ok()) {
    return {context.make(Op::Divide, Type::Real, {context.constant(expr.number), divisor.id}),
            {0 - divisor.dimension.power}};
  }
  const Value named =
      expr.unit_form == Form::Times ? Value{} : value_named_like_unit(context, scope, expr.word);
  if (named.ok()) {
    const std::string advice =
        fmt::format("write '{0} / {1}' for the value, or '{0} / 1 {1}' for the unit", expr.number, name);
    if (named.dimension == of_time) {
      return context.error(expr.word.span,
                           fmt::format("'{}' is both a unit and a time of yours; {}", name, advice));
    }
    context.diagnostics->warning(expr.word.span,
                                 fmt::format("'{}' is read as a unit here; {}", name, advice));
  }
  const Unit& unit = *find_unit(name);
  if (!context.model.has_units) {
    // An argument of unknown value, or one whose error has been reported.
    if (Scope* holder = &scope; expr.unit_form != Form::Times && find_symbol(holder, name)) {
      return as_number(
          context,
          as_value(context, lower_entity(context, scope, {Expr::Kind::Name, expr.word.span, expr.word}),
                   expr),
          expr.word.span);
    }
    // The name is declared, but not where it could hide the unit here. A setting cannot give a model units.
    if (std::ranges::count(context.program.sources(), expr.span.source) > 0 ||
        expr.span.source == context.program.question_source())
      throw FoundUnits();
    return context.error(expr.word.span, "the model has no units, so this value can have none");
  }
  if (expr.unit_form == Form::Times) {
    return {context.constant(expr.number * unit.numerator / unit.denominator), {1.0 * unit.power}};
  }
  return {context.constant(expr.number * unit.denominator / unit.numerator), {-1.0 * unit.power}};
}

/// One of two values of a common type.
Value choose(Context& context, ir::ExprId condition, Operand yes, Operand no) {
  if (!yes.value.ok() || !no.value.ok()) return {};
  const auto either_is = [&](Type type) {
    return context.type(yes.value) == type || context.type(no.value) == type;
  };
  Type type = either_is(Type::Law) ? Type::Law : context.type(yes.value);
  if (type == Type::Int && either_is(Type::Real)) type = Type::Real;
  if (type == Type::Text && !yes.value.cell)
    return context.error(yes.span,
                         "a text must be known when the model is compiled, and so cannot be chosen here");
  for (Operand* side : {&yes, &no}) {
    switch (type) {
      case Type::Law: side->value = as_law(context, side->value, side->span, "a delay"); break;
      case Type::Bool: side->value = as_condition(context, side->value, side->span); break;
      default: side->value = as_number(context, side->value, side->span);
    }
  }
  if (!yes.value.ok() || !no.value.ok()) return {};
  const std::optional<ir::Dimension> dimension = unify(context, yes.value, yes.span, no.value, no.span);
  if (!dimension || condition == ir::no_expr) return {};
  return {context.make(Op::If, type, {condition, yes.value.id, no.value.id}), *dimension};
}

bool has_index(const Expr& expr) {
  return expr.kind == Expr::Kind::Index || std::ranges::any_of(expr.operands, has_index);
}

/// Whether only one side need be lowered. A condition on `index`, or on what sizes the model, may guard an
/// index that is out of range on the other.
bool is_settled(const Context& context, const Value& condition, const Expr& expr) {
  if (!condition.ok() || expr.operands[0].kind == Expr::Kind::Boolean) return false;
  const ir::Node& node = context.node(condition);
  if (node.op == Op::Constant) return true;
  const auto is_structural = [&](int index) { return context.model.parameters[index].structural; };
  return node.reads == ir::reads_parameters && (has_index(expr.operands[1]) || has_index(expr.operands[2])) &&
         std::ranges::all_of(context.model.expressions.leaves(condition.id, Op::Parameter), is_structural);
}

Entity lower_if(Context& context, Scope& scope, const Expr& expr) {
  const Value condition = lower_condition(context, scope, expr.operands[0]);
  const Span span = expr.operands[0].span;
  if (is_settled(context, condition, expr)) {
    const std::optional<double> holds = constant_of(context, condition, span, "this condition");
    if (!holds) return {};
    note_skipped(context, expr.operands[*holds != 0 ? 2 : 1]);
    return lower_any(context, scope, expr.operands[*holds != 0 ? 1 : 2]);
  }
  const Entity yes = lower_any(context, scope, expr.operands[1]);
  const Entity no = lower_any(context, scope, expr.operands[2]);
  if (yes.kind == Entity::Kind::Invalid || no.kind == Entity::Kind::Invalid) return {};
  const auto is_text = [&](const Entity& side) { return context.type(side.value) == Type::Text; };
  if (yes.kind != Entity::Kind::Value || no.kind != Entity::Kind::Value || (is_text(yes) && is_text(no))) {
    const std::optional<double> holds =
        constant_of(context, condition, span, "a choice between texts, lists or parts");
    if (!holds) return {};
    return *holds != 0 ? yes : no;
  }
  return Entity::of(
      choose(context, condition.id, {yes.value, expr.operands[1].span}, {no.value, expr.operands[2].span}));
}

const Scope* machine_named(Context& context, Scope& scope, const Expr& expr) {
  const Entity entity = lower_entity(context, scope, expr);
  if (entity.kind == Entity::Kind::Part && entity.scope->machine >= 0) return entity.scope;
  if (entity.kind != Entity::Kind::Invalid) {
    context.error(expr.span, fmt::format("'by' needs a regime or a part with states, but '{}' is {}",
                                         expr.span.text(), describe(context, entity)));
  }
  return nullptr;
}

Value lower_by(Context& context, Scope& scope, const Expr& expr) {
  const Scope* machine = machine_named(context, scope, expr.operands[0]);
  std::vector<std::pair<ir::ExprId, Operand>> cases;
  std::optional<Operand> otherwise;
  std::vector<bool> covered(machine ? machine->state_names.size() : 0);
  bool ok = machine != nullptr;
  for (const Expr& item : std::span(expr.operands).subspan(1)) {
    const Operand value{lower(context, scope, item.operands[0]), item.operands[0].span};
    std::vector<ir::ExprId> conditions;
    for (const syntax::Word& label : item.labels) {
      const bool is_else = label.text == "else";
      const int state = machine && !is_else ? lower_state(context, *machine, label) : -1;
      if (is_else ? otherwise.has_value() : state >= 0 && covered[state]) {
        ok = context.error(label.span, fmt::format("'{}' is covered twice", label.text)).ok();
      } else if (is_else) {
        otherwise = value;
      } else if (state >= 0) {
        covered[state] = true;
        conditions.push_back(in_state(context, machine->machine, state));
      } else {
        ok = false;
      }
    }
    if (!conditions.empty()) cases.emplace_back(context.make(Op::Any, Type::Bool, conditions), value);
  }
  if (!ok) return {};
  if (!otherwise) {
    std::vector<std::string> missing;
    for (std::size_t state = 0; state < covered.size(); ++state) {
      if (!covered[state]) missing.push_back(machine->state_names[state]);
    }
    if (!missing.empty()) {
      return context.error(expr.span, fmt::format("'by' does not cover {}; add what is missing, or 'else'",
                                                  fmt::join(missing, ", ")));
    }
    otherwise = cases.back().second;
    cases.pop_back();
  }
  std::reverse(cases.begin(), cases.end());
  for (const auto& [condition, value] : cases)
    otherwise->value = choose(context, condition, value, *otherwise);
  return otherwise->value;
}

Value lower_text(Context& context, const Expr& expr) {
  if (!expr.labels.empty())
    return context.error(expr.span, "a unit or braces go with the name of a file, after 'from'");
  return {context.model.expressions.text(normalised_name(expr.word.text))};
}

Value lower_scalar(Context& context, Scope& scope, const Expr& expr) {
  switch (expr.kind) {
    case Expr::Kind::Number: return lower_number(context, scope, expr);
    case Expr::Kind::Boolean: return {context.model.expressions.truth(expr.number != 0)};
    case Expr::Kind::Prefix: return lower_prefix(context, scope, expr);
    case Expr::Kind::By: return lower_by(context, scope, expr);
    case Expr::Kind::Mixture: return lower_mixture(context, scope, expr);
    case Expr::Kind::Refused: return context.error(expr.span, expr.word.text);
    case Expr::Kind::Fit: return lower_fit(context, scope, expr);
    case Expr::Kind::Text: return lower_text(context, expr);
    case Expr::Kind::Range: return context.error(expr.span, "expected one value here, not a range");
    case Expr::Kind::Generator:
      return context.error(expr.span, "'for' stands only in count, sum, any, all, min and max, or in [ ]");
    default: throw std::logic_error("this syntax is no expression");
  }
}

Entity lower_unchecked(Context& context, Scope& scope, const Expr& expr) {
  switch (expr.kind) {
    case Expr::Kind::Name:
    case Expr::Kind::Member:
    case Expr::Kind::Index: return lower_entity(context, scope, expr);
    case Expr::Kind::Call: return lower_call(context, scope, expr);
    case Expr::Kind::Chain: return lower_chain(context, scope, expr);
    case Expr::Kind::If: return lower_if(context, scope, expr);
    case Expr::Kind::List: return lower_list(context, scope, expr);
    case Expr::Kind::Table: return lower_table(context, expr);
    default: return Entity::of(lower_scalar(context, scope, expr));
  }
}

}  // namespace

Value named_divisor(Context& context, Scope& scope, const Expr& number) {
  using Form = Expr::UnitForm;
  if (number.kind != Expr::Kind::Number || number.unit_form == Form::None || number.unit_form == Form::Times)
    return {};
  const syntax::Word& name = number.word;
  const bool gives_way = find_unit(name.text)->gives_way;
  if (gives_way && context.queries.is_inside() && context.queries.names.contains(name.text))
    return as_number(context, lower(context, scope, {Expr::Kind::Name, name.span, name}), name.span);
  const bool is_hidden = gives_way || number.unit_form == Form::SpacedPer || !context.model.has_units;
  return is_hidden ? value_named_like_unit(context, scope, name) : Value{};
}

Entity lower_any(Context& context, Scope& scope, const Expr& expr) {
  // Definitions nest deeper than any one line does, but what walks the tree must still fit on the stack.
  constexpr int depth_per_nesting = 10;
  // The evaluator walks a shared operand once for each use, so this bounds its time.
  constexpr float max_cost = 5e7;
  context.check_time();
  Entity entity = lower_unchecked(context, scope, expr);
  if (entity.kind != Entity::Kind::Value) return entity;
  if (context.node(entity.value).depth > depth_per_nesting * context.limits().nesting)
    return Entity::of(context.error(
        expr.span,
        fmt::format("this expression is nested too deeply once its definitions are written out; {}",
                    nesting_advice)));
  if (context.node(entity.value).cost > max_cost)
    return Entity::of(
        context.error(expr.span, "this expression is too large once its definitions are written out"));
  return entity;
}

Value lower(Context& context, Scope& scope, const Expr& expr) {
  return as_value(context, lower_any(context, scope, expr), expr);
}

Value lower_condition(Context& context, Scope& scope, const Expr& expr) {
  return as_condition(context, lower(context, scope, expr), expr.span);
}

Value lower_quantity(Context& context, Scope& scope, const Expr& expr, ir::Dimension wanted,
                     std::string_view what) {
  return as_quantity(context, lower(context, scope, expr), expr.span, wanted, what);
}

std::pair<Value, Value> lower_time_range(Context& context, Scope& scope, const Expr& expr) {
  if (expr.kind != Expr::Kind::Range)
    return {context.error(expr.span, "expected a range of times, 'a .. b'"), {}};
  return {lower_quantity(context, scope, expr.operands[0], context.laws.dimension, "the start of a range"),
          lower_quantity(context, scope, expr.operands[1], context.laws.dimension, "the end of a range")};
}

std::vector<ir::ExprId> lower_probabilities(Context& context, Scope& scope,
                                            const std::vector<const Expr*>& shares, Span whole) {
  std::vector<ir::ExprId> result;
  std::vector<ir::ExprId> given;
  std::optional<std::size_t> rest;
  bool ok = true;
  for (const Expr* share : shares) {
    if (share->kind == Expr::Kind::Else) {
      if (rest) ok = context.error(share->span, "only one 'else' can take the rest").ok();
      rest = result.size();
      result.push_back(ir::no_expr);
      continue;
    }
    Value value = lower_quantity(context, scope, *share, plain, "a probability");
    if (value.ok() && context.node(value).op == Op::Constant) {
      const double literal = context.node(value).value;
      if (literal < -ir::probability_slack || literal > 1 + ir::probability_slack) {
        value = reject(context, {.cell = value.cell}, share->span,
                       fmt::format("a probability lies in 0 .. 1, but this is {}{:.12g}",
                                   literal < 0 ? "negative: " : "", literal));
      }
    }
    ok &= value.ok();
    result.push_back(value.id);
    given.push_back(value.id);
  }
  if (!ok) return {};
  const ir::ExprId sum = context.make(Op::Sum, Type::Real, given);
  if (const ir::Node& node = context.model.expressions[sum]; node.op == Op::Constant) {
    if (node.value > 1 + ir::probability_slack || (!rest && node.value < 1 - ir::probability_slack)) {
      context.error(whole, fmt::format("the probabilities sum to {:.12g}, not 1", node.value));
      return {};
    }
  }
  if (rest) {
    // Rounding must not open a branch that the others leave no room for.
    const ir::ExprId left =
        context.make(Op::Sum, Type::Real, {context.constant(1), negated(context, {sum}).id});
    const ir::ExprId is_noise =
        context.make(Op::Less, Type::Bool, {left, context.constant(0x1p-52 * (given.size() - 1.0))});
    result[*rest] = given.size() < 2
                        ? context.make(Op::Max, Type::Real, {left, context.constant(0)})
                        : context.make(Op::If, Type::Real, {is_noise, context.constant(0), left});
  }
  return result;
}

ir::ExprId in_state(Context& context, int machine, int state) {
  return context.make(
      Op::Equal, Type::Bool,
      {context.model.expressions.leaf(Op::Variable, Type::Int, machine), context.constant(state, Type::Int)});
}

}  // namespace rel::front
