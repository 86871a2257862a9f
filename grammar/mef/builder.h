#pragma once

#include <utility>

#include "syntax.h"

namespace rel::mef {

using Exprs = std::vector<syntax::Expr>;

/// Unlike braces, it moves its arguments.
template <class... Operands>
Exprs list(Operands&&... operands) {
  Exprs all;
  all.reserve(sizeof...(operands));
  (all.push_back(std::forward<Operands>(operands)), ...);
  return all;
}

/// Makes Rel's expressions, all at one place of the file.
struct Builder {
  using Expr = syntax::Expr;

  Span span;

  /// A real, so that no study takes a parameter for a count.
  Expr number(double value) const { return {.span = span, .number = value}; }
  Expr whole(double value) const { return {.span = span, .number = value, .integer = true}; }
  Expr truth(bool value) const {
    return {.kind = Expr::Kind::Boolean, .span = span, .number = value ? 1.0 : 0.0};
  }
  Expr one(std::string_view unit) const;
  Expr name(const std::string& text) const { return {Expr::Kind::Name, span, {text, span}}; }
  Expr member(Expr owner, const std::string& text) const;
  /// The last arguments take the `names`.
  Expr call(std::string_view callee, Exprs arguments, std::initializer_list<const char*> names = {}) const;
  Expr prefix(const char* sign, Expr operand) const;
  /// A lone operand stands for itself.
  Expr chain(const char* sign, Exprs operands) const;
  Expr binary(Expr left, const char* sign, Expr right) const {
    return chain(sign, list(std::move(left), std::move(right)));
  }
  Expr choice(Expr condition, Expr yes, Expr no) const;
};

/// The value of a literal.
inline std::optional<double> literal(const syntax::Expr& expr) {
  const bool is_literal =
      expr.kind == syntax::Expr::Kind::Number && expr.unit_form == syntax::Expr::UnitForm::None;
  return is_literal ? std::optional(expr.number) : std::nullopt;
}

}  // namespace rel::mef
