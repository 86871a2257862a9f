#include <fmt/core.h>

#include "support/models.h"

namespace rel::test {
namespace {

const std::string discounted_units = R"(
component Unit(repair) { state Up, Down; fail: Up -> Down rate 0.2; Down -> Up after repair }
part a = Unit(exponential(rate: 0.8))
part b = Unit(exponential(rate: 0.8))
part fixed = Unit(2)
part many[20] = Unit(exponential(rate: 0.8))
)";

/// The integral of exp(-rate t).
double decayed(double rate, double from, double to) {
  return (std::exp(-rate * from) - std::exp(-rate * to)) / rate;
}

/// Unit `a` is up with the chance 0.8 + 0.2 exp(-t).
double uptime(double rate, double from, double to) {
  return 0.8 * decayed(rate, from, to) + 0.2 * decayed(rate + 1, from, to);
}

}  // namespace

TEST_CASE("discounted totals of chains match their closed forms", "[numerical]") {
  for (const auto& [from, to] : {std::pair(0.0, infinity), {0.0, 7.0}, {3.0, infinity}, {3.0, 7.0}}) {
    const std::string how = fmt::format("{} .. {}, discount: 0.1)", from, to);
    check_both(discounted_units, "total(a.Up, " + how, uptime(0.1, from, to));
    check_both(discounted_units, "firings(a.fail, " + how, 0.2 * uptime(0.1, from, to));
    check_numerical(discounted_units + "reward r { count(many.Up), 5 on many.fail }", "total(r, " + how,
                    40 * uptime(0.1, from, to));
    check_both(discounted_units, "total(a.Up and b.Up, " + how,
               0.64 * decayed(0.1, from, to) + 0.32 * decayed(1.1, from, to) + 0.04 * decayed(2.1, from, to));
    check_both(discounted_units, "total(count(a.Up) * exp(0.05 * time), " + how, uptime(0.05, from, to),
               1e-7);
  }
  check_numerical(discounted_units, "total(a.Up, 0 .. 7, discount: 0)", 5.6 + 0.2 * decayed(1, 0, 7));
  const StudyTable sweep =
      table_of(ask(discounted_units, "sweep total(a.Up, 0 .. inf, discount: r) over r in [0.1, 0.2]"));
  CHECK(sweep.at(1, 1).value == Approx(uptime(0.2, 0, infinity)));
}

TEST_CASE("discounted totals of semi-Markov and calendar models match their closed forms", "[numerical]") {
  // The transform of one cycle of life and repair.
  const double cycle = 0.2 / 0.3 * std::exp(-0.2);
  const double up = 1 / 0.3 / (1 - cycle);
  check_both(discounted_units, "total(fixed.Up, 0 .. inf, discount: 0.1)", up);
  check_numerical(discounted_units, "total(count(fixed.Up) + count(a.Up), 0 .. inf, discount: 0.1)",
                  up + uptime(0.1, 0, infinity));
  check_both(discounted_units, "total(fixed.Up, 0 .. 2, discount: 0.1)", decayed(0.3, 0, 2), 1e-6);
  check_numerical(discounted_units, "total(fixed.Up, 2 .. inf, discount: 0.1)", up - decayed(0.3, 0, 2),
                  1e-6);

  const std::string tested = "state Up, Down\nUp -> Down rate 0.2\ntest: every 3\nDown -> Up on test\n";
  check_both(tested, "total(Up, 0 .. inf, discount: 0.1)", decayed(0.3, 0, 3) / -std::expm1(-0.3));
  check_both(tested, "firings(test, 3 .. 9, discount: 0.1)", std::exp(-0.6) + std::exp(-0.9));
  check_numerical("state Up, Down\nUp -> Down rate if time < 2 then 0 else 0.4",
                  "total(Up, 0 .. inf, discount: 0.1)", decayed(0.1, 0, 2) + std::exp(-0.2) / 0.5, 1e-6);
}

TEST_CASE("a discounted total is that of one history in an outcome", "[numerical]") {
  check_simulated("state Up, Down\nUp -> Down rate 0.2",
                  "percentile(total(Up, 0 .. inf, discount: 0.1), 75%)", 5);
  check_simulated("state A, B\nf: A -> B rate 0.01", "chance(firings(f, 0 .. 300, discount: 1) > 0)",
                  -std::expm1(-3));
}

TEST_CASE("a discounted total of something that grows is followed to its end, or is incomplete",
          "[numerical]") {
  const std::string price = "level price: 0 .. inf = 1 rate 0\nevery 1 do price = 1.1 * price";
  const double ratio = 1.1 * std::exp(-0.1);
  CHECK(value_of("total(price, 0 .. 1000, discount: 0.1)", price) ==
        Approx(decayed(0.1, 0, 1) * (1 - std::pow(ratio, 1000)) / (1 - ratio)));
  for (const std::string rate : {"0.1", "0.05"})
    CHECK_FALSE(ask(price, "total(price, 0 .. inf, discount: " + rate + ")").shortfall.empty());
}

TEST_CASE("a total that cannot be discounted is an error", "[numerical]") {
  const std::string unit = "state Up, Down\nUp -> Down rate 1\nquery q = ";
  check_reports(unit + "total(Up, 0 .. inf)", "3:11", "'discount:' above 0");
  check_reports(unit + "total(Up, 0 .. inf, discount: 0)", "3:11", "'discount:' above 0");
  check_reports(unit + "total(Up, 0 .. 1, discount: -1)", "3:39", "cannot be negative");
  check_reports(unit + "total(Up, 0 .. 1, 0.1)", "3:29", "must be named");
  check_reports(unit + "total(exp(0.2 * time), 0 .. inf, discount: 0.1)", "3:11", "no finite value");
  check_reports("query q = total(1, 0 h .. 1 yr, discount: 6%)", "1:43", "needs a unit");
}

TEST_CASE("failures counts the times that a condition turns false", "[numerical]") {
  const double both_up = 0.64 * 4 + 0.32 * decayed(1, 3, 7) + 0.04 * decayed(2, 3, 7);
  check_both(discounted_units, "failures(a.Up and b.Up, 3 .. 7)", 0.4 * both_up);
  check_both(discounted_units, "failures(fixed.Up, 0 .. 2)", -std::expm1(-0.4), 1e-6);
  check_numerical(discounted_units, "failures(all(many.Up), 50 .. 60)", 10 * 4 * std::pow(0.8, 20));
  check_simulated(discounted_units, "chance(failures(a.Up, 0 .. 2) >= 1)", -std::expm1(-0.4));
  // A stop that ends in the instant in which it begins is no failure.
  const std::string stops = "state Up, Down\nUp -> Down every 2\nDown -> Up every 3\n";
  check_both(stops, "failures(Up, 0 .. 12)", 4);
  check_both("state Up, Down\nUp -> Down every 2\nDown -> Up every 2\n", "failures(Up, 0 .. 12) + 1", 1);
}

}  // namespace rel::test
