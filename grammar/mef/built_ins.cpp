#include "mef/built_ins.h"

#include <fmt/core.h>

#include <algorithm>

#include "mef/expressions.h"
#include "mef/parameters.h"

namespace rel::mef {
namespace {

using syntax::Expr;

/// An argument of a built-in. Those of a periodic test are named as in `TestedEvent`.
struct Slot {
  const char* name;
  /// Of time.
  int power;
  Range range;
};

constexpr Range rate_range{0, largest, "a rate must be finite and not negative"};
constexpr Range time_range{0, largest, "a time must be finite and not negative"};
constexpr Slot rate_slot{"failure_rate", -1, rate_range};
constexpr Slot repair_slot{
    "repair_rate", -1, {0, std::numeric_limits<double>::infinity(), "a rate must not be negative"}};
constexpr Slot interval_slot{
    "interval", 1, {least_positive, largest, "the time between tests must be positive"}};
constexpr Slot first_slot{"first", 1, time_range};

/// All but the last, which is the time.
std::vector<Slot> slots_of(const Element& built_in) {
  const std::size_t count = built_in.children.size();
  if (built_in.name == "exponential") return {rate_slot};
  if (built_in.name == "GLM")
    return {{"demand", 0, chance_range}, rate_slot, {"repair_rate", -1, rate_range}};
  if (built_in.name == "Weibull")
    return {{"scale", 1, {least_positive, largest, "a scale must be positive"}},
            {"shape", 0, {least_positive, largest, "a shape must be positive"}},
            {"shift", 1, time_range}};
  if (count == 4) return {rate_slot, interval_slot, first_slot};
  if (count == 5) return {rate_slot, repair_slot, interval_slot, first_slot};
  if (count != 11)
    throw ModelError(built_in.span,
                     fmt::format("<periodic-test> takes 4, 5 or 11 elements, but has {}", count));
  return {rate_slot,
          {"test_rate", -1, rate_range},
          repair_slot,
          interval_slot,
          first_slot,
          {"harm", 0, chance_range},
          {"duration", 1, time_range},
          {"available", 0, chance_range},
          {"coverage", 0, chance_range},
          {"bad_restart", 0, chance_range}};
}

Expr lower_slot(Lowering& lowering, const Element& argument, const Slot& slot) {
  Expr number =
      slot.power == 0 ? lower_number(lowering, argument) : lower_in_hours(lowering, argument, slot.power);
  return lowering.checked(lowering.shared(std::move(number)), slot.range);
}

/// As numbers in hours that are cheap to repeat, with the time last.
Exprs arguments_of(Lowering& lowering, const Element& built_in) {
  std::vector<Slot> slots = slots_of(built_in);
  slots.push_back({"time", 1, time_range});
  built_in.expect(slots.size(), slots.size());
  Exprs arguments;
  for (std::size_t i = 0; i < slots.size(); ++i) {
    const Element& argument = built_in.children[i];
    const bool is_mission = i + 1 == slots.size() && argument.name == "system-mission-time";
    arguments.push_back(is_mission ? lower_number(lowering, argument)
                                   : lower_slot(lowering, argument, slots[i]));
  }
  return arguments;
}

/// 1 - exp(-hazard), with all its digits.
Expr chance_of_hazard(const Builder& at, Expr hazard) {
  return at.prefix("-", at.call("expm1", list(at.prefix("-", std::move(hazard)))));
}

/// demand e^(-st) + rate / s (1 - e^(-st)), where s is the sum of the rates.
Expr glm_formula(const Builder& at, const Expr& demand, const Expr& rate, const Expr& repair,
                 const Expr& time) {
  const Expr sum = at.binary(rate, "+", repair);
  const Expr hazard = at.binary(sum, "*", time);
  Expr limit = at.choice(at.binary(sum, "==", at.number(0)), at.number(0), at.binary(rate, "/", sum));
  return at.binary(at.binary(demand, "*", at.call("exp", list(at.prefix("-", hazard)))), "+",
                   at.binary(std::move(limit), "*", chance_of_hazard(at, hazard)));
}

Expr exponential_law(const Expr& rate) {
  return Builder{rate.span}.call("exponential", list(with_hours(rate, -1)), {"rate"});
}

Expr weibull_law(const Builder& at, const Expr& scale, const Expr& shape, const Expr& shift) {
  Expr law = at.call("weibull", list(shape, with_hours(scale, 1)), {"shape", "scale"});
  if (literal(shift) == 0) return law;
  return at.call("shifted", list(std::move(law), with_hours(shift, 1)));
}

/// Rel reads a value after all that happens at its time. At a test that is the lowest probability, and other
/// programs give the highest.
void warn_if_mission_ends_at_test(Lowering& lowering, const Builder& at, const Expr& interval,
                                  const Expr& first, const Expr& time) {
  const Expr tests = at.binary(at.binary(time, "-", first), "/", interval);
  Expr nearest = at.call("max", list(at.call("round", list(tests)), at.number(0)));
  constexpr double tie = 1e-11;
  lowering.add(at.span,
               syntax::Check{at.call("abs", list(at.binary(tests, "-", std::move(nearest)))), tie, largest,
                             "the mission ends at a test, and the event is read just after it; end the "
                             "mission a little earlier to read it just before",
                             true});
}

Expr tested_event(Lowering& lowering, const Element& built_in, const Exprs& arguments) {
  const Builder at{built_in.span};
  const std::vector<Slot> slots = slots_of(built_in);
  const auto argument = [&](std::string_view name) -> const Expr& {
    return arguments[std::ranges::find(slots, name, &Slot::name) - slots.begin()];
  };
  Expr event = at.call("TestedEvent", {});
  for (std::size_t i = 0; i < slots.size(); ++i) {
    Expr value = slots[i].power == 0 ? arguments[i] : with_hours(arguments[i], slots[i].power);
    if (slots[i].name == std::string_view("available")) {
      lowering.checked(Builder{value.span}.binary(value, "mod", at.number(1)),
                       {0, 0, "availability during a test must be 0 or 1"});
      value = at.binary(std::move(value), "!=", at.number(0));
      const Builder at_duration{argument("duration").span};
      lowering.checked(
          at_duration.binary(argument("interval"), "-", argument("duration")),
          {least_positive, largest, "the time from the end of a test to the next must be positive"});
    }
    event.operands.push_back(std::move(value));
    event.labels.push_back({slots[i].name, at.span});
  }
  if (!lowering.is_imported)
    warn_if_mission_ends_at_test(lowering, at, argument("interval"), argument("first"), arguments.back());
  return event;
}

Expr fixed_event(Lowering& lowering, const Element& expression) {
  if (lowering.is_imported && lowering.traits_of(expression).reads_mission)
    lowering.diagnostics.warning(expression.span,
                                 "this is a fixed probability, worked out at 'mission'; only a built-in of "
                                 "the mission time, such as <exponential>, changes over time");
  return Builder{expression.span}.call(
      "FixedEvent",
      list(lowering.checked(lowering.shared(lower_number(lowering, expression)), chance_range)));
}

}  // namespace

bool is_built_in(const Element& expression) {
  return expression.is_one_of({"exponential", "GLM", "Weibull", "periodic-test"});
}

bool is_process(const Lowering& lowering, const Element& expression) {
  if (!is_built_in(expression) || expression.children.empty()) return false;
  const auto reads_mission = [&](const Element& argument) {
    return lowering.traits_of(argument).reads_mission;
  };
  return lowering.origin_of(expression.children.back()).name == "system-mission-time" &&
         std::none_of(expression.children.begin(), expression.children.end() - 1, reads_mission);
}

bool has_formula(const Element& expression) {
  return expression.name != "periodic-test" ||
         (expression.children.size() != 5 && expression.children.size() != 11);
}

void refuse_as_formula(Span span) {
  throw ModelError(span,
                   "a <periodic-test> with repairs is supported only as the whole probability of an event, "
                   "at the mission time");
}

Expr lower_built_in(Lowering& lowering, const Element& built_in) {
  if (!has_formula(built_in)) refuse_as_formula(built_in.span);
  const Builder at{built_in.span};
  const Exprs given = arguments_of(lowering, built_in);
  const Expr& time = given.back();
  if (built_in.name == "exponential") return chance_of_hazard(at, at.binary(given[0], "*", time));
  if (built_in.name == "GLM") return glm_formula(at, given[0], given[1], given[2], time);
  // The third is a Weibull's shift, or the first test.
  const Expr since = at.binary(time, "-", given[2]);
  if (built_in.name == "Weibull") {
    Expr age = at.call("max", list(since, at.number(0)));
    return chance_of_hazard(at, at.call("pow", list(at.binary(std::move(age), "/", given[0]), given[1])));
  }
  if (!lowering.is_imported && is_process(lowering, built_in))
    warn_if_mission_ends_at_test(lowering, at, given[1], given[2], time);
  Expr untested = at.choice(at.binary(time, "<", given[2]), time, at.binary(since, "mod", given[1]));
  return chance_of_hazard(at, at.binary(given[0], "*", std::move(untested)));
}

Expr lower_event(Lowering& lowering, const Element& expression) {
  const Element& built_in = lowering.origin_of(expression);
  if (!is_process(lowering, built_in)) return fixed_event(lowering, expression);
  if (expression.name == "parameter") check_reference(lowering, expression);
  const Builder at{built_in.span};
  const Exprs given = arguments_of(lowering, built_in);
  if (built_in.name == "exponential") return at.call("LifeEvent", list(exponential_law(given[0])));
  if (built_in.name == "Weibull")
    return at.call("LifeEvent", list(weibull_law(at, given[0], given[1], given[2])));
  if (built_in.name == "GLM")
    return at.call("RepairedEvent", list(exponential_law(given[1]), exponential_law(given[2]), given[0]));
  return tested_event(lowering, built_in, given);
}

Expr with_share(Expr event, Expr share) {
  const Builder at{event.span};
  if (event.word.text != "FixedEvent") {
    event.operands.push_back(std::move(share));
    event.labels.push_back({"share", at.span});
    return event;
  }
  // A draw above 1 is passed on whole, so that the product cannot hide it.
  const Expr whole = event.operands[0];
  event.operands[0] = at.binary(std::move(share), "*", whole);
  if (!literal(whole))
    event.operands[0] = at.choice(at.binary(whole, ">", at.number(1)), whole, event.operands[0]);
  return event;
}

}  // namespace rel::mef
