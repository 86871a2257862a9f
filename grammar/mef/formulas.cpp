#include "mef/formulas.h"

#include <fmt/core.h>

#include <span>

namespace rel::mef {
namespace {

using syntax::Expr;

Exprs inputs_of(Lowering& lowering, const Element& connective) {
  Exprs inputs;
  inputs.reserve(connective.children.size());
  for (const Element& child : connective.children) inputs.push_back(lower_formula(lowering, child));
  return inputs;
}

/// `xor` and `iff` are associative, so halves keep the expression shallow.
Expr in_halves(const Builder& at, const char* sign, std::span<Expr> inputs) {
  if (inputs.size() == 1) return std::move(inputs[0]);
  const std::size_t half = inputs.size() / 2;
  return at.binary(in_halves(at, sign, inputs.first(half)), sign, in_halves(at, sign, inputs.subspan(half)));
}

Expr lower_event_reference(const Lowering& lowering, const Element& reference) {
  if (reference.name == "event") {
    reference.expect(0, 0, {"name", "type"});
  } else {
    reference.expect(0, 0, {"name"});
  }
  const Builder at{reference.get("name").span};
  Expr name = at.name(lowering.names[reference.target]);
  if (lowering.definitions[reference.target].kind != Definition::Kind::BasicEvent) return name;
  return at.member(std::move(name), "occurred");
}

double count_in(const Element& connective, const char* attribute, double least, double most) {
  const double count = connective.whole(attribute);
  if (count >= least && count <= most) return count;
  throw ModelError(connective.get(attribute).span,
                   fmt::format("'{}' must lie in {} .. {} here, but is {}", attribute, least, most, count));
}

Expr lower_vote(Lowering& lowering, const Element& connective) {
  const Builder at{connective.span};
  const auto size = static_cast<double>(connective.children.size());
  if (connective.name == "atleast") {
    connective.expect(1, Element::any_number, {"min"});
    return at.binary(at.call("count", inputs_of(lowering, connective)),
                     ">=", at.whole(count_in(connective, "min", 1, size)));
  }
  connective.expect(1, Element::any_number, {"min", "max"});
  const double least = count_in(connective, "min", 0, size);
  const double most = count_in(connective, "max", least, std::numeric_limits<int>::max());
  const Expr count = lowering.shared(at.call("count", inputs_of(lowering, connective)));
  return at.binary(at.binary(count, ">=", at.whole(least)), "and", at.binary(count, "<=", at.whole(most)));
}

}  // namespace

Expr lower_formula(Lowering& lowering, const Element& formula) {
  const Builder at{formula.span};
  if (formula.is_one_of({"gate", "basic-event", "house-event", "event"}))
    return lower_event_reference(lowering, formula);
  if (formula.is_one_of({"and", "or", "nand", "nor"})) {
    formula.expect(1, Element::any_number);
    Expr joined = at.chain(formula.name.ends_with("and") ? "and" : "or", inputs_of(lowering, formula));
    return formula.name.starts_with('n') ? at.prefix("not", std::move(joined)) : std::move(joined);
  }
  if (formula.is_one_of({"xor", "iff"})) {
    formula.expect(1, Element::any_number);
    Exprs inputs = inputs_of(lowering, formula);
    return in_halves(at, formula.name == "xor" ? "!=" : "==", inputs);
  }
  if (formula.is_one_of({"not", "imply"})) {
    const std::size_t size = formula.name == "not" ? 1 : 2;
    formula.expect(size, size);
    Exprs inputs = inputs_of(lowering, formula);
    inputs[0] = at.prefix("not", std::move(inputs[0]));
    return at.chain("or", std::move(inputs));
  }
  if (formula.is_one_of({"atleast", "cardinality"})) return lower_vote(lowering, formula);
  if (formula.name != "constant") formula.refuse("an event or a connective");
  formula.expect(0, 0, {"value"});
  return at.truth(formula.truth("value"));
}

}  // namespace rel::mef
