#include "mef/expressions.h"

#include <fmt/core.h>

#include <numbers>

#include "mef/built_ins.h"
#include "mef/deviates.h"
#include "mef/parameters.h"

namespace rel::mef {
namespace {

using syntax::Expr;

/// Null if the element has none of these names.
const char* sign_of(const Element& element,
                    std::initializer_list<std::pair<std::string_view, const char*>> signs) {
  for (const auto& [name, sign] : signs) {
    if (name == element.name) return sign;
  }
  return nullptr;
}

const char* comparison_sign(const Element& element) {
  return sign_of(element,
                 {{"eq", "=="}, {"df", "!="}, {"lt", "<"}, {"gt", ">"}, {"leq", "<="}, {"geq", ">="}});
}

Exprs operands_of(Lowering& lowering, const Element& element, std::size_t least, std::size_t most,
                  Expr (*lower)(Lowering&, const Element&) = lower_number) {
  element.expect(least, most);
  Exprs operands;
  for (const Element& child : element.children) operands.push_back(lower(lowering, child));
  return operands;
}

/// A condition, and the value if that is the first to hold.
using Case = std::pair<const Element*, const Element*>;

Expr lower_cases(Lowering& lowering, const Builder& at, const std::vector<Case>& cases,
                 const Element& otherwise) {
  const std::optional<Expr> outer = lowering.guard;
  const auto within = [&](const std::optional<Expr>& guard, Expr condition) {
    return lowering.shared(guard ? at.binary(*guard, "and", std::move(condition)) : std::move(condition));
  };
  std::vector<std::pair<Expr, Expr>> lowered;
  for (const auto& [condition, value] : cases) {
    const std::optional<Expr> reached = lowering.guard;
    const Expr holds = lowering.shared(lower_condition(lowering, *condition));
    lowering.guard = within(reached, holds);
    lowered.emplace_back(holds, lower_number(lowering, *value));
    lowering.guard = within(reached, at.prefix("not", holds));
  }
  Expr rest = lower_number(lowering, otherwise);
  lowering.guard = outer;
  // The names keep the expression shallow, however many cases there are.
  for (; !lowered.empty(); lowered.pop_back())
    rest = at.choice(std::move(lowered.back().first), std::move(lowered.back().second),
                     lowering.shared(std::move(rest)));
  return rest;
}

Expr lower_switch(Lowering& lowering, const Element& element) {
  element.expect(1, Element::any_number);
  std::vector<Case> cases;
  for (auto item = element.children.begin(); item + 1 != element.children.end(); ++item) {
    if (item->name != "case") item->refuse("<case>");
    item->expect(2, 2);
    cases.emplace_back(&item->children.front(), &item->children.back());
  }
  return lower_cases(lowering, Builder{element.span}, cases, element.children.back());
}

Expr lower_operation(Lowering& lowering, const Element& element) {
  const Builder at{element.span};
  const auto operands = [&](std::size_t least, std::size_t most) {
    return operands_of(lowering, element, least, most);
  };
  if (const char* sign = sign_of(element, {{"add", "+"}, {"sub", "-"}, {"mul", "*"}, {"div", "/"}}))
    return at.chain(sign, operands(element.is_one_of({"sub", "div"}) ? 2 : 1, Element::any_number));
  if (element.is_one_of({"abs", "acos", "asin", "atan", "cos", "cosh", "exp", "log", "log10", "sin", "sinh",
                         "tan", "tanh", "sqrt", "ceil", "floor"}))
    return at.call(element.name, operands(1, 1));
  if (element.is_one_of({"min", "max"})) return at.call(element.name, operands(1, Element::any_number));
  if (element.name == "neg") return at.prefix("-", std::move(operands(1, 1)[0]));
  if (element.name == "mod") return at.chain("mod", operands(2, 2));
  if (element.name == "pow") return at.call("pow", operands(2, 2));
  if (element.name == "mean")
    return at.binary(at.chain("+", operands(1, Element::any_number)), "/",
                     at.number(element.children.size()));
  if (element.name == "switch") return lower_switch(lowering, element);
  if (element.name != "ite") element.refuse("an expression");
  element.expect(3, 3);
  return lower_cases(lowering, at, {{&element.children.front(), &element.children[1]}}, element.children[2]);
}

}  // namespace

bool is_condition(const Lowering& lowering, const Element& expression) {
  if (expression.name == "parameter") return lowering.lowered[expression.target].is_condition;
  return expression.is_one_of({"bool", "not", "and", "or"}) || comparison_sign(expression);
}

Expr lower_number(Lowering& lowering, const Element& expression) {
  const Builder at{expression.span};
  if (expression.is_one_of({"float", "int"})) {
    expression.expect(0, 0, {"value"});
    return Builder{expression.get("value").span}.number(expression.name == "int" ? expression.whole("value")
                                                                                 : expression.real("value"));
  }
  if (is_condition(lowering, expression))
    return at.choice(lower_condition(lowering, expression), at.number(1), at.number(0));
  if (expression.name == "parameter") return lower_reference(lowering, expression);
  if (expression.name == "system-mission-time") {
    expression.expect(0, 0, {"unit"});
    if (const syntax::Word* unit = expression.find("unit"); unit && unit->text != "hours")
      throw ModelError(unit->span,
                       fmt::format("the mission time is in hours, and cannot be read in '{}'", unit->text));
    return at.binary(at.name("mission"), "/", at.one("h"));
  }
  if (expression.name == "pi") {
    expression.expect(0, 0);
    return at.number(std::numbers::pi);
  }
  if (is_built_in(expression)) return lower_built_in(lowering, expression);
  return is_deviate(expression) ? lower_deviate(lowering, expression) : lower_operation(lowering, expression);
}

Expr lower_condition(Lowering& lowering, const Element& expression) {
  const Builder at{expression.span};
  if (!is_condition(lowering, expression))
    return at.binary(lower_number(lowering, expression), "!=", at.number(0));
  if (expression.name == "parameter") return lower_reference(lowering, expression);
  if (const char* sign = comparison_sign(expression))
    return at.chain(sign, operands_of(lowering, expression, 2, 2));
  if (expression.name == "not")
    return at.prefix("not", std::move(operands_of(lowering, expression, 1, 1, lower_condition)[0]));
  if (const char* sign = sign_of(expression, {{"and", "and"}, {"or", "or"}}))
    return at.chain(sign, operands_of(lowering, expression, 1, Element::any_number, lower_condition));
  expression.expect(0, 0, {"value"});
  return at.truth(expression.truth("value"));
}

}  // namespace rel::mef
