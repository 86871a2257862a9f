#include "mef/parameters.h"

#include <fmt/core.h>

#include <array>

#include "mef/built_ins.h"
#include "mef/deviates.h"
#include "mef/expressions.h"

namespace rel::mef {
namespace {

using syntax::Expr;

struct ParameterUnit {
  std::string_view name;
  /// Of time.
  int power = 0;
  /// Rel's unit, and how a number is joined to it.
  std::string_view symbol;
  const char* sign = nullptr;
  std::string_view words;

  bool is_other() const { return power != 0 && symbol != "h"; }
  unsigned bit() const {
    if (!is_other()) return power == 0 ? 0 : in_hours;
    return symbol == "yr" ? in_years : in_fit;
  }
  Expr given_to(Expr number) const {
    const Builder at{number.span};
    return power == 0 ? std::move(number) : at.binary(std::move(number), sign, at.one(symbol));
  }
  Expr taken_from(Expr quantity) const {
    const Builder at{quantity.span};
    return power == 0 ? std::move(quantity)
                      : at.binary(std::move(quantity), *sign == '*' ? "/" : "*", at.one(symbol));
  }
};

constexpr std::array<ParameterUnit, 9> parameter_units{{{"hours", 1, "h", "*", "a number of hours"},
                                                        {"hours-1", -1, "h", "/", "a rate per hour"},
                                                        {"years", 1, "yr", "*", "a number of years"},
                                                        {"years-1", -1, "yr", "/", "a rate per year"},
                                                        {"fit", -1, "FIT", "*", "a rate in FIT"},
                                                        {"bool"},
                                                        {"int"},
                                                        {"float"},
                                                        {"demands"}}};

const ParameterUnit& hourly(int power) { return parameter_units[power > 0 ? 0 : 1]; }

ParameterUnit unit_of(const Element& element) {
  const syntax::Word* name = element.find("unit");
  if (!name) return {};
  for (const ParameterUnit& unit : parameter_units) {
    if (unit.name == name->text) return unit;
  }
  throw ModelError(
      name->span,
      fmt::format(
          "unknown unit '{}': there are hours, hours-1, years, years-1, fit, demands, bool, int and float",
          name->text));
}

/// That of the parameter, which a reference may repeat.
ParameterUnit unit_named_by(const Lowering& lowering, const Element& reference) {
  reference.expect(0, 0, {"name", "unit"});
  const ParameterUnit defined = unit_of(*lowering.definitions[reference.target].element);
  const ParameterUnit stated = unit_of(reference);
  if (stated.name.empty() || stated.name == defined.name || (defined.name.empty() && !stated.is_other()))
    return defined;
  throw ModelError(reference.get("unit").span, fmt::format("'{}' is not defined in the unit '{}'",
                                                           reference.get("name").text, stated.name));
}

Expr name_of_parameter(const Lowering& lowering, const Element& reference) {
  const Element& origin = lowering.origin_of(reference);
  if (!has_formula(origin)) refuse_as_formula(reference.span);
  return Builder{reference.get("name").span}.name(lowering.names[reference.target]);
}

}  // namespace

void lower_parameter(Lowering& lowering) {
  const Element& element = *lowering.definitions[lowering.current].element;
  element.expect(1, 1, {"name", "role", "unit"});
  const Element& body = element.children[0];
  const ParameterUnit unit = unit_of(element);
  Lowering::Lowered& lowered = lowering.lowered[lowering.current];
  lowered.traits = lowering.traits_of(body);
  lowered.traits.units |= unit.bit();
  lowered.is_condition = unit.name == "bool" || (unit.power == 0 && is_condition(lowering, body));
  if (!unit.is_other() && unit.name != "bool" && unit.name != "int")
    lowered.origin = &lowering.origin_of(body);

  const Element& origin = lowered.origin ? *lowered.origin : element;
  const bool is_event = is_process(lowering, origin);
  if (is_event && !has_formula(origin)) {
    lower_event(lowering, body);
    return;
  }
  const syntax::Word name = lowering.own_name();
  if (has_own_law(body) && !lowered.is_condition && unit.name != "int")
    return declare_deviate(lowering, body, name,
                           [&](Expr number) { return unit.given_to(std::move(number)); });
  Expr value =
      lowered.is_condition ? lower_condition(lowering, body) : unit.given_to(lower_number(lowering, body));
  // Events look through these to the process or to the time, so a setting of one would do nothing.
  if (is_event || origin.name == "system-mission-time")
    return lowering.add(name.span, syntax::Let{name, std::move(value)});
  lowering.add(name.span, syntax::Param{name, std::move(value), unit.name == "int" && !lowered.is_condition});
}

void check_reference(const Lowering& lowering, const Element& reference) {
  unit_named_by(lowering, reference);
}

Expr lower_reference(Lowering& lowering, const Element& reference) {
  return unit_named_by(lowering, reference).taken_from(name_of_parameter(lowering, reference));
}

Expr lower_in_hours(Lowering& lowering, const Element& argument, int power) {
  const ParameterUnit unit =
      argument.name == "parameter" ? unit_named_by(lowering, argument) : ParameterUnit{};
  if (unit.power != 0 && unit.power != power)
    throw ModelError(argument.get("name").span, fmt::format("expected a {}, but this is in '{}'",
                                                            power > 0 ? "time" : "rate", unit.name));
  const ParameterUnit& taken = unit.power == 0 ? hourly(power) : unit;
  if ((lowering.traits_of(argument).units & ~taken.bit()) != 0)
    lowering.diagnostics.warning(
        argument.span, fmt::format("this is taken as {}, though it is worked out from a number in another "
                                   "unit; only a parameter that stands here by itself is converted",
                                   taken.words));
  return unit.power == 0 ? lower_number(lowering, argument)
                         : hourly(power).taken_from(name_of_parameter(lowering, argument));
}

Expr with_hours(Expr number, int power) { return hourly(power).given_to(std::move(number)); }

}  // namespace rel::mef
