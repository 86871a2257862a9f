#include <map>

#include "runtime/studies/studied.h"

namespace rel::test {
namespace {

const std::string blamed_unit = R"(
component Unit(down) { state Up, Down; fail: Up -> Down rate down / (1 - down); Down -> Up rate 1 }
)";

Estimate row_of(const StudyTable& table, const std::string& name) {
  const auto found = std::ranges::find(table.names, name);
  REQUIRE(found != table.names.end());
  return table.at(found - table.names.begin(), 0);
}

/// Checks the rows numerically and by simulation, and that they add up in order of size.
void check_blame(const std::string& model, const std::string& query,
                 const std::map<std::string, double>& rows, bool is_numerical = true) {
  for (const Options& options : {Options{}, simulation(0.01)}) {
    INFO(query << (options.backend ? ", simulated" : ""));
    const Result result = ask(model, query, options);
    CHECK((result.method == "simulation") == (options.backend || !is_numerical));
    const StudyTable table = table_of(result);
    double sum = 0;
    for (std::size_t row = 0; row < table.rows(); ++row) {
      INFO(table.names[row]);
      const Estimate& loss = table.at(row, 0);
      const double truth = rows.contains(table.names[row]) ? rows.at(table.names[row]) : 0;
      CHECK(std::fabs(loss.value - truth) <= 2 * loss.stated_error() + 1e-15);
      CHECK(loss.error <= (result.method == "simulation" ? 0.03 : 1e-6) * result.estimate.value);
      CHECK(table.at(row, 1).value == Approx(loss.value / result.estimate.value));
      CHECK(loss.value <= table.at(row == 0 ? 0 : row - 1, 0).value + 1e-9);
      sum += loss.value;
    }
    CHECK(sum == Approx(result.estimate.value).epsilon(1e-9));
    for (const auto& [name, truth] : rows) row_of(table, name);
  }
}

}  // namespace

TEST_CASE("blame gives the Shapley values of independent parts", "[studies]") {
  const std::string model = blamed_unit + "part a = Unit(0.1)\npart b = Unit(0.2)\npart c = Unit(0.3)\n";
  // With all three down, `a` has 2/3 and the others 1/6 each.
  const double of_pair = 0.06 * (0.9 / 2 + 0.1 / 6);
  check_blame(model, "blame(a.Down or (b.Down and c.Down))",
              {{"a", 0.1 * (0.94 + 0.06 * 2 / 3)}, {"b", of_pair}, {"c", of_pair}});
  check_blame(model, "blame(5 * count(a.Up) + 2)", {{"a", -0.5}, {"other", 7}});
  check_blame(model + "reward cost { 3 while a.Down, 10 on b.fail, 1 }", "blame(cost)",
              {{"a", 0.3}, {"b", 2}, {"other", 1}});
  const double early = 0.1 * (1 + 0.9 / 2 * std::expm1(-2 / 0.9));
  check_blame(model, "blame(a.Down, 0 .. 2)", {{"a", early}});
  check_blame(model, "blame(count(a.Down and b.Down) * profile([0, 4], step: 1))",
              {{"a", 0.02}, {"b", 0.02}});
}

TEST_CASE("blame is shared alike among many like parts", "[studies]") {
  std::map<std::string, double> rows;
  for (int part = 0; part < 40; ++part)
    rows["u[" + std::to_string(part) + "]"] = (1 - std::pow(0.85, 40)) / 20;
  check_blame(blamed_unit + "part u[40] = Unit(0.15)", "blame(2 * count(any(u.Down)))", rows);
}

TEST_CASE("blame covers chains, regimes, the top level and levels", "[studies]") {
  // One crew for two units that fail at half its rate: none, one and both are down as 2 : 2 : 1.
  const std::string crewed =
      "import std.crews\npart crew = Crews()\npart u[2] = Crewed(exponential(rate: 0.5), exponential(rate: "
      "1), crew)\n";
  check_blame(crewed, "blame(not any(u.up))", {{"u[0]", 0.1}, {"u[1]", 0.1}});
  CHECK_THAT(notes_of(ask(crewed, "blame(not any(u.up))")), Contains("bear on it through others: crew;"));

  const std::string seasons = blamed_unit + "part a = Unit(0.2)\nregime season { Low for 3, High for 1 }\n";
  check_blame(seasons, "blame(season.High and a.Down)", {{"a", 0.025}, {"season", 0.025}});
  // The likeliest start is the one that counts as nominal.
  check_blame(
      "state A, B\ninitial { A: 0.3, B: else }\nA -> B rate 3\nB -> A rate 1\nvar x = false\nrate 1 do x = "
      "not x",
      "blame(count(A and x) + count(B))", {{"top level", 0.125 - 0.25}, {"other", 1}});
  check_blame(
      "component Tank() { level x: 0 .. 4 = 0 rate 1 }\npart t = Tank()\nregime m { A for 2, B for 2 }",
      "blame(t.x * count(m.B) + count(t.x > 3), 0 .. 4)", {{"t", 0.75 + 0.25}, {"m", 0.75}}, false);
}

TEST_CASE("sensitivity by transition finds what acts through other parts", "[studies]") {
  const std::string model = R"(
    component Source() { state Up, Down; fail: Up -> Down rate 0.001; mend: Down -> Up rate 0.5 }
    part source = Source()
    state Charged, Flat
    drain: Charged -> Flat after 1 when source.Down
    Flat -> Charged immediately when source.Up
    tick: every 5
  )";
  // The share of time is l / (l + m) exp(-m / d), for the speeds l, m and d.
  const StudyTable table = table_of(model, "sensitivity steady(Flat) by transition");
  CHECK(table.names == std::vector<std::string>{"source.mend", "source.fail", "drain"});
  REQUIRE(table.columns.size() == 1);
  check_holds(row_of(table, "source.mend"), -0.5 / 0.501 - 0.5, 1e-6);
  check_holds(row_of(table, "source.fail"), 0.5 / 0.501, 1e-6);
  check_holds(row_of(table, "drain"), 0.5, 1e-6);
  CHECK_THAT(notes_of(ask(model, "importance(Charged)")),
             Contains("not in the condition but bear on it through others: source;"));
  CHECK(notes_of(ask(model, "importance(source.Up)")).empty());

  // Every time in a law must follow the speed.
  for (const std::string law :
       {"truncated(shifted(weibull(shape: 2, scale: 3), 1), 0.5 .. 4)",
        "mixture { 2: 0.3, triangular(0, 1, 5): else }",
        "earliest(erlang(k: 2, mean: 1), normal(mean: 1, sd: 1), exponential(rate: 1))"})
    check_holds(
        table_of("state Up, Down\nUp -> Down after " + law, "sensitivity mttf(Up) by transition").at(0, 0),
        -1, 1e-6);
}

}  // namespace rel::test
