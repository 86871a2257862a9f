#include "simulation/replicator.h"
#include "support/large_models.h"
#include "support/mixed_model.h"
#include "support/models.h"

namespace rel::test {
namespace {

/// Plays a history with compiled steps and without. Gives how many transitions have any.
int check_same_history(const std::string& model, unsigned seed, bool is_paired = false) {
  INFO(model);
  Interpreter interpreter;
  REQUIRE(interpreter.load({"", "", model}));
  const simulation::DependencyGraph dependencies(
      interpreter.instance(), simulation::Watchlist::of(interpreter.model().measures.at(0)), {}, is_paired);
  const simulation::CompiledSteps steps(dependencies, simulation::Simulator::procedures());
  const Control control;
  simulation::Simulator plain(dependencies, control);
  simulation::Simulator compiled(dependencies, control);
  compiled.use(steps);
  const auto position = [&](simulation::Simulator& simulator) {
    std::vector<double> all(simulator.executor().state().begin(), simulator.executor().state().end());
    all.insert(all.end(),
               {simulator.value(0), dependencies.watched.impulse_sets.empty() ? 0 : simulator.earned(0)});
    simulator.for_each_touched([&](int subject) { all.push_back(subject); });
    all.push_back(simulator.next_time());
    return all;
  };
  plain.start(RandomStream(seed, 0, 0), 1e6);
  compiled.start(RandomStream(seed, 0, 0), 1e6);
  for (int instant = 0; instant < 2000; ++instant) {
    const std::vector<double> expected = position(plain);
    if (const std::vector<double> found = position(compiled); found != expected) REQUIRE(found == expected);
    if (expected.back() > 1e6) break;
    plain.advance();
    compiled.advance();
  }
  return static_cast<int>(
      std::count_if(steps.entries(), steps.entries() + dependencies.links.size(),
                    [&](const auto& entry) { return entry.first >= 0 && steps.step(entry, 0, 0, 0).body; }));
}

}  // namespace

TEST_CASE("random mixed models have the same histories with compiled steps", "[simulation][random]") {
  for (const unsigned seed : seeds(30))
    CHECK(check_same_history(MixedModel(seed, {}).text() + "query q = steady(cost)", seed, seed % 3 == 0) >
          0);
}

TEST_CASE("compiled steps move levels and respect inherited ages", "[simulation][random]") {
  const std::string more = R"(
    level tank: 0 .. 2 = 1 rate if up then 1/h else -2/h
    worn: after weibull(shape: 2, scale: 2 h) when tank > 0.5 or not up do renew worn by 0.3
    query q = steady(cost + count(tank == 0) / 1 h))";
  for (const unsigned seed : seeds(10))
    CHECK(check_same_history(MixedModel(seed, {}).text() + more, seed) > 0);
}

TEST_CASE("compiled steps keep totals, lines and long lists of readers", "[simulation]") {
  CHECK(check_same_history(
            crewed_pumps(200, 4, "0.02") + "\nquery q = steady(all(p.up) or count(p.Waiting) > 1)", 1) ==
        600);
  CHECK(check_same_history(R"(
    import std.standby
    part g = StandbyGroup(weibull(shape: 2, scale: 50), lognormal(median: 3, sigma: 1), units: 20, needed: 12, dormancy: 0.3, switching: 0.9, tests: 7)
    component Line(size) {
      state On, Off
      On -> Off rate 0.02 when any(g.unit.Idle)
      Off -> On after gamma(shape: 2, scale: 1) when g.up keeps age
      let made = if On then size else 0
    }
    part lines[18] = Line(0.1 * index)
    query q = steady(sum(lines.made) + count(g.up)))",
                           2) > 100);
}

TEST_CASE("a fault in a compiled step is reported as it is without", "[simulation]") {
  const Options long_run{.backend = ir::Backend::Simulation, .runs = 400};
  const std::string busy = "var b = false\nrate 1000 do b = not b\nvar n: 0..6 = 0\n";
  const std::string query = "\nquery q = average(count(b) + n + 0 * count(time > 1), 0 .. 20)";
  check_reports(busy + "rate 0.09 do n += 1" + query, "4:", "out of its range", long_run);
  check_reports(busy + "rate 0.09 when n < 6 do n += 1\nafter 5 when 1 / (6 - n) > 9 do n = 0" + query,
                "5:", "divides by zero", long_run);
}

}  // namespace rel::test
