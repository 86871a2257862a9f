#include <fmt/core.h>

#include "support/models.h"

namespace rel::test {
namespace {

/// For a model that uses no chance.
void check_played(const std::string& model, const std::string& query, double truth) {
  INFO(model << query);
  const Estimate estimate = ask(model, query).estimate;
  CHECK(estimate.kind != ErrorKind::Confidence);
  CHECK(estimate.value == Approx(truth).epsilon(1e-9).margin(1e-12));
}

}  // namespace

TEST_CASE("a level crosses at its exact time, and stops at its bounds", "[simulation]") {
  const std::string tank = "param size = 10\nlevel tank: 0 .. size = 1 rate 3\n";
  check_played(tank, "mttf(tank < 7.5)", 6.5 / 3);
  check_played(tank, "at(tank, 2) + at(tank, 50)", 17);
  check_played(tank, "total(tank, 0 .. 5)", 16.5 + 20);
  check_played(tank, "total(tank == size, 0 .. 5) with size = 7", 3);
  check_played(tank, "total(tank * tank > 49, 0 .. 5)", 3);
  CHECK(ask(tank, "steady(tank)").estimate.value == Approx(10));
  check_played("level x: -inf .. inf = 0 rate -2", "at(x, 1e6)", -2e6);
  check_played("level x: 0 h .. 4 h = 4 h rate -0.5", "mttf(x > 0)", 8);
  const StudyTable sweep = table_of(ask(tank, "sweep at(tank, 50) over size in [4, 5]"));
  CHECK(sweep.at(1, 1).value - sweep.at(0, 1).value == Approx(1));
}

TEST_CASE("a comparison has the value that it has just after a crossing", "[simulation]") {
  const std::string thermostat = R"(
    state Off, On
    level heat: 0 .. 100 = 20 rate if On then 4 else -1
    start: Off -> On immediately when heat <= 18
    On -> Off immediately when heat > 22
  )";
  check_played(thermostat, "firings(start, 0 .. 1001)", 200);
  check_played(thermostat, "average(heat, 2 .. 1002)", 20);
  check_played("level x: 0 .. 9 = 0 rate if x < 4 then 2 else 0", "total(x >= 4, 0 .. 10)", 8);
  check_played("level x: 0 .. 9 = 9 rate if x >= 4 then -1 else 0", "at(x, 20)", 4);
  // The guard holds on both sides of the step, so its clock must run on.
  check_played(
      "state Off, On\nOff -> On after 1\nlevel x: 0 .. 9 = 0 rate count(On)\nvar rung = false\n"
      "after 3 when (Off or x > 0) and not rung do rung = true\n",
      "mttf(not rung)", 3);
  check_played(
      "level a: 0 .. 9 = 1 rate -0.1 * 3\nlevel b: 0 .. 9 = 1 rate -0.3\nvar apart = false\n"
      "immediately when (a > 0) != (b > 0) and not apart do apart = true\n",
      "at(apart, 9)", 0);
}

TEST_CASE("levels act on each other, and follow actions and profiles", "[simulation]") {
  // The first tank drains in 2; the second then falls from 6 at the rate 2.
  check_played("level a: 0 .. 10 = 10 rate -5\nlevel b: 0 .. 10 = 0 rate (if a > 0 then 10 else 5) - 7",
               "total(b > 0, 0 .. 20)", 5);
  check_played("level x: 0 .. 1 = 0 rate 0\nevery 1 when x < 1 do x += 0.1", "mttf(x < 1)", 10);
  check_played("level x: 0 .. 9 = 0 rate 1\nempty: immediately when x >= 2.5 do x -= 2.5",
               "firings(empty, 0 .. 101)", 40);
  check_played("level x: 0 .. 5 = 0 rate profile([3, -1, -4], step: 2)", "total(x == 0, 0 .. 60)", 12.5);
  check_played("regime m { A for 5, B for 5 }\nlevel x: 0 .. 99 = 0 rate 1",
               "total(x > by m { A: 3, B: 8 }, 0 .. 10)", 4);
}

TEST_CASE("a tank behind a pump matches the fluid queue's closed form", "[simulation]") {
  constexpr double fails = 0.02;
  constexpr double mends = 0.1;
  constexpr double fill = 2;
  constexpr double drain = 5;
  constexpr double size = 60;
  // The density of each state is a multiple of exp(growth x); the rest lies on the bounds.
  constexpr double growth = mends / drain - fails / fill;
  const double empty = 1 / mends;
  const double all =
      empty + std::exp(growth * size) / fails + (1 / fill + 1 / drain) * std::expm1(growth * size) / growth;
  const std::string model = fmt::format(
      "state Up, Down\nUp -> Down rate {}\nDown -> Up rate {}\nlevel tank: 0 .. {} = {} rate if Up then {} "
      "else -{}",
      fails, mends, size, size, fill, drain);
  check_simulated(model, "steady(tank == 0)", empty / all, 0.01);
  check_coverage(model, "steady(tank == 0)", empty / all, simulation(0.1), 100);
  CHECK_THAT(reason_for(model, "steady(tank == 0)"), Contains("is a level"));
  check_numerical(model, "steady(Up)", mends / (fails + mends));
}

TEST_CASE("levels that run side by side can be compared", "[simulation]") {
  const std::string twins =
      "level x: 0 .. 10 = 10 rate -1\nlevel y: 0 .. 10 = 10 rate if x > 4 then -1 else 1\n";
  check_played(twins, "total(min(x, y), 0 .. 8)", 48);
  check_played(twins, "total(x >= y, 0 .. 8)", 6);
  check_played(twins, "total(abs(x - y), 0 .. 8)", 4);
  check_played(twins, "total(y - x > 1, 0 .. 8)", 1.5);
  check_played(twins, "mttf(y < x + 1)", 6.5);
  check_played(twins, "total(max(x, y - 2), 0 .. 8)", 45.5 + 3.5);
  check_played(twins, "total(x > time, 0 .. 8)", 5);
}

TEST_CASE("a level that creeps up is seen by a long run", "[simulation]") {
  check_simulated(
      "level wear: 0 .. 1 = 0 rate 0\nstate Up, Down\nDown -> Up rate 1\n"
      "Up -> Down rate if wear < 0.5 then 1 else 3 do wear = min(1, wear + 3e-4)",
      "steady(Down)", 0.75);
}

TEST_CASE("a rate may follow a level", "[simulation]") {
  // The hazard grows with time up to 2, and is then constant.
  check_simulated("state Up, Down\nlevel wear: 0 .. 2 = 0 rate 1\nUp -> Down rate wear / 4",
                  "reliability(Up, 3)", std::exp(-1), 0.01);
}

TEST_CASE("what a level cannot do is reported with its place", "[simulation]") {
  const std::string asked = "\nquery q = at(x, 100)";
  check_reports("level x: 0 .. 9 = 0 rate if x < 5 then 1 else -1" + asked, "1:", "switches endlessly");
  check_reports("level x: 0 .. 9 = 0 rate if x < 9 then 1 else -1" + asked, "1:", "switches endlessly");
  check_reports("level x: 0 .. 9 = 0 rate 1\nafter 2 do x += 8" + asked,
                "2:", "would become 10, out of its range");
  check_reports("level x: 0 .. 9 = 0 rate 1\na: after 2 do x = 1\non a do x = 2" + asked,
                "3:", "conflicting writes");
  check_reports("level x: 0 .. 9 = 1 rate -x", "1:26", "constant between events");
  check_reports("level x: 0 .. 9 = 10 rate 1", "1:10", "outside its range");
  check_reports("param s = 1\nlevel x: 0 .. 9 = s rate 1" + asked + " with s = 10",
                "2:", "outside its range");
  check_reports("level x: 0 .. 9 = 1 rate 1 h", "1:26", "1/h");
  check_reports("level x: 0 .. 9 = 1 rate 1\nlet c = x == 5", "2:9", "only while it rests");
  CHECK(messages("level x: 0 .. 9 = 1 rate 1\nlet c = x == 9 or 0 != x").empty());
}

}  // namespace rel::test
