// How many digits a model with carried ages gets, and when it goes to simulation instead.
#include "support/models.h"

namespace rel::test {
namespace {

const std::string ageing_laws =
    "param life = weibull(shape: 1.8, scale: 5000)\nparam repair = lognormal(median: 20, sigma: 0.7)\n";

std::string crew_for(int units) {
  return "import std.crews\n" + ageing_laws + "part crew = Crews()\npart u[" + std::to_string(units) +
         "] = Crewed(life, repair, crew)\n";
}

}  // namespace

TEST_CASE("four digits are complete unless more are asked for", "[gsmp]") {
  const Result result = ask(crew_for(3), "steady(count(u.up) < 2)");
  CHECK(result.method == "semimarkov");
  CHECK(result.shortfall.empty());
  CHECK(result.estimate.meets(1e-4));
  CHECK_FALSE(result.estimate.meets(1e-6));

  const Result short_of_it = ask(crew_for(2), "steady(count(u.up) < 1)", {.precision = 1e-15});
  CHECK(short_of_it.method == "semimarkov");
  CHECK_THAT(short_of_it.shortfall, Contains("precision"));
}

TEST_CASE("a model that carries too many ages is simulated, with the reason", "[gsmp]") {
  CHECK_THAT(reason_for(crew_for(4), "steady(count(u.up) < 3)"), Contains("longer than simulating"));
  CHECK_THAT(reason_for(crew_for(9), "steady(count(u.up) < 8)"), Contains("ages are often carried"));
}

TEST_CASE("what a mesh cannot decide is left to simulation", "[gsmp]") {
  // Two cycles of the same length stay as far apart as a random start has put them.
  const std::string locked = R"(
    state Wait, A, B
    Wait -> A after uniform(0, 1)
    A -> B after 1
    B -> A after 1
    var is_odd = false
    every 1 when Wait or A or B do is_odd = not is_odd)";
  CHECK_THAT(reason_for(locked, "steady(A and is_odd)"), Contains("a random time apart"));
  const std::string halted = R"(
    state A, B
    var goes = true
    A -> B after 10 speed count(goes)
    after mixture { 10: 0.5, uniform(0, 8): else } when goes priority 1 do goes = false
    after uniform(1, 2) when not goes do goes = true)";
  CHECK_THAT(reason_for(halted, "mttf(A)"), Contains("its speed falls to 0"));
  // Two stages never outlast the timer, which only the sum of their ranges shows.
  const std::string stages = R"(
    state A, B, Late
    A -> B after uniform(0, 1)
    due: after uniform(3, 4) when A or B
    B -> A after uniform(0, 1) do renew due
    A | B -> Late on due)";
  CHECK_THAT(reason_for(stages, "mttf(not Late)"), Contains("cannot be told"));
}

TEST_CASE("studies of carried ages are numerical where all their points can be afforded", "[gsmp][threads]") {
  // Cold standby with a fixed repair r is down for about r^3 / (3 scale^2) of each life.
  const std::string pair =
      "import std.standby\nparam r = 2\npart s = Standby(weibull(shape: 2, scale: 1000), r)\n"
      "query down = steady(not s.up)";
  const double mean = 1000 * std::tgamma(1.5);
  const Result slope = ask(pair, "derivative(down, r)");
  CHECK(slope.method == "semimarkov");
  CHECK(slope.shortfall.empty());
  CHECK(slope.estimate.value == Approx(4e-6 / mean).epsilon(1e-4));
  const Result root = ask(pair, "solve down == 1e-8 for r in 1 .. 10");
  CHECK(root.shortfall.empty());
  CHECK(root.estimate.value == Approx(std::cbrt(3e-2 * mean)).epsilon(1e-4));

  const std::string three = crew_for(3) + "param k = 1\nquery down = steady(k * count(u.Waiting))\n";
  CHECK(reason_for(three, "sweep down over k in [1, 2]").empty());
  CHECK_THAT(reason_for(three, "minimize down over k in 1 .. 2"), Contains("throughout would take too long"));
}

}  // namespace rel::test
