#include "support/models.h"

namespace rel::test {
namespace {

using std::exp;

/// Tested at fixed times, and as good as new after each test.
const std::string tested = R"(
  param λ = 0.1; param period = 5; param offset = period
  test: every period first offset
  state Ok, Failed
  fail: Ok -> Failed rate λ
  Failed -> Ok on test)";

double mean_up(double rate, double period) { return -std::expm1(-rate * period) / (rate * period); }

}  // namespace

TEST_CASE("every measure of a tested unit matches its closed form", "[process]") {
  const double up = mean_up(0.1, 5);
  CHECK(check_numerical(tested, "steady(Ok)", up).method == "ctmc");
  check_numerical(tested, "steady(Ok) with offset = 37", up);
  check_both(tested, "at(Ok, 12)", exp(-0.2));
  check_numerical(tested, "at(Ok, 10)", 1);
  check_both(tested, "average(Ok, 5 .. 20)", up);
  check_both(tested, "firings(fail, 0 .. 12)", 2 * (1 - exp(-0.5)) + 1 - exp(-0.2));
  check_both(tested, "failure_frequency(Ok)", 0.1 * up);
  check_both(tested, "mdt(Ok)", (1 - up) / (0.1 * up));
  check_both(tested, "mttf(Ok)", 10);
  check_both(tested, "operational(Ok, 7)", up * exp(-0.7));
  check_both(tested, "lowest(Ok, 0 .. 12)", exp(-0.5));
  check_numerical(tested, "frequency(test)", 0.2);
}

TEST_CASE("cost does not grow with the number of periods", "[process]") {
  check_numerical(tested, "at(Ok, 5e9 + 2)", exp(-0.2));
  check_numerical(tested, "average(Ok, 0 .. 5e9)", mean_up(0.1, 5));
  check_numerical(tested, "highest(Failed, 0 .. 5e7)", 1 - exp(-0.5), 1e-6);
  const std::string pair =
      "test: every 1\nvar n: 0..2 = 0\nrate (2 - n) * 1e-6 do n += 1\non test when n == 1 do n = 0";
  const double loss = std::pow(std::expm1(-1e-6), 2);
  check_numerical(pair, "unreliability(n < 2, 1e9)", -std::expm1(1e9 * std::log1p(-loss)));
  check_numerical(pair, "mttf(n < 2)", (2 * mean_up(1e-6, 1) - mean_up(2e-6, 1)) / loss);
}

TEST_CASE("staggered and partial tests match their closed forms", "[process]") {
  const std::string channels = R"(
    component Channel(offset) { state Ok, Failed; Ok -> Failed rate 0.1; Failed -> Ok every 4 first offset }
    part c[2] = Channel(2 * index))";
  // The two ages are s and s + 2, for s in (0, 2).
  const double both = 1 - (1 + exp(-0.2)) * mean_up(0.1, 2) + exp(-0.2) * mean_up(0.2, 2);
  check_both(channels, "steady(all(x.Failed for x in c))", both);
  check_both(channels + "\nvar tie = false\nimmediately when c[0].Ok and c[1].Ok and not tie do tie = true",
             "steady(tie and all(x.Failed for x in c))", both);

  const std::string partial = R"(
    var shallow = false; var deep = false
    rate 0.3 when not shallow do shallow = true
    rate 0.05 when not deep do deep = true
    every 1 do shallow = false
    every 3 do shallow = false, deep = false)";
  check_both(partial, "steady(not shallow and not deep)",
             mean_up(0.35, 1) * (1 + exp(-0.05) + exp(-0.1)) / 3);
}

TEST_CASE("regimes give the periodic long run", "[process]") {
  const std::string model =
      "regime mode { Calm for 3, Storm for 1 }\nstate Up, Down\n"
      "Up -> Down rate 2 when mode.Storm\nDown -> Up rate 1 when mode.Calm";
  // The chance of being up when a storm starts is p = 1 - (1 - p e^-2) e^-3.
  const double before_storm = (1 - exp(-3)) / (1 - exp(-5));
  const double up = (before_storm * mean_up(2, 1) + 3 - 3 * (1 - before_storm * exp(-2)) * mean_up(1, 3)) / 4;
  check_both(model, "steady(Up)", up);
  check_both(model, "mttf(Up)", (3 + mean_up(2, 1)) / (1 - exp(-2)));
  check_numerical(model, "lowest(Up, 400 .. 500)", before_storm * exp(-2));
}

TEST_CASE("a state between two ticks of one instant is invisible", "[process]") {
  const std::string model =
      "state A, Gap, B\nA -> Gap every 1\nGap -> A every 1\nA -> B rate 0.5\nB -> A rate 1";
  check_both(model, "mttf(A)", 2);
  check_both(model, "failure_frequency(A)", 1.0 / 3);
}

TEST_CASE("parts whose states come round only every few ticks stay in step", "[process][threads]") {
  const std::string model =
      "tick: every 1\ncomponent Flip() { state A, B, C; A -> B on tick; B -> C on tick; C -> A on tick "
      "}\npart f[2] = Flip()";
  check_numerical(model, "steady(f[0].A and f[1].A)", 1.0 / 3);
  check_numerical(model, "steady(f[0].A and f[1].B)", 0);
}

TEST_CASE("a phased mission is a calendar without a cycle", "[process]") {
  const std::string model = R"(
    component Mission() { state Launch, Cruise, Landing; Launch -> Cruise after 1; Cruise -> Landing after 10 }
    part phase = Mission()
    var spares: 0..2 = 2
    rate by phase { Launch: 0.2, Cruise: 0.01, Landing: 0.1 } when spares > 0 do spares -= 1)";
  check_both(model, "reliability(spares > 0, 13)", 1.5 * exp(-0.5));
}

TEST_CASE("periods with no common multiple are followed over a finite time only", "[process]") {
  const std::string model = tested + "\nevery pi do renew fail\non test\nFailed -> Ok every pi";
  check_numerical(model, "at(Ok, 7)", exp(-0.1 * (7 - 2 * M_PI)));
  CHECK_THAT(reason_for(model, "steady(Ok)"), Contains("no common multiple"));
}

TEST_CASE("a state that a tick empties is empty at that tick, however its time rounds", "[process]") {
  check_numerical("state Up, Down\nUp -> Down rate 1\nDown -> Up every 1.5 first 0.4", "at(Down, 6.4)", 0);
}

}  // namespace rel::test
