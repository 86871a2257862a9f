// The constructs for plants, added to random mixed models. Each is held to another way of saying the same.
#include <fmt/core.h>

#include <random>

#include "support/mixed_model.h"
#include "support/models.h"

namespace rel::test {
namespace {

Options some_histories(std::uint64_t seed) {
  return {.backend = ir::Backend::Simulation, .runs = 2000, .seed = seed};
}

void check_agree(const Estimate& a, const Estimate& b) {
  INFO(a.value << " ± " << a.error << " against " << b.value << " ± " << b.error);
  CHECK(std::fabs(a.value - b.value) <= 2 * (a.stated_error() + b.stated_error()) + 1e-12);
  CHECK(a.error + b.error <= 0.5 * std::max(1.0, std::fabs(a.value)));
}

}  // namespace

TEST_CASE("in random mixed models a level holds what has flowed in, and times a clock that keeps its age",
          "[crosschecks][random]") {
  for (const unsigned seed : seeds(10)) {
    const std::string model = MixedModel(seed, {}).text() + R"(
      let inflow = (if up then 1/h else -2/h) + (if tank < 0.5 and up then 1/h else 0)
      level tank: 0 .. 1.5 = 1 rate inflow
      let stopped = (tank == 0 and inflow < 0) or (tank == 1.5 and inflow > 0)
      level worked: 0 h .. inf = 0 h rate count(up)
      by_level: immediately when worked >= 0.73 h do worked = 0 h
      by_clock: after 0.73 h when up keeps age
    )";
    INFO("seed " << seed << "\n" << model);
    const Options options{.runs = 300, .seed = seed};
    CHECK(ask(model,
              "chance(abs(at(tank, 9 h) - 1 - total(if stopped then 0 else inflow, 0 h .. 9 h)) < 1e-9)",
              options)
              .estimate.value == 1);
    CHECK(ask(model, "chance(firings(by_level, 0 h .. 9 h) == firings(by_clock, 0 h .. 9 h))", options)
              .estimate.value == 1);
  }
}

TEST_CASE("in random mixed models minimal repair is a rate that follows the age", "[crosschecks][random]") {
  for (const unsigned seed : seeds(10)) {
    const std::string model = MixedModel(seed, {}).text() + R"(
      worn: after weibull(shape: 2, scale: 2 h) when up keeps age do renew worn by 0
      level age: 0 h .. inf = 0 h rate count(up)
      overhaul: every 2.25 h do renew worn by 40%, age = 0.6 * age
    )";
    INFO("seed " << seed << "\n" << model);
    check_agree(
        ask(model, "firings(worn, 0 h .. 9 h)", some_histories(seed)).estimate,
        ask(model, "total(count(up) * 2 * age / (2 h) ^ 2, 0 h .. 9 h)", some_histories(~seed)).estimate);
  }
}

TEST_CASE("random mixed models get one blame from every back end", "[crosschecks][random]") {
  int numerical = 0;
  for (const unsigned seed : seeds(12)) {
    const std::string model = MixedModel(seed, {}).text();
    const std::string query = "blame(cost * 1 h + count(mode.B and not up) + load, 1 h .. 4.5 h)";
    INFO("seed " << seed << "\n" << model);
    const Result chosen = ask(model, query, {.runs = 2000, .seed = ~seed, .max_states = 2000});
    numerical += chosen.method == "simulation" ? 0 : 1;
    const StudyTable first = table_of(chosen);
    const StudyTable second = table_of(ask(model, query, some_histories(seed)));
    REQUIRE(first.rows() == second.rows());
    double sum = 0;
    for (std::size_t row = 0; row < first.rows(); ++row) {
      INFO(first.names[row]);
      check_agree(first.at(row, 0),
                  second.at(std::ranges::find(second.names, first.names[row]) - second.names.begin(), 0));
      sum += first.at(row, 0).value;
    }
    CHECK(sum == Approx(chosen.estimate.value).epsilon(1e-9));
  }
  CHECK(numerical > 0);
}

TEST_CASE("in random chains the elasticities to all speeds add up to that to the unit of time",
          "[crosschecks][random]") {
  int compared = 0;
  for (const unsigned seed : seeds(16)) {
    const std::string model = MixedModel(seed, {}).text();
    if (model.find("every") != std::string::npos || model.find("component C2") != std::string::npos) continue;
    INFO("seed " << seed << "\n" << model);
    Estimate sum{0, 0};
    for (const Estimate& cell :
         table_of(
             ask(model,
                 "sensitivity frequency(p0.move0) + frequency(p0.move1) + 1e-3 / mttf(mode.A) by transition"))
             .cells)
      sum = {sum.value + cell.value, sum.error + cell.error};
    check_agree(sum, {1, 1e-9});
    ++compared;
  }
  CHECK(compared > 0);
}

TEST_CASE("a random table gives the model that is written out", "[crosschecks][random]") {
  const std::string component =
      "component U(life, size) { state Up, Down; Up -> Down after life; Down -> Up after 1 d }\n";
  for (const unsigned seed : seeds(10)) {
    std::mt19937 random(seed);
    const bool has_commas = seed % 2 == 0;
    std::string table = "Tag;Line;Life (wk);Size (%)\n";
    std::string written = component;
    std::string made = "0";
    for (unsigned row = 0, rows = 2 + random() % 8; row < rows; ++row) {
      const double life = 0.25 * static_cast<double>(1 + random() % 40);
      const auto size = random() % 100;
      const bool is_wanted = random() % 3 > 0;
      table += fmt::format("T-{};{};{};{}\n", row, is_wanted ? "north" : "2", life, size);
      written += fmt::format("part u{} = U(weibull(shape: 2, scale: {} wk), {}%)\n", row, life, size);
      if (is_wanted) made += fmt::format(" + u{0}.size * count(u{0}.Up)", row);
    }
    std::ranges::replace(table, has_commas ? ';' : '.', ',');
    const Folder folder;
    const std::string model = fmt::format(
        R"({}let t = table from "{}"; part u[r in t] = U(weibull(shape: 2, scale: r.life), r.size))",
        component, folder.write("t.csv", table));
    INFO(table << written);
    CHECK(value_of("steady(min(1, sum(r.size * count(u[r.tag].Up) for r in t if r.line == \"north\")))",
                   model) ==
          Approx(value_of(fmt::format("steady(min(1, {}))", made), written)).epsilon(1e-12));
  }
}

}  // namespace rel::test
