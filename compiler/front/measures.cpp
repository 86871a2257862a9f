#include "front/measures.h"

#include <fmt/core.h>

#include <algorithm>

#include "front/calls.h"
#include "front/checks.h"
#include "front/expressions.h"
#include "front/names.h"
#include "front/trees.h"
#include "ir/operations.h"
#include "scoped.h"

namespace rel::front {
namespace {

using ir::MeasureKind;
using syntax::Expr;

enum class Subject { Condition, Number, Reward, Transition };
enum class Times { None, Instant, Range };

struct Signature {
  std::string_view name;
  MeasureKind kind;
  Subject subject;
  Times times;
  /// The power of time that the measure adds to its subject's.
  int power;
};

constexpr std::array<Signature, 19> signatures = {{
    {"steady", MeasureKind::Steady, Subject::Reward, Times::None, 0},
    {"at", MeasureKind::At, Subject::Number, Times::Instant, 0},
    {"average", MeasureKind::Average, Subject::Reward, Times::Range, 0},
    {"total", MeasureKind::Total, Subject::Reward, Times::Range, 1},
    {"lowest", MeasureKind::Lowest, Subject::Number, Times::Range, 0},
    {"highest", MeasureKind::Highest, Subject::Number, Times::Range, 0},
    {"reliability", MeasureKind::Reliability, Subject::Condition, Times::Instant, 0},
    {"unreliability", MeasureKind::Unreliability, Subject::Condition, Times::Instant, 0},
    {"mttf", MeasureKind::Mttf, Subject::Condition, Times::None, 1},
    {"mut", MeasureKind::Mut, Subject::Condition, Times::None, 1},
    {"mdt", MeasureKind::Mdt, Subject::Condition, Times::None, 1},
    {"failure_frequency", MeasureKind::FailureFrequency, Subject::Condition, Times::None, -1},
    {"operational", MeasureKind::Operational, Subject::Condition, Times::Instant, 0},
    {"frequency", MeasureKind::Steady, Subject::Transition, Times::None, 0},
    {"firings", MeasureKind::Total, Subject::Transition, Times::Range, 1},
    {"failures", MeasureKind::Failures, Subject::Condition, Times::Range, 0},
    {"reach", MeasureKind::Reach, Subject::Condition, Times::None, 0},
    {syntax::until_measure, MeasureKind::Until, Subject::Condition, Times::Range, 0},
    {syntax::earned_until_measure, MeasureKind::EarnedUntil, Subject::Reward, Times::None, 1},
}};

Value lower_subject(Context& context, Scope& scope, const Signature& signature, const Expr& expr) {
  if (signature.subject == Subject::Condition) return lower_condition(context, scope, expr);
  if (signature.subject == Subject::Transition) {
    const auto transitions = lower_transition_names(context, scope, expr);
    if (!transitions) return {};
    Value count{context.constant(0), context.dimension(of_rate)};
    for (const int transition : *transitions) count.impulses.push_back({transition, context.constant(1)});
    return count;
  }
  Value value = lower(context, scope, expr);
  if (!value.ok() || context.type(value) == ir::Type::Bool) return value;
  return signature.subject == Subject::Reward && !value.impulses.empty()
             ? value
             : as_number(context, value, expr.span);
}

int impulse_set(Context& context, const std::vector<ir::Impulse>& impulses) {
  if (impulses.empty()) return -1;
  auto& sets = context.model.impulse_sets;
  const auto index = std::find(sets.begin(), sets.end(), impulses) - sets.begin();
  if (index == std::ssize(sets)) sets.push_back(impulses);
  return static_cast<int>(index);
}

const char* formal_of(Subject subject) {
  switch (subject) {
    case Subject::Condition: return "up";
    case Subject::Transition: return "name";
    default: return "x";
  }
}

std::vector<std::string> formals_of(const Signature& signature) {
  if (signature.kind == MeasureKind::Reach) return {"goal", "within", "avoiding"};
  std::vector<std::string> formals{formal_of(signature.subject)};
  if (signature.times != Times::None) formals.emplace_back(signature.times == Times::Range ? "range" : "t");
  if (signature.kind == MeasureKind::Until || signature.kind == MeasureKind::EarnedUntil)
    formals.emplace_back("avoiding");
  if (signature.kind == MeasureKind::Total) formals.emplace_back("discount");
  return formals;
}

Value lower_discount(Context& context, Scope& scope, const Expr& expr) {
  constexpr std::string_view what = "the discount rate";
  return not_negative(context,
                      as_fixed(context, lower_quantity(context, scope, expr, of_rate, what), expr.span, what),
                      expr.span, what);
}

ir::ExprId discounted(Context& context, ir::ExprId value, ir::ExprId rate) {
  using ir::Op;
  constexpr ir::Type real = ir::Type::Real;
  const ir::ExprId time = context.model.expressions.leaf(Op::Time, real);
  const ir::ExprId exponent =
      context.make(Op::Multiply, real, {context.make(Op::Negate, real, {rate}), time});
  return context.make(Op::Multiply, real,
                      {value, context.make(Op::Math, real, {exponent}, ir::find_math_function("exp"))});
}

Value lower_known_measure(Context& context, Scope& scope, const Expr& call, const Signature& signature) {
  if (!context.queries.is_inside()) {
    return context.error(call.word.span,
                         fmt::format("'{}' is a measure, which can stand only in the arithmetic of a "
                                     "query or a requirement",
                                     signature.name));
  }
  const Scoped inside_measure(context.queries.current, no_query);
  const bool is_reach = signature.kind == MeasureKind::Reach;
  if (is_reach && call.operands.size() > 1 && call.labels[1].text.empty()) {
    return context.error(call.operands[1].span, "name this argument 'within:' or 'avoiding:'");
  }
  const std::vector<std::string> formals = formals_of(signature);
  const bool may_discount = formals.back() == "discount";
  if (may_discount && call.operands.size() == formals.size() && call.labels.back().text.empty())
    return context.error(call.operands.back().span,
                         "a third argument must be named, as in 'discount: 6%/yr'");
  const auto arguments = match_arguments(
      context, call, formals, formals.back() == "avoiding" ? 1 : formals.size() - (may_discount ? 1 : 0));
  if (!arguments) return {};

  const Value subject = lower_subject(context, scope, signature, *arguments->front());
  ir::Measure measure{signature.kind, call.span, subject.id};
  bool ok = subject.ok();
  const auto keep = [&](const Value& value) {
    ok &= value.ok();
    return value.id;
  };
  if (const Expr* when = is_reach || signature.times != Times::None ? (*arguments)[1] : nullptr) {
    const auto fixed = [&](const Value& time) {
      return keep(not_negative(context, as_fixed(context, time, when->span, "the time of a measure"),
                               when->span, "a time"));
    };
    if (signature.times == Times::Range) {
      const auto [from, to] = lower_time_range(context, scope, *when);
      measure.from = fixed(from);
      measure.to = fixed(to);
    } else {
      measure.to = fixed(lower_quantity(context, scope, *when, of_time, "the time"));
    }
  }
  if (formals.back() == "avoiding" && arguments->back())
    measure.avoiding = keep(lower_condition(context, scope, *arguments->back()));
  if (may_discount && arguments->back())
    measure.discount = keep(lower_discount(context, scope, *arguments->back()));
  if (!ok) return {};
  if (measure.discount != ir::no_expr && context.node(subject).flows)
    measure.discounted_subject = discounted(context, subject.id, measure.discount);

  measure.impulses = impulse_set(context, subject.impulses);
  if (!check_tree_histories(context, measure, false)) return {};
  const bool is_mean = signature.power == 0 && signature.kind != MeasureKind::Failures;
  measure.is_probability = context.type(subject) == ir::Type::Bool && is_mean;
  measure.is_plain_number =
      !measure.is_probability && is_mean && measure.impulses < 0 && subject.dimension.fits(plain);
  context.model.measures.push_back(measure);
  const auto index = static_cast<int>(context.model.measures.size()) - 1;
  return {context.model.expressions.leaf(ir::Op::Measure, ir::Type::Real, index),
          context.dimension({subject.dimension.power + signature.power})};
}

}  // namespace

std::optional<Value> lower_measure(Context& context, Scope& scope, const Expr& call) {
  for (const Signature& signature : signatures) {
    if (signature.name == call.word.text) return lower_known_measure(context, scope, call, signature);
  }
  return std::nullopt;
}

Value lower_blame(Context& context, Scope& scope, const Expr& call) {
  const std::string_view name = call.operands.size() > 1 ? "average" : "steady";
  Value value =
      lower_known_measure(context, scope, call, *std::ranges::find(signatures, name, &Signature::name));
  if (!value.ok()) return value;
  // Every state graph has room for every set.
  constexpr std::size_t most_earners = 1000;
  ir::Measure& measure = context.model.measures.back();
  measure.is_blamed = true;
  if (measure.impulses < 0) return value;
  std::map<std::string, std::vector<ir::Impulse>> by_part;
  for (const ir::Impulse& impulse : context.model.impulse_sets[measure.impulses])
    by_part[context.model.transitions[impulse.transition].part].push_back(impulse);
  if (by_part.size() > most_earners)
    return context.error(call.span,
                         fmt::format("more than {} parts earn this reward at firings", most_earners));
  for (const auto& [part, impulses] : by_part)
    measure.impulses_by_part.push_back(impulse_set(context, impulses));
  return value;
}

}  // namespace rel::front
