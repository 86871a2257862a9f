#include "mef/builder.h"

namespace rel::mef {

using syntax::Expr;

Expr Builder::one(std::string_view unit) const {
  return {.span = span, .word = {std::string(unit), span}, .number = 1, .unit_form = Expr::UnitForm::Times};
}

Expr Builder::member(Expr owner, const std::string& text) const {
  return {.kind = Expr::Kind::Member, .span = span, .word = {text, span}, .operands = list(std::move(owner))};
}

Expr Builder::call(std::string_view callee, Exprs arguments, std::initializer_list<const char*> names) const {
  std::vector<syntax::Word> labels(arguments.size() - names.size());
  for (const char* label : names) labels.push_back({label, span});
  return {.kind = Expr::Kind::Call,
          .span = span,
          .word = {std::string(callee), span},
          .operands = std::move(arguments),
          .labels = std::move(labels)};
}

Expr Builder::prefix(const char* sign, Expr operand) const {
  return {
      .kind = Expr::Kind::Prefix, .span = span, .word = {sign, span}, .operands = list(std::move(operand))};
}

Expr Builder::chain(const char* sign, Exprs operands) const {
  if (operands.size() == 1) return std::move(operands[0]);
  std::vector<syntax::Word> signs(operands.size() - 1, {sign, span});
  return {.kind = Expr::Kind::Chain,
          .span = span,
          .is_bracketed = true,
          .operands = std::move(operands),
          .labels = std::move(signs)};
}

Expr Builder::choice(Expr condition, Expr yes, Expr no) const {
  return {.kind = Expr::Kind::If,
          .span = span,
          .operands = list(std::move(condition), std::move(yes), std::move(no))};
}

}  // namespace rel::mef
