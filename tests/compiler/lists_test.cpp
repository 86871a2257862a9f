#include "support/models.h"

namespace rel::test {
namespace {

const std::string tagged_pumps = R"(
component Pump(life, repair = 2, train = "A") {
  state Up, Down
  fail: Up -> Down rate 1 / life
  Down -> Up rate 1 / repair
}
part p[r in [["P-1", 8, "A"], ["P.2]", 18, "B"], ["P-3", 38, "A"]]] = Pump(life: r[1], train: r[2])
)";

}  // namespace

TEST_CASE("lists are built, joined, indexed and reduced", "[compiler]") {
  CHECK(value_of("sum([1, 2] + [i * i for i in 0 .. 4 if i mod 2 == 0])") == 23);
  CHECK(value_of("([10, 20] + [30])[2] + [[1, 2], [3, 4]][1][0]") == 33);
  CHECK(value_of("sum(i * j for i in 1 .. 3 for j in 1 .. i if j != 2)") == 15);
  CHECK(value_of("max(squares(4)) + min(squares(4)) + count(true for i in 5 .. 4)",
                 "fn squares(n) = [i ^ 2 for i in 1 .. n]") == 17);
  CHECK(value_of("sum(if n > 2 then xs else [0]) with n = 3", "param n = 2\nlet xs = [4, 5]") == 9);
  CHECK(value_of("sum(if i + 1 < n then xs[i + 1] else 0 for i in 0 .. n - 1)",
                 "param n = 3\nlet xs = [4, 5, 6]") == 11);
  CHECK(table_of(ask("let xs = [2 * i for i in 1 .. 3]", "sweep x * x over x in xs")).at(2, 1).value == 36);
}

TEST_CASE("texts choose and label parts", "[compiler]") {
  check_numerical(tagged_pumps, "steady(all(e.Up for e in p if e.train == \"A\"))", 0.8 * 0.95);
  check_numerical(tagged_pumps, "steady(p[\"P.2]\"].Up and p[0].Up)", 0.9 * 0.8);
  check_numerical(tagged_pumps + "param which = \"P-1\"", "steady(p[which].Up) with which = \"P-3\"", 0.95);
  CHECK(table_of(ask(tagged_pumps, "importance(all(p.Up))")).names ==
        std::vector<std::string>{"p[\"P-1\"]", "p[\"P.2]\"]", "p[\"P-3\"]"});
  check_numerical(tagged_pumps + "part twin[e in p if e.train == \"A\"] = Pump(e.life)",
                  "steady(twin[\"P-3\"].Up and all(twin.Up))", 0.8 * 0.95);
  check_reports(tagged_pumps + "query q = steady(p[\"P-33\"].Up)", "8:", "did you mean 'P-3'");
  check_reports(tagged_pumps + "query q = steady(p[0].Up) with p[\"P-1\"].life = -1",
                "4:", "p[\"P-1\"].fail");
}

TEST_CASE("settings and studies reach a part's arguments", "[compiler]") {
  const std::string all_up = "steady(all(p.Up))";
  check_numerical(tagged_pumps, all_up + " with p[\"P.2]\"].life = 2", 0.8 * 0.5 * 0.95);
  check_numerical(tagged_pumps, all_up + " with p[1].life = 2, p.repair = 8", 0.5 * 0.2 * 38 / 46);
  check_numerical(tagged_pumps, "steady(all(e.Up for e in p if e.train == \"A\")) with p[1].train = \"A\"",
                  0.8 * 0.9 * 0.95);
  check_numerical(tagged_pumps, "derivative(steady(p[0].Up), p[\"P-1\"].life)", 0.02, 1e-6);
  CHECK(table_of(ask(tagged_pumps, "sweep steady(p[0].Up) over p.repair in [2, 24]")).at(1, 1).value ==
        Approx(0.25));

  Interpreter interpreter;
  REQUIRE(interpreter.load({"", "", tagged_pumps}, {"p[\"P-1\"].repair=8"}));
  REQUIRE(interpreter.set("p[\"P-3\"].life", 6.5));
  const std::size_t compilations = interpreter.compilation_count();
  REQUIRE(interpreter.set("p[\"P-3\"].life", 6.0 + 1e-12));
  CHECK(interpreter.compilation_count() == compilations);
  CHECK(interpreter.ask(all_up, {}).value().estimate.value == Approx(0.5 * 0.9 * 0.75));
  CHECK_FALSE(interpreter.set("p.lfe", 1));

  check_reports(tagged_pumps + "query q = 1 with p.lfe = 1", "8:", "did you mean 'p.life'");
  check_reports(tagged_pumps + "part b = Pump(1 + count(p.Up))\nquery q = 1 with b.life = 1",
                "9:", "changes as the system runs");
}

TEST_CASE("what a list cannot be is an error with its place", "[compiler]") {
  check_reports(tagged_pumps + "let x = [e for e in p if e.Up]", "8:26", "depends on the state");
  check_reports(tagged_pumps + "let x = if p[0].Up then \"a\" else \"b\"", "8:12", "depends on the state");
  check_reports("let x = [1, 2][2]", "1:16", "out of range");
  check_reports("let x = [1] - [2]", "1:15", "joined");
  check_reports("let x = \"a\" < \"b\"", "1:9", "only with '==' and '!='");
  check_reports("let x = \"a\" + 1", "1:9", "a text");
  check_reports("let x = [\"a\", \"a\"][\"a\"]", "1:20", "more than one");
  check_reports("param x = [1]", "1:11", "'let'");
  check_reports("let x = [i for i in 0 .. 1e9]", "1:21", "--max-parts");
  check_reports("let x = profile([], step: 1)", "1:17", "at least one");
  check_reports("let x = profile([1], step: 0)", "1:28", "positive");
}

TEST_CASE("a value named like a unit divides as any other does", "[compiler]") {
  for (const std::string name : {"d", "mo"}) {
    const std::string model = "param " + name + " = 2";
    CHECK(value_of("8 / 4 / " + name, model) == 1);
    CHECK(value_of("-8 / " + name + " ^ 2", model) == -2);
    CHECK(value_of("3 ^ 2 / " + name, model) == 4.5);
    CHECK(value_of("8 / (4 / " + name + ")", model) == 4);
  }
  CHECK(value_of("2 mo + 1 / (1/mo)") == Approx(3 * 730));
  CHECK(value_of("6/mo * 1 h", "param mo = 2 h") == 3);
  CHECK(value_of("6/mo", "query mo = 2") == 3);
  CHECK(value_of("730/mo", "let x = [mo for mo in [1]]") == 1);
  CHECK(value_of("sum(6/s for s in [2, 3])") == 5);
  CHECK(value_of("level + table + blame(profile)",
                 "let level = 1; let table = 2; let profile = 3; fn blame(x) = 2 * x") == 9);
}

}  // namespace rel::test
