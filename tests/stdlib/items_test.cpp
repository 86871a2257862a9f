#include <fmt/core.h>

#include "support/models.h"

namespace rel::test {

TEST_CASE("an item has the means that it is given", "[stdlib]") {
  for (const std::string laws : {"", ", shape: 2.5, spread: 0.7", ", spread: 0"})
    check_numerical("import std.items\npart x = Item(mtbf: 90, mttr: 10" + laws + ")", "steady(x.up)", 0.9);
  check_simulated("import std.items\npart x = Item(mtbf: 10, mttr: 1e-9, shape: 2, spread: 0, restores: 0)",
                  "firings(x.fail, 0 .. 30)", 9 * std::tgamma(1.5) * std::tgamma(1.5));
}

TEST_CASE("one-for-one spares follow Palm's theorem", "[stdlib]") {
  // With n outstanding orders, 3 - max(0, n - size) items can fail. The chances depend on the lead time only
  // through its mean, and for many items they become Poisson's.
  for (const int size : {0, 2}) {
    std::vector<double> weights{1};
    double sum = 1;
    double backorders = 0;
    for (int orders = 1; orders <= size + 3; ++orders) {
      weights.push_back(weights.back() * (3 - std::max(0, orders - 1 - size)) * 0.5 / orders);
      sum += weights.back();
      backorders += weights.back() * std::max(0, orders - size);
    }
    const auto model = [&](const char* lead) {
      return fmt::format(
          "import std.items\npart s = Spares({}, {})\npart x[3] = Item(mtbf: 10, mttr: 0, spread: 0, spares: "
          "s)",
          size, lead);
    };
    check_numerical(model("exponential(mean: 5)"), "steady(count(x.NoSpare))", backorders / sum);
    check_simulated(model("5"), "steady(count(x.NoSpare))", backorders / sum, 0.01);
  }
  // Demand that hardly falls with the backorders: a Poisson number of mean 1 is on order.
  check_simulated(
      "import std.items\npart s = Spares(2, uniform(0, 2))\npart x[200] = Item(mtbf: 200, mttr: 0, spread: "
      "0, spares: s)",
      "steady(s.on_hand)", 3 * std::exp(-1));
  check_reports("import std.spares\npart s = Stock(0, 5)", "2:10", "never orders");
}

TEST_CASE("crews serve by priority, and a queue in order of arrival", "[stdlib]") {
  // Each item fails once, at the time given, and the first holds the crew until 10.
  const auto starts = [](const std::string& crew, const std::string& priorities) {
    const std::string model = fmt::format(R"(
      import std.items
      part crew = {}
      part x[r in [1, 4, 2, 3]] = Item(mtbf: 1, mttr: 9, spread: 0, crew: crew, priority: {}[index],
                                       pace: if time >= r and time < r + 0.001 then 1e9 else 0))",
                                          crew, priorities);
    std::vector<double> times;
    for (int item = 1; item < 4; ++item)
      times.push_back(
          std::round(ask(model, fmt::format("mttf(not x[{}].Repair)", item), {.runs = 4}).estimate.value));
    return times;
  };
  CHECK(starts("Crews()", "[0, 0, 0, 0]") == std::vector<double>{10, 19, 28});
  CHECK(starts("Crews()", "[0, 0, 1, 2]") == std::vector<double>{28, 19, 10});
  CHECK(starts("Queue()", "[0, 0, 0, 0]") == std::vector<double>{28, 10, 19});
  CHECK(starts("Queue()", "[0, 1, 0, 1]") == std::vector<double>{19, 28, 10});
  CHECK(starts("Queue(2)", "[0, 0, 0, 0]") == std::vector<double>{11, 2, 10});
  // In order of arrival like items fare alike: 0 to 3 are down as 1 : 1.5 : 1.5 : 0.75.
  for (const char* item : {"x[0]", "x[2]"})
    check_numerical("import std.items\npart q = Queue()\npart x[3] = Item(mtbf: 2, mttr: 1, crew: q)",
                    fmt::format("steady({}.up)", item), 1 - 6.75 / 4.75 / 3);
  const std::string ranked =
      "import std.crews\npart c = Crews()\npart x[3] = Crewed(exponential(mean: 2), exponential(mean: 1), c, "
      "priority: p * index)\nparam p = 0\n";
  CHECK(value_of("steady(x[2].up) with p = 1", ranked) == Approx(value_of("steady(x[0].up)", ranked)));
}

TEST_CASE("a shutdown stops the plant and its ageing", "[stdlib]") {
  const std::string model =
      "import std.items\nimport std.shutdown\npart s = Shutdown(10, 2, first: 3)\npart x = Item(mtbf: 20, "
      "mttr: 1, pace: s.pace)\n";
  CHECK(ask(model, "average(s.up, 0 .. 14)").estimate.value == Approx(11.0 / 14));
  check_simulated(model, "reliability(x.up, 14)", std::exp(-11.0 / 20));
}

TEST_CASE("safety channels have a share of common detected failures, partial tests and PFH", "[stdlib]") {
  const auto safety = [](const std::string& call) {
    return "import std.safety\nlet quick = exponential(mean: 1e-9)\npart x = " + call;
  };
  const auto mean_up = [](double exposure) { return -std::expm1(-exposure) / exposure; };
  check_numerical(safety("Channels(1, 2, 1e-3, 100, quick, coverage: 0.9, beta: 0.1, beta_detected: 0.02)"),
                  "frequency(x.common_detected) / frequency(x.common_hidden)", 0.02 * 0.9 / (0.1 * 0.1));
  check_numerical(
      safety("Channels(1, 1, 1e-3, 100, exponential(mean: 8), coverage: 1, beta: 0.1, beta_detected: 0.02)"),
      "steady(x.up)", 1 / 1.008);
  // At most one loss in an interval: by the common cause, or of both channels.
  const double lost = 1 - std::exp(-0.01) * (1 - std::pow(std::expm1(-0.09), 2));
  CHECK(value_of("steady(x.pfh)", safety("Channels(1, 2, 2e-3, 100, quick, coverage: 0.5, beta: 0.1)")) ==
        Approx(lost / 100).epsilon(1e-7));
  CHECK(value_of("steady(x.up)",
                 safety("PartlyTested(1, 1, 1e-3, 100, quick, proof_coverage: 0, overhaul: 500)")) ==
        Approx(mean_up(0.5)).epsilon(1e-7));
  // A channel begins an interval in order unless it met an unproved failure first in an earlier one.
  const double kept = 1 + 0.3 * std::expm1(-0.1);
  CHECK(value_of("steady(x.up)", safety("PartlyTested(1, 1, 1e-3, 100, quick, 0.7, 500, beta: 0.4)")) ==
        Approx(mean_up(0.1) * (1 - std::pow(kept, 5)) / (1 - kept) / 5).epsilon(1e-7));
}

}  // namespace rel::test
