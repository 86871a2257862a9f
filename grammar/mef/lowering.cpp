#include "mef/lowering.h"

#include <fmt/core.h>

namespace rel::mef {

using syntax::Expr;

Expr Lowering::shared(Expr expr) {
  if (expr.operands.empty()) return expr;
  const syntax::Word name = derived_name("_term", expr.span);
  add(name.span, syntax::Let{name, std::move(expr)});
  return Builder{name.span}.name(name.text);
}

Expr Lowering::checked(Expr expr, const Range& range) {
  const std::optional<double> value = literal(expr);
  if (!value && guard) {
    const Builder at{expr.span};
    add(expr.span,
        syntax::Check{at.choice(*guard, expr, at.number(range.low)), range.low, range.high, range.rule});
    return expr;
  }
  if (!value) add(expr.span, syntax::Check{expr, range.low, range.high, range.rule});
  if (value && (*value < range.low || *value > range.high))
    throw ModelError(expr.span, fmt::format("{}, but this is {}", range.rule, *value));
  return expr;
}

Traits Lowering::traits_of(const Element& expression) const {
  if (expression.name == "parameter") return lowered[expression.target].traits;
  Traits traits{.reads_mission = expression.name == "system-mission-time",
                .is_uncertain = expression.name.ends_with("-deviate") || expression.name == "histogram"};
  if (traits.reads_mission) traits.units = in_hours;
  for (const Element& child : expression.children) {
    const Traits inner = traits_of(child);
    traits.reads_mission |= inner.reads_mission;
    traits.is_uncertain |= inner.is_uncertain;
    traits.units |= inner.units;
  }
  return traits;
}

const Element& Lowering::origin_of(const Element& expression) const {
  const Element* origin = expression.name == "parameter" ? lowered[expression.target].origin : nullptr;
  return origin ? *origin : expression;
}

}  // namespace rel::mef
