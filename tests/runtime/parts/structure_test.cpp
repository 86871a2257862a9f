#include <fmt/format.h>

#include "support/models.h"

namespace rel::test {
namespace {

const std::string bridge = R"(import std.repairable
param life = 9
part e[5] = Repairable(exponential(mean: life), 1)
let net = [link("in", "a", e[0].up), link("in", "b", e[1].up), link("a", "b", e[2].up),
           link("a", "out", e[3].up), link("b", "out", e[4].up)]
let up = connected(net, "in", "out")
)";

double bridge_down(double q) {
  return 2 * q * q + 2 * std::pow(q, 3) - 5 * std::pow(q, 4) + 2 * std::pow(q, 5);
}

/// Four gates of each layer read the four of the layer before, so that written out it would be vast. From the
/// second layer on, each is true if any event is.
std::string lattice(int layers) {
  std::string text = "import std.events\npart e[4] = LifeEvent(exponential(rate: 1))\n";
  for (int i = 0; i < 4; ++i) text += fmt::format("let g0_{0} = e[{0}].occurred\n", i);
  for (int layer = 1; layer <= layers; ++layer) {
    for (int i = 0; i < 4; ++i)
      text += fmt::format("let g{0}_{2} = g{1}_{2} or g{1}_{3} or g{1}_{4}\n", layer, layer - 1, i,
                          (i + 1) % 4, (i + 2) % 4);
  }
  return text + fmt::format("let top = g{}_0\n", layers);
}

/// The chance that two like units, each repaired by itself, have both been down at once by then.
double pair_unreliability(double failure, double repair, double time) {
  const double sum = 3 * failure + repair;
  const double fast = (sum + std::sqrt(sum * sum - 8 * failure * failure)) / 2;
  const double slow = 2 * failure * failure / fast;
  return (slow * std::expm1(-fast * time) - fast * std::expm1(-slow * time)) / (fast - slow);
}

}  // namespace

TEST_CASE("a bridge has its polynomial, tiny or not, and four cut sets", "[parts]") {
  check_both(bridge, "steady(not up)", bridge_down(0.1));
  check_numerical(bridge, "steady(not up) with life = 1e40", bridge_down(1e-40));
  const Result cuts = ask(bridge, "cutsets(up)");
  CHECK(cuts.estimate.value == 4);
  CHECK(table_of(cuts).names ==
        std::vector<std::string>{"e[0], e[1]", "e[3], e[4]", "e[0], e[2], e[4]", "e[1], e[2], e[3]"});
  CHECK(table_of(cuts).at(3, 1).value == Approx(1e-3).epsilon(1e-9));
  CHECK(value_of("cuts + 1", bridge + "query cuts = cutsets(up, order: 2, top: 0)\n") == 3);
  const StudyTable swept = table_of(ask(bridge, "sweep steady(not up) over life in [1, 3, 99]"));
  for (std::size_t row = 0; row < swept.rows(); ++row)
    CHECK(swept.at(row, 1).value == Approx(bridge_down(1 / (1 + swept.at(row, 0).value))).epsilon(1e-9));
  // The middle link decides if just the opposite corners work.
  const StudyTable ranked = table_of(ask(bridge, "importance(up) with life = 1e9"));
  CHECK(ranked.names.back() == "e[2]");
  CHECK(ranked.at(4, 0).value == Approx(2e-18).epsilon(1e-7));
}

TEST_CASE("networks may be read by guards, vary with time, and stand in arithmetic", "[parts]") {
  // No repair has ended by then.
  check_simulated(bridge + "state Whole, Cut\nWhole -> Cut immediately when not up\n", "at(Cut, 0.9)",
                  bridge_down(-std::expm1(-0.1)));
  check_both(
      "component C { state Up, Down; initial { Down: 0.1, Up: else } }\npart c[2] = C()\nstate On, Off\n"
      "On -> Off rate flow([link(1, 2, 3), node(2, c[0].Up), arc(2, 3, if c[1].Up then 5 else 1)], 1, 3)\n",
      "at(On, 1)", 0.1 + 0.81 * std::exp(-3) + 0.09 * std::exp(-1));
  const std::string pipes =
      "state Up, Down\nUp -> Down rate 1\nDown -> Up rate 3\n"
      "let net = [arc(1, 2, profile([4, 10], step: 1)), arc(2, 3, if Up then 6 else 2), node(2, true)]\n";
  check_simulated(pipes, "average(flow(net, 1, 3), 20 .. 22)", 0.75 * 5 + 0.25 * 2);
  CHECK(value_of("flow([link(1, 2, 0.1), link(1, 2, p), arc(2, 1, 7), link(2, 3, true)], 1, 3)",
                 "param p = 0.25\n") == 0.35);
  CHECK(value_of("flow([link(1, 2, 9), node(1, 4)], 1, 1)") == 4);
  CHECK(
      value_of(
          "count(connected([arc(1, 2, true), arc(2, 3, 5)]), connected([arc(1, 2, true), arc(2, 1, 5)]))") ==
      1);
  // A model's own names hide the new ones.
  CHECK(value_of("flow(2) + link", "fn flow(x) = 3 * x\nlet link = 1\n") == 7);
}

TEST_CASE("mistakes in networks and cut sets are reported in their place", "[parts]") {
  check_reports(bridge + "let x = connected(net, \"in\", \"owt\")", "7:30", "no node 'owt'");
  check_reports(bridge + "let x = connected(net, \"in\")", "7:9", "both ends");
  check_reports(bridge + "let x = connected(net + [3])", "7:19", "list holds");
  check_reports(bridge + "let x = flow(net, \"in\", \"out\")", "7:9", "has a capacity");
  check_reports(bridge + "let x = connected(net + [node(\"a\", true), node(\"a\", 1)])", "7:43",
                "listed twice");
  check_reports(bridge + "let x = connected(net + [node(\"A\", true)])", "7:26", "no link or arc");
  check_reports("let x = link(1.5, 2, true)", "1:14", "integer");
  check_reports("let x = link(1, 2, -1)", "1:20", "negative");
  check_reports("let x = flow([link(1, 2, 1/h), link(1, 2, 3)], 1, 2)", "1:32", "units");
  check_reports(bridge + "query q = steady(flow([link(1, 2, count(e.up) - 1)], 1, 2))",
                "7:", "negative capacity");
  check_reports(bridge + "query q = cutsets(up, order: 1.5)", "7:11", "whole number");
  check_reports(bridge + "query q = 1 + cutsets(up)", "7:15", "a query of its own");
  check_reports(bridge + "query q = cutsets(up and time < 5)", "7:11", "reads the time");
}

TEST_CASE("a tree that shares its gates is solved and simulated without being written out", "[parts]") {
  check_both(lattice(80), "at(top, 0.1)", -std::expm1(-0.4));
  check_both(lattice(80), "mttf(not top)", 0.25, 1e-6);
  CHECK(ask(lattice(80), "cutsets(not top, 1)").estimate.value == 4);
}

TEST_CASE("cut sets have their chances together, where parts do not fail independently", "[parts]") {
  // With one crew, both pumps are down 2 / 37 of the time, where two crews would give 1 / 36.
  const std::string crewed = R"(import std.crews
import std.repairable
part crew = Crews(1)
part p[2] = Crewed(exponential(rate: 1), exponential(rate: 5), crew)
part tank = Repairable(exponential(rate: 1), exponential(rate: 24))
let up = any(p.up) and tank.up
)";
  const StudyTable table = table_of(ask(crewed, "cutsets(up)"));
  CHECK(table.names == std::vector<std::string>{"p[0], p[1]", "tank"});
  CHECK(table.at(0, 1).value == Approx(2.0 / 37).epsilon(1e-6));
  CHECK(table_of(ask(crewed, "cutsets(up, top: 1)")).names[0] == "p[0], p[1]");
  const Estimate simulated = table_of(ask(crewed, "cutsets(up)", simulation(0.02))).at(0, 1);
  CHECK(std::fabs(simulated.value - 2.0 / 37) <= 2 * simulated.error);

  // Units that are tested at the same times are down at the same times.
  const std::string tested = "import std.events\npart t[3] = TestedEvent(1, 1)\nlet up = count(t.up) >= 2\n";
  const double together = 1 + 2 * std::expm1(-1) - std::expm1(-2) / 2;
  CHECK(table_of(ask(tested, "cutsets(up)")).at(2, 1).value == Approx(together).epsilon(1e-6));
  CHECK(table_of(ask(tested, "importance(up)")).at(0, 0).value ==
        Approx(2 * (std::expm1(-2) / 2 - std::expm1(-1))).epsilon(1e-6));
}

TEST_CASE("a condition has failed when it does harm, or else when it has left its first state", "[parts]") {
  const std::string valves =
      R"(component Valve { state Fine, Open, Shut; Fine -> { Open: 0.25, Shut: else } rate 1 }
part a = Valve()
part b = Valve()
)";
  const StudyTable modes =
      table_of(ask(valves, "cutsets(not (a.Shut or b.Shut or (a.Open and b.Open)), 50)"));
  CHECK(modes.names == std::vector<std::string>{"a.Shut", "b.Shut", "a.Open, b.Open"});
  CHECK(modes.at(2, 1).value == Approx(1.0 / 16));
  CHECK(table_of(ask(valves, "cutsets(a.Fine == b.Fine, 1)")).names == std::vector<std::string>{"a", "b"});
}

TEST_CASE("a part is one condition, by whichever names it is read", "[parts]") {
  const std::string rest = "import std.events\npart line = FixedEvent(0.2)\npart spare = FixedEvent(0.3)\n";
  const std::string unit = "Up -> Down rate 1; Down -> Up rate 9";
  for (const std::string& main : std::vector<std::string>{
           "component U { state Up, Down; " + unit + " }\npart main = U()\n",
           "component U { state Down, Up; " + unit + "; let up = Up }\npart main = U()\n",
           "part main = RepairedEvent(exponential(rate: 1), exponential(rate: 9))\n"}) {
    const std::string model = rest + main + "let ok = (main.Up and line.up) or (main.Down and spare.up)\n";
    INFO(model);
    const StudyTable sets = table_of(ask(model, "cutsets(ok)"));
    REQUIRE(sets.names == std::vector<std::string>{"line", "main, spare"});
    CHECK(sets.at(1, 1).value == Approx(0.03));
    // The main part decides if just one of the others works.
    const StudyTable ranked = table_of(ask(model, "importance(ok)"));
    REQUIRE(ranked.names == std::vector<std::string>{"line", "main", "spare"});
    CHECK(ranked.at(1, 0).value == Approx(0.8 * 0.3 + 0.2 * 0.7));
    CHECK(ranked.at(1, 2).value == Approx(0.3 / (0.9 * 0.2 + 0.1 * 0.3)));
  }
}

TEST_CASE("conditions on one variable give the cut sets that can occur, or none", "[parts]") {
  const std::string model = R"(import std.events
component Valve { state Fine, Open, Shut; Fine -> { Open: 0.25, Shut: else } rate 1 }
component Bank { var n: 0..3 = 3; rate 1 when n > 0 do n -= 1 }
part v = Valve()
part k = Bank()
part a = FixedEvent(0.1)
part b = FixedEvent(0.2)
level tank: 0 .. 100 = 50 rate if a.up then 1 else -1
)";
  const Result modes = ask(model, "cutsets(not (v.Shut and (v.Open or a.occurred)), 1)");
  CHECK(table_of(modes).names == std::vector<std::string>{"a, v.Shut"});
  CHECK(ask(model, "cutsets(tank > 10 and b.up and tank < 90, 1, top: 0)").estimate.value == 3);
  CHECK(ask(model, "cutsets((tank > 10 and a.up) or (tank <= 10 and b.up), 1, top: 0)").estimate.value == 2);
  check_reports(model + "query q = cutsets((v.Fine and a.up) or (v.Shut and b.up), 1)", "9:11",
                "always there");
  check_reports(model + "query q = cutsets((k.n >= 2 or a.up) and (k.n >= 1 or b.up), 1)", "9:11",
                "never occurs without");
  CHECK_THAT(ask(model, "importance((k.n >= 2 or a.up) and (k.n >= 1 or b.up), 1)").findings->notes.at(0),
             Contains("forced by itself"));
}

TEST_CASE("cut sets list the causes that the members of a group share", "[parts]") {
  const std::string model = R"(import std.common_cause
import std.events
part g = BetaFactor(2, 0.1, probability: 0.01)
part v = FixedEvent(1e-4)
let up = connected([link(0, 1, g.member[0].up), link(0, 1, g.member[1].up), link(1, 2, v.up)], 0, 2)
)";
  const StudyTable sets = table_of(ask(model, "cutsets(up)"));
  REQUIRE(sets.names == std::vector<std::string>{"g.cause[2]", "v", "g.cause[0], g.cause[1]"});
  CHECK(sets.at(0, 1).value == Approx(1e-3));
  CHECK(sets.at(2, 1).value == Approx(0.009 * 0.009));
  CHECK(ask(model, "cutsets(up, order: 1)").estimate.value == 2);
  CHECK(table_of(ask(model, "cutsets(g.working > 0 and v.up)")).names == std::vector<std::string>{"g", "v"});
}

TEST_CASE("the time is no part's failure", "[parts]") {
  const std::string model = R"(import std.events
component Dated { state Up, Down; Up -> Down rate 0.01; let up = Up and time < 10 }
part a = LifeEvent(exponential(mean: 100))
part b = LifeEvent(exponential(mean: 100))
part dated = Dated()
let up = (a.up and time < 10) or b.up
)";
  const auto sets = [&](const std::string& query) { return table_of(ask(model, query)).names; };
  CHECK(sets("cutsets(up, 20)") == std::vector<std::string>{"b"});
  CHECK(sets("cutsets(up, 5)") == std::vector<std::string>{"a, b"});
  CHECK(sets("cutsets(count(a.up, b.up) >= time, 1.5)") == std::vector<std::string>{"a", "b"});
  CHECK(sets("cutsets(dated.up or b.up, 20)") == std::vector<std::string>{"b, dated"});
  const StudyTable ranked = table_of(ask(model, "importance(up, 20)"));
  REQUIRE(ranked.names == std::vector<std::string>{"b", "a"});
  CHECK(ranked.at(0, 0).value == Approx(1));
  CHECK(ranked.at(1, 0).value == 0);
  check_reports(model + "query q = cutsets(up)", "7:11", "reads the time");
}

TEST_CASE("a part that is read as a number is named", "[parts]") {
  const std::string model = R"(import std.events
component Bank { var n: 0..3 = 3; rate 1 when n > 0 do n -= 1 }
part k = Bank()
part a = FixedEvent(0.1)
let up = flow([link(1, 2, 10 * k.n), link(2, 3, a.up)], 1, 3) >= 20
)";
  CHECK_THAT(ask(model, "importance(up, 1)").findings->notes.at(0),
             Contains("not ranked") && Contains("k.n"));
  check_reports(model + "query q = cutsets(up, 1)", "6:11", "neither work nor fail: k.n");
}

TEST_CASE("importance keeps a part's own sense of failure, and says when that can help", "[parts]") {
  const Result result = ask("import std.events\npart e[3] = FixedEvent(0.1 * (index + 1))\n",
                            "importance(e[0].up and (e[1].up or e[2].occurred), 0)");
  const StudyTable table = table_of(result);
  const std::size_t row = std::ranges::find(table.names, "e[2]") - table.names.begin();
  CHECK(table.at(row, 2).value == Approx(0.1 / 0.226));
  CHECK_THAT(result.findings->notes.at(0), Contains("not coherent") && Contains("e[2]"));
  CHECK(ask(bridge, "importance(up)").findings->notes.empty());
}

TEST_CASE("a product of ageing parts' chances keeps its digits, however tiny", "[parts]") {
  const std::string model = R"(import std.events
part a[8] = RepairedEvent(weibull(shape: 2, scale: 1e5), 10)
part b = LifeEvent(exponential(rate: 1e-3))
part never = FixedEvent(0)
)";
  // Before any repair has ended, each is down if its first life is over.
  const double q = -std::expm1(-std::pow(9 / 1e5, 2));
  check_numerical(model, "at(all(a.occurred), 9)", std::pow(q, 8), 1e-6);
  check_numerical(model, "at(3 * count(all(a.occurred)), 9)", 3 * std::pow(q, 8), 1e-6);
  CHECK(table_of(ask(model, "cutsets(any(a.up) and b.up, 9)")).at(1, 1).value / std::pow(q, 8) == Approx(1));
  const Result ranked = ask(model, "importance(any(a.up) and (b.up or never.up), 9)");
  CHECK(ranked.shortfall.empty());
  CHECK(table_of(ranked).at(0, 0).value / std::pow(q, 7) == Approx(1));
}

TEST_CASE("a cut set with a member that cannot have failed has no chance at all", "[parts]") {
  const std::string model = R"(import std.events
part a = RepairedEvent(weibull(shape: 2, scale: 1000), 10)
part never = FixedEvent(0)
regime month { Work for 720, Stop for 10 }
)";
  for (const char* query : {"cutsets(a.up and never.up, 1000)", "cutsets(a.up or never.up, 0)",
                            "cutsets(a.up or month.Stop, 725)"}) {
    INFO(query);
    const Result result = ask(model, query);
    CHECK(result.shortfall.empty());
    const StudyTable table = table_of(result);
    CHECK(table.at(table.rows() - 1, 1).value == 0);
    CHECK(table.at(table.rows() - 1, 1).error == 0);
  }
}

TEST_CASE("a flow takes conditions beside capacities, and half of a self-dual grid's states cross it",
          "[parts]") {
  const std::string events = "import std.events\npart e[85] = FixedEvent(0.5)\n";
  check_numerical(
      events, "at(flow([link(1, 2, 3 * count(e[i].up)) for i in 0 .. 39] + [node(2, e[40].up)], 1, 2), 0)",
      30);
  // Seven rows of seven links, between six columns of nodes.
  check_numerical(
      events +
          R"(fn place(row, column) = if column == 0 then 100 else if column == 7 then 200 else 7 * row + column
let net = [link(place(r, c), place(r, c + 1), e[7 * r + c].up) for r in 0 .. 6 for c in 0 .. 6] + [link(place(r, c), place(r + 1, c), e[48 + 6 * r + c].up) for r in 0 .. 5 for c in 1 .. 6]
)",
      "at(connected(net, 100, 200), 0)", 0.5, 1e-12);
}

TEST_CASE("tagged parts are counted like any others", "[parts]") {
  const std::string model = R"x(import std.repairable
part e[r in ["a", "b]", "c.1", "d[2]", "e", "f", "g", "h", "i", "j"]] = Repairable(exponential(mean: 1000), exponential(mean: 10))
)x";
  CHECK(check_numerical(model, "mttf(count(e.up) >= 9)", (0.019 + 0.1) / (0.01 * 0.009)).answers[0].states ==
        3);
}

TEST_CASE("a sweep keeps its diagram only while the expression stays the same", "[parts]") {
  const std::string model =
      "import std.events\nparam p = 0.5\nparam k = 1\nparam size = 1.0\npart e[8] = FixedEvent(p)\n";
  const StudyTable table = table_of(ask(model,
                                        "sweep at(sum(size * count(x.up) for x in e) >= k, 0) over p in [0, "
                                        "0.5, 1], k in [8, 16], size in [1, 2]"));
  const std::vector<double> truth{1, 1, 0, 1, 1.0 / 256, 163.0 / 256, 0, 1.0 / 256, 0, 0, 0, 0};
  for (std::size_t row = 0; row < truth.size(); ++row) CHECK(table.at(row, 3).value == Approx(truth[row]));
}

TEST_CASE("a thousand parts are ranked in one pass", "[parts]") {
  const std::string model =
      "import std.events\npart e[1000] = FixedEvent(1e-6 * (index + 1))\nlet up = count(e.occurred) < 2\n";
  const StudyTable table = table_of(ask(model, "importance(up, 0)"));
  REQUIRE(table.rows() == 1000);
  double none = 1;
  double odds = 0;
  for (int i = 1; i < 1000; ++i) {
    none *= 1 - 1e-6 * i;
    odds += 1e-6 * i / (1 - 1e-6 * i);
  }
  CHECK(table.names[0] == "e[999]");
  CHECK(table.at(0, 0).value == Approx(none * odds).epsilon(1e-10));
  CHECK(ask(model, "cutsets(up, 0)").estimate.value == 500 * 999);
}

TEST_CASE("a count of cut sets that no number holds is incomplete", "[parts]") {
  const std::string model = "import std.events\npart e[2200] = FixedEvent(0.5)\n";
  const auto pairs = [&](int count) {
    return ask(model, fmt::format("cutsets(any(e[2 * i].up and e[2 * i + 1].up for i in 0 .. {}), 0, top: 0)",
                                  count - 1));
  };
  CHECK(pairs(1000).estimate.value == 0x1p1000);
  CHECK_THAT(pairs(1100).shortfall, Contains("too many"));
}

TEST_CASE("a vote that its inputs cannot turn is drawn as such", "[parts]") {
  const auto gate = [](const std::string& vote) {
    return ask("import std.events\npart e[4] = FixedEvent(0.1)\n", "importance((" + vote + ") or e[0].up, 1)")
        .findings->sketch->nodes.at(1)
        .gate;
  };
  CHECK(gate("count(e.up) > 7") == "always");
  CHECK(gate("count(e.up) > -1") == "never");
  CHECK(gate("count(e.up) > 2 * time") == "2 of 4");
}

TEST_CASE("the first failure of redundant branches in series follows from the branches", "[parts]") {
  const std::string pairs =
      "import std.voting\npart g[40] = KOutOfN(1, 2, exponential(rate: 1e-3), exponential(rate: 1))\n";
  const double log_pairs = 40 * std::log1p(-pair_unreliability(1e-3, 1, 100));
  check_numerical(pairs, "unreliability(all(g.up), 100)", -std::expm1(log_pairs));
  check_numerical(pairs, "reach(any(not x.up for x in g), within: 100)", -std::expm1(log_pairs));
  for (const char* up :
       {"min(g.working) >= 1", "count(g.up) == 40", "connected([link(i, i + 1, g[i].up) for i in 0 .. 39])"})
    check_numerical(pairs, fmt::format("unreliability({}, 100)", up), -std::expm1(log_pairs));
  check_numerical(pairs, "reach(not all(g.up))", 1);
  // Beside them, a branch that is never repaired, and so need not be one group.
  const double q = -std::expm1(-0.25);
  check_numerical(pairs + "part w = KOutOfN(1, 30, weibull(shape: 2, scale: 200), inf)\n",
                  "reliability(all(g.up) and w.working >= 29, 100)",
                  std::exp(log_pairs) * std::pow(1 - q, 29) * (1 + 29 * q), 1e-6);
  CHECK_THAT(reason_for("import std.voting\npart g[4] = KOutOfN(1, 2, weibull(shape: 2, scale: 9), 1)\n",
                        "mttf(count(g.up) >= 3)"),
             Contains("repairs overlap"));
}

TEST_CASE(
    "a repair that never ends, an event that is decided, and a calendar that is not read are independent",
    "[parts]") {
  check_numerical("import std.voting\npart g = KOutOfN(2, 3, weibull(shape: 2, scale: 1), inf)\n",
                  "mttf(g.up)", std::tgamma(1.5) * (3 / std::sqrt(2.0) - 2 / std::sqrt(3.0)), 1e-6);
  check_numerical(
      "import std.repairable\npart a = Repairable(exponential(rate: 1), inf)\npart b = "
      "Repairable(exponential(rate: 1), exponential(rate: 1))\n",
      "mttf(a.up or b.up)", 5.0 / 3);
  check_numerical("import std.events\npart e[60] = FixedEvent(0.01)\n", "at(count(e.occurred) <= 1, 0)",
                  std::pow(0.99, 59) * 1.59);
  check_numerical(
      "import std.repairable\npart u = Repairable(weibull(shape: 2, scale: 100), 7)\nregime m { Work for 9, "
      "Stop for 1 }\n",
      "steady(u.up and m.Work)", 0.9 / (1 + 0.07 / std::tgamma(1.5)));
}

TEST_CASE("parts in series are spared by a calendar that none of them reads", "[parts]") {
  // Each is down when the stop ends with the chance (1 - exp(-2)) / 100, and then must last for 1.
  check_numerical(
      "import std.repairable\npart e[40] = Repairable(exponential(rate: 0.01), exponential(rate: "
      "0.99))\nregime m { Stop for 2, Work for 9 }\n",
      "reliability(all(x.up or m.Stop for x in e), 3)",
      std::pow((1 + std::expm1(-2) / 100) * std::exp(-0.01), 40));
}

TEST_CASE("a diagram that is too large gives bounds that hold", "[parts]") {
  // A 6 by 6 grid, and the same question with too little room.
  const std::string grid = R"(import std.events
part h[30] = FixedEvent(0.001)
part v[30] = FixedEvent(0.001)
let net = [link(i + floor(i / 5), i + floor(i / 5) + 1, h[i].up) for i in 0 .. 29] + [link(i, i + 6, v[i].up) for i in 0 .. 29]
)";
  const Result exact = ask(grid, "at(not connected(net, 0, 35), 0)");
  // Each corner is cut off by two links, or with a neighbour by three in two ways.
  CHECK(exact.estimate.value == Approx(2e-6 + 4e-9).epsilon(2e-5));
  const Result bounded =
      ask(grid, "at(not connected(net, 0, 35), 0)", {.precision = 1e-12, .max_states = 3000});
  CHECK(bounded.estimate.kind == ErrorKind::Bound);
  CHECK_THAT(bounded.shortfall, Contains("truncation"));
  CHECK(std::fabs(bounded.estimate.value - exact.estimate.value) <= bounded.estimate.error);
  CHECK(bounded.estimate.error < 0.1 * exact.estimate.value);
  CHECK_THAT(ask(grid, "cutsets(connected(net, 0, 35), 0)", {.max_states = 3000}).shortfall,
             Contains("too large"));
}

}  // namespace rel::test
