#pragma once

// Types and units. Each check gives the value back, or reports an error and gives one that is not `ok`.
// `what` names the place, as in "a rate".

#include "front/context.h"

namespace rel::front {

std::string describe(const Context& context, const Value& value);
/// Reports what is wrong with a value. One from a table is reported at its cell.
Value reject(Context& context, const Value& value, Span span, std::string message);
Value as_value(Context& context, const Entity& entity, const syntax::Expr& expr);
Value as_condition(Context& context, const Value& value, Span span);
Value as_number(Context& context, const Value& value, Span span);
Value as_quantity(Context& context, const Value& value, Span span, ir::Dimension wanted,
                  std::string_view what);
/// Refuses a negative literal; any other value is checked when it is used.
Value not_negative(Context& context, const Value& value, Span span, std::string_view what);
Value as_law(Context& context, const Value& value, Span span, std::string_view what);
/// Refuses a value that reads the state, the time or a measure.
Value as_fixed(Context& context, const Value& value, Span span, std::string_view what);
/// The common dimension of two values, or nothing after an error that marks both.
std::optional<ir::Dimension> unify(Context& context, const Value& a, Span a_span, const Value& b,
                                   Span b_span);
/// Evaluates now, and marks the parameters that it reads as structural.
std::optional<double> constant_of(Context& context, const Value& value, Span span, std::string_view what);
/// For the comma before an item of a list that would be valid with an item fewer, as in `min(0,5, x)`.
void warn_of_decimal_comma(Context& context, const syntax::Expr& item);
/// The same for the items from `first` on, unless no comma of the list has a space after it.
void warn_of_decimal_commas(Context& context, const std::vector<syntax::Expr>& items, std::size_t first = 1);
std::optional<int> whole_number_of(Context& context, const Value& value, Span span, std::string_view what);
std::optional<int> lower_whole_number(Context& context, Scope& scope, const syntax::Expr& expr,
                                      std::string_view what);

}  // namespace rel::front
