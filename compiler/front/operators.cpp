#include "front/operators.h"

#include <fmt/core.h>

#include <algorithm>

#include "front/checks.h"
#include "front/expressions.h"
#include "front/levels.h"
#include "front/lists.h"
#include "front/names.h"
#include "front/outcomes.h"
#include "front/tables.h"

namespace rel::front {
namespace {

using ir::Op;
using ir::Type;
using syntax::Expr;

/// Checks for a number, but lets a reward through: rewards may be added and scaled.
Value as_linear(Context& context, const Operand& operand) {
  return operand.value.impulses.empty() ? as_number(context, operand.value, operand.span) : operand.value;
}

Type arithmetic_type(const Context& context, const Value& a, const Value& b) {
  return context.type(a) == Type::Int && context.type(b) == Type::Int ? Type::Int : Type::Real;
}

Value multiply(Context& context, Op op, const Operand& left, const Operand& right, int rules = 0) {
  const bool scales_right = op == Op::Multiply && left.value.impulses.empty();
  const Value a = as_linear(context, left);
  const Value b = scales_right ? as_linear(context, right) : as_number(context, right.value, right.span);
  if (!a.ok() || !b.ok()) return {};
  if (ir::fault_at_zero(op, rules) != ir::Fault::None && context.model.expressions.is_constant(b.id, 0) &&
      (right.span.text() == "0" || b.cell)) {
    return reject(context, {.cell = b.cell}, right.span, "division by zero");
  }
  Value result{
      context.make(op, op == Op::Divide ? Type::Real : arithmetic_type(context, a, b), {a.id, b.id}, rules)};
  result.dimension = a.dimension.any || b.dimension.any
                         ? ir::Dimension{.any = true}
                         : ir::Dimension{a.dimension.power + (op == Op::Divide ? -1 : 1) * b.dimension.power};
  for (const ir::Impulse& impulse : a.impulses) {
    result.impulses.push_back({impulse.transition, context.make(op, Type::Real, {impulse.amount, b.id})});
  }
  for (const ir::Impulse& impulse : b.impulses) {
    result.impulses.push_back({impulse.transition, context.make(op, Type::Real, {a.id, impulse.amount})});
  }
  return result;
}

Value remainder(Context& context, const Operand& left, const Operand& right, int rules = 0) {
  const Value a = as_number(context, left.value, left.span);
  const Value b = as_number(context, right.value, right.span);
  const auto dimension = a.ok() && b.ok() ? unify(context, a, left.span, b, right.span) : std::nullopt;
  if (!dimension) return {};
  return {context.make(Op::Mod, arithmetic_type(context, a, b), {a.id, b.id}, rules), *dimension};
}

bool is_product(std::string_view sign) {
  return sign == "*" || sign == "/" || sign == "mod" || sign == syntax::prism_divide ||
         sign == syntax::prism_mod || sign == syntax::prism_integer_power;
}

Value product_step(Context& context, std::string_view sign, const Operand& left, const Operand& right) {
  if (sign == "*") return multiply(context, Op::Multiply, left, right);
  if (sign == "/") return multiply(context, Op::Divide, left, right);
  if (sign == "mod") return remainder(context, left, right);
  if (sign == syntax::prism_divide) return multiply(context, Op::Divide, left, right, ir::prism_rules);
  if (sign == syntax::prism_mod) return remainder(context, left, right, ir::prism_rules);
  return raise(context, left, right, ir::prism_rules);
}

std::vector<Operand> quotient_of(Context& context, Scope& scope, const Expr& expr);

std::vector<Operand> power_as_quotient(Context& context, Scope& scope, const Expr& power) {
  const Expr& base = power.operands[0];
  std::vector<Operand> terms = quotient_of(context, scope, base);
  const std::vector<Operand> exponent = quotient_of(context, scope, power.operands[1]);
  if (terms.size() == 1 && base.kind == Expr::Kind::Number && base.unit_form != Expr::UnitForm::None &&
      base.number != 1 && !base.is_bracketed && terms[0].value.dimension != plain) {
    context.diagnostics->warning(
        power.labels[0].span,
        fmt::format("this raises all of '{}' to the power, the number too; add brackets to confirm",
                    base.span.text()));
  }
  terms.back() = {raise(context, terms.back(), exponent[0]), terms.back().span.through(exponent[0].span)};
  terms.insert(terms.end(), exponent.begin() + 1, exponent.end());
  return terms;
}

/// An operand of a product as a dividend and its divisors. The grammar takes `4 / d` for one number with a
/// unit; where `d` is a value of the model's, that `/` must bind like any other, as in `8 / 4 / d ^ 2`.
std::vector<Operand> quotient_of(Context& context, Scope& scope, const Expr& expr) {
  if (expr.is_bracketed) return {{lower(context, scope, expr), expr.span}};
  if (expr.kind == Expr::Kind::Chain && expr.labels[0].text == "^")
    return power_as_quotient(context, scope, expr);
  if (expr.kind == Expr::Kind::Prefix && expr.word.text != "not") {
    std::vector<Operand> terms = quotient_of(context, scope, expr.operands[0]);
    const Value number = as_linear(context, terms[0]);
    terms[0] = {expr.word.text == "-" ? negated(context, number) : number, expr.span.through(terms[0].span)};
    return terms;
  }
  const Value divisor = named_divisor(context, scope, expr);
  if (!divisor.ok()) return {{lower(context, scope, expr), expr.span}};
  return {{{context.constant(expr.number)}, expr.span}, {divisor, expr.word.span}};
}

Value lower_product(Context& context, Scope& scope, const Expr& expr) {
  const bool is_power = expr.labels[0].text == "^";
  std::optional<Operand> product;
  for (std::size_t i = 0; i < (is_power ? 1 : expr.operands.size()); ++i) {
    std::string_view sign = i == 0 ? "" : std::string_view(expr.labels[i - 1].text);
    for (const Operand& term :
         is_power ? power_as_quotient(context, scope, expr) : quotient_of(context, scope, expr.operands[i])) {
      product = product
                    ? Operand{product_step(context, sign, *product, term), product->span.through(term.span)}
                    : term;
      sign = "/";
    }
  }
  return product->value;
}

/// For `>` and `>=`, that of the operands in the other order.
Op comparison_of(std::string_view sign) {
  if (sign == "==") return Op::Equal;
  if (sign == "!=") return Op::NotEqual;
  return sign.size() == 1 ? Op::Less : Op::LessEqual;
}

/// Nothing unless one side is a text and the other has one.
std::optional<Value> compare_texts(Context& context, std::string_view sign, const Operand& left,
                                   const Operand& right) {
  if (!right.value.ok() ||
      (context.type(left.value) != Type::Text && context.type(right.value) != Type::Text))
    return std::nullopt;
  const std::optional<std::string> a = text_in(context, left.value);
  const std::optional<std::string> b = text_in(context, right.value);
  if (!a || !b) return std::nullopt;
  if (const ir::Table::Cell* cell = left.value.cell ? left.value.cell : right.value.cell;
      cell && a != b && (case_folded(*a) == case_folded(*b) || look_alike(*a, *b))) {
    context.diagnostics->warning(
        cell->span,
        cell->message(fmt::format(
            "'{}' and '{}' differ only in letter case or in letters that look alike, and so are not equal",
            *a, *b)));
  }
  if (sign == "==" || sign == "!=") return Value{context.model.expressions.truth((a == b) == (sign == "=="))};
  if (left.value.cell || right.value.cell) return std::nullopt;
  return context.error(left.span.through(right.span), "texts are compared only with '==' and '!='");
}

Value compare(Context& context, std::string_view sign, const Operand& left, const Operand& right) {
  if (!left.value.ok()) return {};
  if (const std::optional<Value> of_texts = compare_texts(context, sign, left, right)) return *of_texts;
  const bool of_conditions =
      (sign == "==" || sign == "!=") &&
      (context.type(left.value) == Type::Bool ||
       (left.value.cell && right.value.ok() && context.type(right.value) == Type::Bool));
  const auto check = [&](const Operand& side) {
    return of_conditions ? as_condition(context, side.value, side.span)
                         : as_number(context, side.value, side.span);
  };
  const Value a = check(left);
  const Value b = check(right);
  if (!a.ok() || !b.ok() || !unify(context, a, left.span, b, right.span)) return {};
  note_compared_mean(context, a, left.span);
  note_compared_mean(context, b, right.span);
  const Op op = comparison_of(sign);
  const auto [first, second] = sign[0] == '>' ? std::pair(b.id, a.id) : std::pair(a.id, b.id);
  const std::optional<ir::ExprId> of_level =
      compare_level(context, op, first, second, left.span.through(right.span));
  return {of_level ? *of_level : context.make(op, Type::Bool, {first, second})};
}

Value join_conditions(Context& context, Op op, const std::vector<Operand>& operands) {
  std::vector<ir::ExprId> ids;
  for (const Operand& operand : operands) {
    if (const Value condition = as_condition(context, operand.value, operand.span); condition.ok())
      ids.push_back(condition.id);
  }
  return ids.size() == operands.size() ? Value{context.make(op, Type::Bool, ids)} : Value{};
}

/// The x of `1 - exp(x)`, which engineers write for small chances and which would lose its digits as written.
const Expr* exponent_subtracted_from_one(Scope& scope, const Expr& chain) {
  const Expr& one = chain.operands[0];
  const Expr& call = chain.operands.back();
  Scope* holder = &scope;
  const bool matches = chain.operands.size() == 2 && chain.labels[0].text == "-" &&
                       one.kind == Expr::Kind::Number && one.number == 1 &&
                       one.unit_form == Expr::UnitForm::None && call.kind == Expr::Kind::Call &&
                       call.word.text == "exp" && call.operands.size() == 1 && call.labels[0].text.empty() &&
                       !find_symbol(holder, "exp");
  return matches ? call.operands.data() : nullptr;
}

Entity lower_sum(Context& context, Scope& scope, const Expr& expr) {
  if (const Expr* exponent = exponent_subtracted_from_one(scope, expr)) {
    const Value x = lower_quantity(context, scope, *exponent, plain, "the argument of exp");
    if (!x.ok()) return {};
    return Entity::of(
        negated(context, {context.make(Op::Math, Type::Real, {x.id}, ir::find_math_function("expm1"))}));
  }
  std::vector<Entity> terms;
  terms.reserve(expr.operands.size());
  for (const Expr& operand : expr.operands) terms.push_back(lower_any(context, scope, operand));
  if (std::ranges::any_of(terms, &Entity::is_list)) return concatenate(context, terms, expr);
  std::vector<Operand> operands;
  for (std::size_t i = 0; i < terms.size(); ++i) {
    Operand& term =
        operands.emplace_back(Operand{as_value(context, terms[i], expr.operands[i]), expr.operands[i].span});
    if (i > 0 && expr.labels[i - 1].text == "-") term.value = negated(context, as_linear(context, term));
  }
  return Entity::of(add_all(context, operands));
}

}  // namespace

Value negated(Context& context, const Value& value) {
  if (!value.ok()) return {};
  Value result{context.make(Op::Negate, context.type(value), {value.id}), value.dimension};
  for (const ir::Impulse& impulse : value.impulses) {
    result.impulses.push_back({impulse.transition, context.make(Op::Negate, Type::Real, {impulse.amount})});
  }
  return result;
}

Value add_all(Context& context, const std::vector<Operand>& terms) {
  Value sum{.dimension = {.any = true}};
  Span leader;
  Type type = Type::Int;
  std::vector<ir::ExprId> ids;
  for (const Operand& term : terms) {
    const Value value = as_linear(context, term);
    const auto dimension = value.ok() ? unify(context, sum, leader, value, term.span) : std::nullopt;
    if (!dimension) continue;
    if (sum.dimension.any) leader = term.span;
    sum.dimension = *dimension;
    if (context.type(value) == Type::Real) type = Type::Real;
    ids.push_back(value.id);
    sum.impulses.insert(sum.impulses.end(), value.impulses.begin(), value.impulses.end());
  }
  if (ids.size() != terms.size()) return {};
  sum.id = context.make(Op::Sum, type, std::move(ids));
  return sum;
}

Value raise(Context& context, const Operand& base, const Operand& exponent, int rules) {
  const Value a = as_number(context, base.value, base.span);
  const bool has_unit = exponent.value.ok() && !exponent.value.dimension.fits(plain);
  if (has_unit && base.span.text() == "10")
    return context.error(exponent.span, "an exponent must have no unit; write a number such as 2e-3/h");
  const Value b = as_quantity(context, exponent.value, exponent.span, plain, "an exponent");
  if (!a.ok() || !b.ok()) return {};
  const bool stays_whole = arithmetic_type(context, a, b) == Type::Int &&
                           context.node(b).op == Op::Constant && context.node(b).value >= 0 &&
                           context.node(b).value <= 3;
  Value result{context.make(Op::Power, stays_whole ? Type::Int : Type::Real, {a.id, b.id}, rules)};
  if (a.dimension.fits(plain)) return result;
  const std::optional<double> power =
      constant_of(context, b, exponent.span, "the exponent of a value with a unit");
  if (!power) return {};
  result.dimension = {a.dimension.power * *power};
  return result;
}

Value lower_prefix(Context& context, Scope& scope, const Expr& expr) {
  const Expr& operand = expr.operands[0];
  if (expr.word.text == "not") {
    const Value condition = lower_condition(context, scope, operand);
    return condition.ok() ? Value{context.make(Op::Not, Type::Bool, {condition.id})} : Value{};
  }
  const Value number = as_linear(context, {lower(context, scope, operand), operand.span});
  return expr.word.text == "-" ? negated(context, number) : number;
}

Entity lower_chain(Context& context, Scope& scope, const Expr& expr) {
  const std::string& sign = expr.labels[0].text;
  if (sign == "+" || sign == "-") return lower_sum(context, scope, expr);
  if (sign == "^" || is_product(sign)) return Entity::of(lower_product(context, scope, expr));
  std::vector<Operand> operands;
  operands.reserve(expr.operands.size());
  for (const Expr& operand : expr.operands)
    operands.push_back({lower(context, scope, operand), operand.span});
  if (sign == "and" || sign == "or")
    return Entity::of(join_conditions(context, sign == "and" ? Op::All : Op::Any, operands));
  return Entity::of(compare(context, sign, operands[0], operands[1]));
}

}  // namespace rel::front
