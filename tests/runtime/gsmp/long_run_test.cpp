// The long run and first passage of models whose clocks carry their ages.
#include <fmt/core.h>

#include "support/oracles.h"

namespace rel::test {
namespace {

const std::string carried = "generalised semi-Markov";

std::string standby_of(const std::string& life, const std::string& repair) {
  return fmt::format("import std.standby\npart s = Standby({}, {})", life, repair);
}

}  // namespace

// A life L and a repair R start together, and the later of them starts the next pair. So the pair is down for
// E(R - L)+ of every E max(L, R), and its first failure takes 1 + 1 / P(L < R) lives.
TEST_CASE("a cold standby pair has its closed form, whatever its laws", "[gsmp]") {
  const auto [life, repair] =
      GENERATE(table<KnownLaw, KnownLaw>({{known_weibull(1.8, 5000), known_lognormal(20, 0.7)},
                                          {known_weibull(0.5, 300), known_weibull(0.7, 20)},
                                          {known_weibull(3, 5000), known_lognormal(10, 0.5)},
                                          {known_weibull(8, 100), known_lognormal(40, 0.3)},
                                          {known_uniform(10, 100), known_uniform(5, 30)},
                                          {known_lognormal(100, 1.5), known_uniform(0, 50)}}));
  const KnownLaw& lasts = life;
  const KnownLaw& takes = repair;
  const double overtaken =
      integral([&](double t) { return lasts.density(t) * takes.survival(t); }, {life, repair});
  const double down = integral([&](double t) { return lasts.cdf(t) * takes.survival(t); }, {life, repair});
  const double mean = integral(life.survival, {life});
  const std::string model = standby_of(life.text, repair.text);
  const Result result = check_numerical(model, "steady(not s.up)", down / (mean + down), 1e-6);
  CHECK_THAT(result.answers.at(0).model_class, Contains(carried));
  check_numerical(model, "mttf(s.up)", mean * (1 + 1 / overtaken), 1e-6);
  check_numerical(model, "mdt(s.up)", down / overtaken, 1e-6);
  check_numerical(model, "frequency(s.mend)", 1 / (mean + down), 1e-6);
}

TEST_CASE("a law may mix fixed times, a density and never", "[gsmp]") {
  const KnownLaw life = known_weibull(2, 10);
  const KnownLaw slow = known_uniform(2, 8);
  const double down =
      0.3 * integral([&](double t) { return t < 4 ? life.cdf(t) : 0; }, {life, known_uniform(0, 4)}) +
      0.7 * integral([&](double t) { return life.cdf(t) * slow.survival(t); }, {life, slow});
  const double mean = integral(life.survival, {life});
  check_numerical(standby_of(life.text, "mixture { 4: 0.3, uniform(2, 8): else }"), "steady(not s.up)",
                  down / (mean + down), 1e-7);
  // The pair goes on until a repair is overtaken; one in ten never ends.
  const double overtaken =
      0.1 + 0.9 * integral([&](double t) { return life.density(t) * slow.survival(t); }, {life, slow});
  const std::string lost = standby_of(life.text, "mixture { inf: 0.1, uniform(2, 8): else }");
  check_numerical(lost, "mttf(s.up)", mean * (1 + 1 / overtaken), 1e-7);
  check_numerical(lost, "steady(s.up)", 0);
  check_numerical(standby_of("uniform(5, 9)", "uniform(1, 4)"), "mttf(s.up)", infinity);
}

// A unit is renewed at the check after its failure. With S its survival, it sees sum S(kT) checks.
TEST_CASE("a unit keeps its age through checks", "[gsmp]") {
  const KnownLaw life =
      GENERATE(known_weibull(1.8, 5000), known_weibull(0.6, 2000), known_uniform(1200, 4100));
  const double check = GENERATE(0.0, 2.0);
  const double interval = 350;
  double checks = 0;
  for (int k = 0; k < 10'000; ++k) checks += life.survival(k * interval);
  const double cycle = checks * (interval + check) + 20;
  const std::string model = fmt::format(
      "import std.inspection\npart s = Inspected({}, {}, {}, uniform(10, 30))", life.text, interval, check);
  check_numerical(model, "steady(s.up)", integral(life.survival, {life}) / cycle, 1e-6);
  check_numerical(model, "frequency(s.due)", checks / cycle, 1e-6);
  // A check that takes no time is no failure.
  if (check == 0) check_numerical(model, "failure_frequency(s.up)", 1 / cycle, 1e-6);
}

TEST_CASE("causes that age together cost one coordinate", "[gsmp]") {
  std::string model = "state Up, Check, Down\nUp -> Check after 3\nCheck -> Up after uniform(0, 1)\n";
  for (int cause = 0; cause < 6; ++cause)
    model += "Up -> Down after weibull(shape: 2, scale: 20) keeps age\n";
  const KnownLaw life = known_weibull(2, 20 / std::sqrt(6));
  double checks = 0;
  for (int k = 1; k < 100; ++k) checks += life.survival(3 * k);
  check_numerical(model, "mttf(not Down)", integral(life.survival, {life}) + checks / 2, 1e-7);
}

TEST_CASE("a clock may change its speed under a calendar", "[gsmp]") {
  // With no time under repair, a life is used up at the mean speed.
  const std::string model =
      "regime mode { Store for 90, Run for 10 }\nfail: after weibull(shape: 1.8, scale: 5000) speed by mode "
      "{ "
      "Store: 0.1, Run: 1 }";
  check_numerical(model, "frequency(fail)", 0.19 / (5000 * std::tgamma(1 + 1 / 1.8)), 1e-7);
}

TEST_CASE("units that only seem to depend on each other give the product of their shares", "[gsmp]") {
  struct Case {
    std::vector<std::array<const char*, 2>> units;
    double precision;
  };
  const Case one = GENERATE(
      Case{{{"weibull(shape: 0.7, scale: 500)", "20"}, {"uniform(100, 900)", "triangular(5, 10, 40)"}}, 1e-6},
      Case{{{"weibull(shape: 2, scale: 5000)", "lognormal(median: 0.2, sigma: 0.7)"},
            {"gamma(shape: 3, scale: 2000)", "0.1"}},
           1e-6},
      Case{{{"weibull(shape: 1.8, scale: 5000)", "lognormal(median: 5, sigma: 0.7)"},
            {"weibull(shape: 1.3, scale: 3000)", "4"},
            {"exponential(mean: 2000)", "uniform(1, 3)"}},
           1e-4});
  double all_down = 1;
  for (const auto& [life, repair] : one.units)
    all_down *= value_of(
        fmt::format("1 / (1 + (mixture {{ {}: 1 }}).mean / (mixture {{ {}: 1 }}).mean)", life, repair));
  const Result result = check_numerical(
      counted_units(one.units), fmt::format("steady(down == {})", one.units.size()), all_down, one.precision);
  CHECK_THAT(result.answers.at(0).model_class, Contains(carried));
}

TEST_CASE("identical parts with clocks are counted", "[gsmp]") {
  // With a crew for everyone the number that is down is binomial, whatever the law of a repair.
  const std::string fleet =
      "import std.crews\npart crew = Crews(30)\npart u[30] = Crewed(exponential(mean: 40000), "
      "uniform(0, 4), crew)";
  const double q = 2.0 / 40002;
  const Result many =
      check_numerical(fleet, "steady(count(u.up) == 28)", 435 * q * q * std::pow(1 - q, 28), 1e-4);
  CHECK_THAT(many.answers.at(0).class_reason, Contains("identical parts are counted"));
  CHECK(many.answers.at(0).states == 31);

  const std::string three =
      "import std.voting\npart s = KOutOfN(2, 3, erlang(k: 2, mean: 100), erlang(k: 2, mean: 5))";
  const std::string staged = R"(
    component Unit() { state A, B, C, D; A -> B rate 0.02; B -> C rate 0.02; C -> D rate 0.4; D -> A rate 0.4 }
    part u[3] = Unit())";
  check_numerical(three, "mttf(s.up)", value_of("mttf(count(u.A) + count(u.B) >= 2)", staged), 1e-5);
}

TEST_CASE("parts are told apart where their numbers or their clocks differ", "[gsmp]") {
  // The first unit always gets the crew's spare, so the two are not alike, though their transitions are.
  const auto pair = [](const std::string& life, const std::string& more) {
    return fmt::format(R"(
      var called = false
      component Unit(pace) {{
        state Up, Down
        fail: Up -> Down after {} speed pace
        Down -> Up after uniform(0, 1)
        {}
      }}
      call: rate 0.5 when not called and any(u.Up) do called = true
      var seen: 0..2 = 0
      on u[0].fail do seen = 1
      )",
                       life, more);
  };
  const std::string taken = "Up -> Down immediately when called do called = false";
  const std::string weibull = "weibull(shape: 3, scale: 4)";
  for (const std::string& model :
       {pair(weibull, taken) + "part u[2] = Unit(1)",
        pair(weibull, "") + "part u[2] = Unit(if any(u.Up) then 1 + index else 1)"}) {
    const Result result = ask(model, "steady(count(u.Up) == 0)");
    CHECK_THAT(result.answers.at(0).model_class, Contains(carried));
    CHECK_THAT(result.answers.at(0).class_reason, !Contains("identical"));
    check_simulated(model, "steady(count(u.Up) == 0)", result.estimate.value);
  }
}

TEST_CASE("fixed delays beside a calendar tie in the model's order", "[gsmp]") {
  // A failure is found at a tick, and its repair ends at the next tick but one. If the tick goes first it is
  // missed; otherwise it finds the unit up, and stops it for good.
  const std::string tick = "tick: every 1\n";
  const std::string repair = "Repair -> Fresh after 2\n";
  const std::string rest = R"(
    state Up, Hidden, Repair, Fresh, Stopped
    Up -> Hidden after weibull(shape: 2, scale: 3)
    Hidden -> Repair on tick
    Fresh -> Stopped on tick
    Fresh -> Up after uniform(0, 0.5)
    )";
  check_numerical(repair + tick + rest, "steady(Stopped)", 1);
  // It fails at a time L after a tick plus U, and the cycle ends two ticks after the next.
  const KnownLaw life = known_weibull(2, 3);
  double ticks = 1;
  for (int k = 1; k < 40; ++k)
    ticks +=
        2 * integral([&](double u) { return u < 0.5 ? life.survival(k - u) : 0; }, {known_uniform(0, 0.5)});
  check_numerical(tick + repair + rest, "steady(Repair)", 2 / (ticks + 2), 1e-7);
}

TEST_CASE("a model with carried ages may have several fates", "[gsmp]") {
  // A life that is paused for checks is still that life.
  const std::string model = R"(
    state Up, Check, Worn, Struck
    Up -> Check after uniform(0, 2)
    Check -> Up after 0.3
    Up -> Worn after weibull(shape: 2, scale: 5) keeps age
    Up -> Struck after uniform(1, 9) keeps age)";
  const KnownLaw wear = known_weibull(2, 5);
  const KnownLaw blow = known_uniform(1, 9);
  const double struck = integral([&](double t) { return blow.density(t) * wear.survival(t); }, {wear, blow});
  check_numerical(model, "reach(Struck)", struck, 1e-6);
  check_numerical(model, "reach(Worn, avoiding: Struck)", 1 - struck, 1e-6);
  check_numerical(model, "steady(Struck)", struck, 1e-6);
  check_numerical(model, "mttf(not Worn)", infinity);
}

TEST_CASE("a change that is very rare keeps its digits among carried ages", "[gsmp]") {
  // The mode changes at a failure of the pair, by chances that leave it in B three quarters of the time.
  const std::string model =
      standby_of("weibull(shape: 2, scale: 100)", "lognormal(median: 5, sigma: 0.5)") + R"(
    state A, B
    A -> { B: 3e-12, A: else } on s.fail
    B -> { A: 1e-12, B: else } on s.fail)";
  check_numerical(model, "steady(B)", 0.75, 1e-7);
}

TEST_CASE("the part that starts a contest need not be the first in it", "[gsmp]") {
  // The asker wins only if it is the first of the three.
  const std::string model = R"(
    var called = false
    var free = true
    component Unit() {
      state Idle, Asking, Own, Other
      Idle -> Asking rate 0.01 when not called do called = true
      Asking -> Own immediately when free do free = false
      Idle -> Other immediately when called and free do free = false
    }
    part u[3] = Unit()
    state A, B, C
    A -> B after weibull(shape: 2, scale: 100) when not any(u.Other)
    A | B -> C after weibull(shape: 3, scale: 150))";
  check_numerical(model, "steady(any(u.Own) and C)", 1.0 / 3, 1e-6);
}

TEST_CASE("a firing far out in a tail is not taken to be impossible", "[gsmp]") {
  const std::string model = R"(
    state Work, Rest
    Work -> Rest after weibull(shape: 2, scale: 10)
    Rest -> Work after weibull(shape: 2, scale: 10)
    slow: after uniform(70, 71) when Work)";
  const double reached = 10 * std::tgamma(1.5) * (std::erfc(7) - std::erfc(7.1));
  check_numerical(model, "frequency(slow)", reached / (20 * std::tgamma(1.5)), 1e-4);
}

}  // namespace rel::test
