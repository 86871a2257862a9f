#pragma once

// Arithmetic, comparisons and logic, with their units.

#include "front/context.h"

namespace rel::front {

struct Operand {
  Value value;
  Span span;
};
Entity lower_chain(Context& context, Scope& scope, const syntax::Expr& expr);
Value lower_prefix(Context& context, Scope& scope, const syntax::Expr& expr);
Value add_all(Context& context, const std::vector<Operand>& terms);
Value raise(Context& context, const Operand& base, const Operand& exponent, int rules = 0);
Value negated(Context& context, const Value& value);

}  // namespace rel::front
