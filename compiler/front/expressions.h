#pragma once

// Lowers an expression of any kind: checks it, and adds it to the model's pool.

#include "front/context.h"

namespace rel::front {

/// Where a list, a row or a part may stand as well as a value.
Entity lower_any(Context& context, Scope& scope, const syntax::Expr& expr);
Value lower(Context& context, Scope& scope, const syntax::Expr& expr);
Value lower_condition(Context& context, Scope& scope, const syntax::Expr& expr);
Value lower_quantity(Context& context, Scope& scope, const syntax::Expr& expr, ir::Dimension wanted,
                     std::string_view what);
/// The two ends of `a .. b`, as times.
std::pair<Value, Value> lower_time_range(Context& context, Scope& scope, const syntax::Expr& expr);
/// Probabilities, of which one may be `else`. Empty after an error.
std::vector<ir::ExprId> lower_probabilities(Context& context, Scope& scope,
                                            const std::vector<const syntax::Expr*>& shares, Span whole);
/// For a number such as `1 / h`: the value of the model's that the name stands for, if it is not the unit.
Value named_divisor(Context& context, Scope& scope, const syntax::Expr& number);
ir::ExprId in_state(Context& context, int machine, int state);

}  // namespace rel::front
