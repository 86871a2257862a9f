#include <fmt/core.h>

#include "support/models.h"

namespace rel::test {
namespace {

constexpr int generator_count = 8;
constexpr int load_steps = 50;

/// Each has the size 1 + index, and is down with the chance `0.1 + (start - 0.1) exp(-t / 10)`.
const std::string generators = fmt::format(R"(
param start = 0.1
component G(size) {{ state Up, Down; initial {{ Down: start, Up: else }}; Up -> Down rate 0.01; Down -> Up rate 0.09 }}
part g[{}] = G(1 + index)
let capacity = sum(e.size * count(e.Up) for e in g)
let load = profile([20 + (7 * i mod 15) + 0.5 for i in 0 .. {} - 1], step: 2)
)",
                                           generator_count, load_steps);

/// By listing the states.
double mean_shortfall(double down, int step, bool is_counted) {
  const double load = 20.5 + 7 * (step % load_steps) % 15;
  double mean = 0;
  for (unsigned up = 0; up < 1U << generator_count; ++up) {
    double chance = 1;
    double capacity = 0;
    for (int unit = 0; unit < generator_count; ++unit) {
      chance *= (up >> unit & 1) != 0 ? 1 - down : down;
      capacity += (up >> unit & 1) * (1.0 + unit);
    }
    if (capacity < load) mean += chance * (is_counted ? 1 : load - capacity);
  }
  return mean;
}

/// By Simpson's rule on each step.
double total_shortfall(double start, int steps, bool is_counted, double discount = 0) {
  constexpr int intervals = 32;
  double sum = 0;
  for (int step = 0; step < steps; ++step) {
    for (int i = 0; i <= intervals; ++i) {
      const double time = 2 * (step + 1.0 * i / intervals);
      const double weight = i % intervals == 0 ? 1 : 2 + 2 * (i % 2);
      sum += weight * std::exp(-discount * time) *
             mean_shortfall(0.1 + (start - 0.1) * std::exp(-time / 10), step, is_counted);
    }
  }
  return sum * 2 / intervals / 3;
}

}  // namespace

TEST_CASE("a profile takes its values in turn, and begins again", "[parts]") {
  const std::string model = "param k = 5\nvar n: 0..9 = 7\nlet p = profile([1, k, n], step: 2)\n";
  for (const auto& [time, value] :
       {std::pair(0.0, 1.0), {1.99, 1.0}, {2.0, 5.0}, {5.0, 7.0}, {6.0, 1.0}, {602.0, 5.0}})
    check_both(model, fmt::format("at(p, {})", time), value);
  check_both(model, "total(p, 1 .. 9) with k = 10", 1 + 20 + 14 + 2 + 10);
  check_numerical("", "steady(profile([true, false, false], step: 2) and profile([true, false], step: 1))",
                  1.0 / 6);
  check_both("state Up, Down\nUp -> Down rate profile([0.1, 0, 0.4], step: 2)", "reliability(Up, 7)",
             std::exp(-1.1), 1e-6);
}

TEST_CASE("a profile steps on time where its step is no exact double", "[parts]") {
  check_both("", "at(profile([0, 1, 2, 3], step: 6 min), 18 min)", 3);
  check_simulated("tick: every 1 h when profile([1, 0, 0, 0, 0, 0], step: 10 min) > 0",
                  "firings(tick, 0 h .. 100 h)", 100);
}

TEST_CASE("a discounted profile is summed over all its periods", "[parts]") {
  const double hour = -std::expm1(-1e-5) / 1e-5;
  check_numerical("state Up, Down\ninitial { Up: 0.9, Down: else }\nUp -> Down rate 0.1\nDown -> Up rate 0.9",
                  "total(count(Down) * profile([1, 2], step: 1), 0 .. inf, discount: 1e-5)",
                  0.1 * hour * (1 + 2 * std::exp(-1e-5)) / -std::expm1(-2e-5), 1e-7);
}

TEST_CASE("a load against independent generators matches the sum over their states", "[parts]") {
  check_both(generators, "total(capacity < load, 0 .. 120)", total_shortfall(0.1, 60, true));
  check_both(generators, "total(max(0, load - capacity), 0 .. 120)", total_shortfall(0.1, 60, false));
  check_both(generators, "steady(capacity >= load)", 1 - total_shortfall(0.1, load_steps, true) / 100);
  check_numerical(generators, "at(capacity < load, 4) with start = 0",
                  mean_shortfall(-0.1 * std::expm1(-0.4), 2, true));
  check_numerical(generators, "highest(capacity < load, 0 .. 20)", mean_shortfall(0.1, 2, true), 1e-6);
  // Here the chances change as the load does.
  check_numerical(generators, "average(capacity >= load, 0 .. 120) with start = 0",
                  1 - total_shortfall(0, 60, true) / 120, 1e-7);
  check_numerical(generators, "total(max(0, load - capacity), 0 .. 120, discount: 0.05) with start = 0.5",
                  total_shortfall(0.5, 60, false, 0.05), 1e-7);
  CHECK_THAT(ask(generators, "total(capacity < load, 0 .. 120)").answers.at(0).model_class,
             Contains("8 independent parts"));
}

TEST_CASE("a profile stays in step with a calendar in the long run", "[parts]") {
  // The unit is new as the first value begins.
  check_both("state Up, Down\nUp -> Down rate 0.1\nDown -> Up every 4",
             "steady(Up and profile([true, false], step: 2))", -std::expm1(-0.2) / 0.4);
}

}  // namespace rel::test
