#include <fmt/core.h>

#include <numbers>

#include "support/models.h"

namespace rel::test {
namespace {

using std::exp;

struct Known {
  std::string law;
  double mean;
  double time;
  double cdf;
  double hazard;
};

double normal_cdf(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }
double normal_density(double z) { return exp(-z * z / 2) / std::sqrt(2 * std::numbers::pi); }

std::vector<Known> known_laws() {
  const double cut = 1 - exp(-2);
  return {
      {"exponential(mean: 2)", 2, 1, 1 - exp(-0.5), 0.5},
      {"weibull(shape: 2, scale: 3)", 1.5 * std::sqrt(std::numbers::pi), 3, 1 - exp(-1), 2.0 / 3},
      {"weibull(shape: 0.5, scale: 1)", 2, 4, 1 - exp(-2), 0.25},
      {"lognormal(median: 2, sigma: 0.5)", 2 * exp(0.125), 2, 0.5, normal_density(0) / 0.5},
      {"gamma(shape: 0.5, scale: 2)", 1, 1, 2 * normal_cdf(1) - 1, normal_density(1) / (2 * normal_cdf(-1))},
      {"erlang(k: 2, mean: 2)", 2, 1, 1 - 2 * exp(-1), 0.5},
      {"uniform(1, 5)", 3, 2, 0.25, 1.0 / 3},
      {"triangular(1, 2, 6)", 3, 4, 0.8, 1},
      {"triangular(low: 0, mode: 3, high: 3)", 2, 1.5, 0.25, 4.0 / 9},
      {"lognormal(mean: 5, sd: 3.75)", 5, 4, 0.5, normal_density(0) / (2 * std::sqrt(2 * std::log(1.25)))},
      {"normal(mean: 1, sd: 1)", 1 + normal_density(1) / normal_cdf(1), 1, 1 - 0.5 / normal_cdf(1),
       2 * normal_density(0)},
      {"truncated(exponential(rate: 1), 1 .. 3)", 2 - 2 * exp(-2) / cut, 2, (1 - exp(-1)) / cut,
       1 / (1 - exp(-1))},
      {"shifted(weibull(shape: 0.5, scale: 1), 100)", 102, 104, 1 - exp(-2), 0.25},
      {"mixture { 1: 0.25, uniform(0, 4): else }", 1.75, 2, 0.625, 0.5},
  };
}

}  // namespace

TEST_CASE("law functions match their closed forms", "[laws]") {
  for (const Known& known : known_laws()) {
    const std::string model = "let law = " + known.law + "\nparam t = " + std::to_string(known.time);
    check_numerical(model, "law.mean", known.mean);
    check_numerical(model, "cdf(law, t)", known.cdf);
    check_numerical(model, "survival(law, t)", 1 - known.cdf);
    check_numerical(model, "hazard(law, t)", known.hazard);
    check_numerical(model, "quantile(law, cdf(law, t))", known.time);
  }
}

TEST_CASE("every back end follows every law", "[laws]") {
  for (const Known& known : known_laws()) {
    const std::string model = "state A, B\nA -> B after " + known.law;
    check_both(model, "mttf(A)", known.mean);
    check_simulated(model, "at(B, " + std::to_string(known.time) + ")", known.cdf);
  }
}

TEST_CASE("laws keep their digits in the tails", "[laws]") {
  check_numerical("", "cdf(weibull(shape: 3, scale: 1), 1e-10)", 1e-30);
  check_numerical("", "1 - survival(exponential(rate: 1), 1e-20)", 1e-20);
  check_numerical("", "truncated(exponential(rate: 1), 100 .. inf).mean", 101);
  check_numerical("", "cdf(normal(mean: 1, sd: 1), 1e-15)", 1e-15 * normal_density(1) / normal_cdf(1));
  check_numerical("", "hazard(gamma(shape: 2, scale: 1), 1000)", 1000.0 / 1001);
  check_numerical("", "quantile(mixture { 1: 0.25, uniform(0, 4): else }, 0.3)", 1);
}

TEST_CASE("hazards hold at 0, at infinity and where the survival underflows", "[laws]") {
  const std::string fast_and_slow = "mixture { exponential(rate: 2): 0.9, exponential(rate: 1): else }";
  const std::vector<std::tuple<std::string, std::string, double>> cases{
      {"lognormal(median: 1000, sigma: 0.5)", "0", 0},
      {"lognormal(median: 1000, sigma: 0.5)", "5e-324", 0},
      {"lognormal(median: 1, sigma: 0.5)", "inf", 0},
      {"weibull(shape: 0.5, scale: 1e300)", "1e-100", 0.5e-100},
      {"gamma(shape: 0.5, scale: 2)", "0", infinity},
      {"gamma(shape: 3, scale: 2)", "inf", 0.5},
      {fast_and_slow, "0", 1.9},
      {fast_and_slow, "1e4", 1},
      {fast_and_slow, "inf", 1},
      {"mixture { uniform(0, 1): 0.5, weibull(shape: 2, scale: 1): else }", "100", 200},
      {"mixture { gamma(shape: 2, scale: 1): 0.5, exponential(rate: 1): else }", "1000", 1001.0 / 1002},
      {"truncated(weibull(shape: 2, scale: 1), 1 .. inf)", "100", 200},
      {"truncated(exponential(rate: 1), 0 .. 2000)", "1999", 1 / -std::expm1(-1)},
      {"shifted(" + fast_and_slow + ", 5)", "1e4", 1},
      // The hazard of a normal law is z + 1 / z - 2 / z^3 + ... in standard deviations.
      {"drift(start: 0, start_sd: 1, slope: 1, slope_sd: 0, limit: 10)", "10010", 1e4 + 1e-4}};
  for (const auto& [law, time, hazard] : cases)
    check_numerical("", fmt::format("hazard({}, {})", law, time), hazard);
}

TEST_CASE("a law's hazard as a rate gives that law", "[laws]") {
  for (const char* law : {"lognormal(median: 1000, sigma: 0.5)", "gamma(shape: 2.5, scale: 300)",
                          "weibull(shape: 0.7, scale: 900)", "normal(mean: 400, sd: 100)",
                          "mixture { normal(mean: 333, sd: 0.01): 0.3, exponential(mean: 1e4): else }"}) {
    const std::string model =
        fmt::format("let law = {}\nstate Up, Down\nUp -> Down rate hazard(law, time)", law);
    const double truth = value_of("cdf(law, 500)", model);
    check_numerical(model, "unreliability(Up, 500)", truth, 1e-6);
    check_simulated(model, "unreliability(Up, 500)", truth, 0.1);
  }
}

TEST_CASE("a law's named arguments are its fields", "[laws]") {
  CHECK(ask("", "weibull(shape: 2, scale: 3 h).scale").estimate.value == 3);
  CHECK(ask("", "exponential(mean: 4 h).rate").unit == "1/h");
  CHECK(ask("", "erlang(k: 3, mean: 4).k + lognormal(median: 2, sigma: 1).median").estimate.value == 5);
}

TEST_CASE("a gamma law of huge shape tends to the normal one", "[laws]") {
  for (const double shape : {0.9e9, 1.1e9, 1e11, 1e13}) {
    for (const double z : {-3.0, 1.0, 2.0}) {
      // Edgeworth's series, whose next term is of the order of 1 / shape.
      const double truth = normal_cdf(z) - normal_density(z) * (z * z - 1) / (3 * std::sqrt(shape));
      const std::string model = fmt::format("let k = {:e}\nlet law = gamma(shape: k, scale: 1)", shape);
      CHECK(ask(model, fmt::format("cdf(law, k + {} * sqrt(k))", z)).estimate.value ==
            Approx(truth).epsilon(1e-7));
      CHECK(ask(model, fmt::format("(quantile(law, {}) - k) / sqrt(k)", truth)).estimate.value ==
            Approx(z).epsilon(1e-7));
    }
  }
}

TEST_CASE("a drift passes its limit as its normal parts say", "[laws][threads]") {
  const std::string rising =
      "let life = drift(start: 10, start_sd: 0.2, slope: 1e-3, slope_sd: 5e-4, limit: 12)\n";
  const std::string falling =
      "let life = drift(start: 14, start_sd: 0.2, slope: -1e-3, slope_sd: 5e-4, limit: 12)\n";
  const double by_1500 = normal_cdf(-0.5 / std::hypot(0.2, 0.75));
  for (const std::string& law : {rising, falling}) {
    const std::string model = law + "state Up, Down\nUp -> Down after life\n";
    check_both(model, "unreliability(Up, 1500)", by_1500);
    check_numerical(model, "reach(Down)", normal_cdf(2));
    check_numerical(model, "steady(Up)", normal_cdf(-2));
    check_numerical(model, "mttf(Up)", infinity);
    // Sooner or later a unit is fitted that never fails.
    check_numerical(model + "Down -> Up after 10", "steady(Up)", 1);
    CHECK(ask(model, "life.mean").estimate.value == infinity);
    CHECK(ask(model, "quantile(life, 0.99)").estimate.value == infinity);
  }
  // A start at the limit fails at once half of the time, and so does half of the rest, symmetrically in the
  // ratio.
  const std::string level = "let life = drift(start: 0, start_sd: 1, slope: 0, slope_sd: 1, limit: 1e-300)\n";
  CHECK(ask(level, "cdf(life, 3)").estimate.value ==
        Approx(0.5 + std::atan(3) / (2 * std::numbers::pi)).epsilon(1e-11));
  check_both(level + "state Up, Down\nUp -> Down after life", "unreliability(Up, 1)", 0.625);
  CHECK(ask("", "quantile(drift(start: 1, start_sd: 0, slope: 2, slope_sd: 0, limit: 7), 0.3)")
            .estimate.value == 3);

  // The slope is negative five standard deviations down, and normal_cdf(-5) is 2.9e-7.
  const std::string rarely =
      "state Up, Down\nUp -> Down after drift(start: 0, start_sd: 0, slope: 1, slope_sd: 0.2, limit: 1)\n";
  CHECK_THAT(ask(rarely, "mttf(Up)", {.backend = ir::Backend::Simulation, .runs = 100}).shortfall,
             Contains("never ends with a chance of 2.9e-07"));
}

}  // namespace rel::test
