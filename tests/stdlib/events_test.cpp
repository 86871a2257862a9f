#include "support/models.h"

namespace rel::test {

TEST_CASE("basic events match their closed forms", "[stdlib]") {
  const auto event = [](const std::string& call) { return "import std.events\npart e = " + call; };
  check_both(event("FixedEvent(0.3)"), "at(e.occurred, 5)", 0.3);
  check_both(event("LifeEvent(weibull(shape: 2, scale: 10), share: 0.5)"), "at(e.occurred, 10)",
             -std::expm1(-1) / 2);
  check_both(event("RepairedEvent(exponential(rate: 1), exponential(rate: 3), demand: 0.5)"),
             "at(e.occurred, 0.25)", 0.25 + 0.25 * std::exp(-1));
  check_both(event("TestedEvent(0.1, 10)"), "steady(e.up)", -std::expm1(-1));
  check_both(event("TestedEvent(0.1, 10, first: 2)"), "at(e.up, 15)", std::exp(-0.3));
  check_both(event("TestedEvent(0, 10, duration: 2, available: false)"), "steady(e.occurred)", 0.2);
  // Up after the test at 10: it lasted or its failure was found, and it was restarted well.
  check_both(event("TestedEvent(0.1, 10, coverage: 0.6, bad_restart: 0.1)"), "at(e.up, 12)",
             (std::exp(-1) - 0.6 * std::expm1(-1)) * 0.9 * std::exp(-0.2));
}

TEST_CASE("common-cause groups match their closed forms", "[stdlib]") {
  const auto group = [](const std::string& call) { return "import std.common_cause\npart g = " + call; };
  // By inclusion and exclusion, where one subset of k spares its members with the kth chance.
  const auto all_fail = [](double one, double two, double three) {
    return 1 - 3 * one * two * two * three + (3 - one) * one * one * two * two * two * three;
  };
  check_both(group("BetaFactor(3, 0.2, probability: 0.5)"), "at(g.working == 0, 1)", all_fail(0.6, 1, 0.9));
  check_both(group("GreekLetters([0.2, 0.3], failure_rate: 1)"), "at(g.working == 0, 1)",
             all_fail(std::exp(-0.8), std::exp(-0.07), std::exp(-0.06)));
  check_both(group("AlphaFactors([0.7, 0.2, 0.1], failure_rate: 1.4, repair_rate: 1)"),
             "steady(all(g.member.occurred))", all_fail(1 / 1.7, 1 / 1.2, 1 / 1.3));
  // However the rate is divided, each member fails at all of it.
  for (const char* call : {"GreekLetters([0.2, 0.3, 0.4], 0, 2)", "GreekLetters([0.2, 0, 0], 0, 2)",
                           "AlphaFactors([4, 3, 2, 1], 0, 2)", "BetaFactor(40, 0.1, 0, 2)"})
    check_numerical(group(call), "at(g.member[2].up, 1)", std::exp(-2));
}

TEST_CASE("bad arguments of events and groups are errors", "[stdlib]") {
  for (const std::string call :
       {"FixedEvent(1 + x)", "FixedEvent(-x)", "LifeEvent(exponential(rate: 1), 1 + x)",
        "RepairedEvent(exponential(rate: 1), 1, 1 + x, 0.5)", "TestedEvent(-x, 1)",
        "TestedEvent(1, x, duration: x)", "TestedEvent(1, 1, duration: -x)",
        "TestedEvent(1, 1, repair_rate: -x)", "TestedEvent(1, 1, coverage: 1 + x, bad_restart: 0.5)",
        "TestedEvent(1, 1, harm: 1 + x)", "BetaFactor(2, 1 + x, 0.1)", "BetaFactor(2, -x, failure_rate: 1)",
        "BetaFactor(2, 0.5, 1 + x)", "BetaFactor(2, 0.5, failure_rate: -x)",
        "GreekLetters([0.1, 1 + x], 0.1)", "GreekLetters([-x, 0.1], 0.1)", "AlphaFactors([-x, -x], 0.1)",
        "AlphaFactors([0 * x, 0], 0.1)"}) {
    INFO(call);
    const bool is_event = call.find("Event") != std::string::npos;
    CHECK_THAT(messages("import std.events; import std.common_cause; param x = 0.1; part e = " + call +
                        (is_event ? "; query q = at(e.up, 5)" : "; query q = at(e.working, 5)")),
               Contains("error"));
  }
}

}  // namespace rel::test
