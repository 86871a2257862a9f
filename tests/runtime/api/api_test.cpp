#include <pthread.h>

#include <atomic>
#include <cfenv>
#include <thread>

#include "rel/rel.hpp"
#include "support/models.h"

namespace rel::test {
namespace {

const std::string pumps = R"(
  param mtbf = 90 h; param count = 1; param mending = exponential(mean: 10 h); param half = mtbf / 2
  component Pump() { param size = 1.0; state Up, Down; Up -> Down rate 1 / mtbf; Down -> Up after mending }
  part pumps[count] = Pump()
  query A = steady(all(pumps.Up))
  require A > 0.85)";

}  // namespace

TEST_CASE("a host lists and sets parameters, and asks named and new queries", "[api]") {
  v1::Model model;
  model.load_text(pumps);
  CHECK(model.queries() == std::vector<std::string>{"A", "A > 0.85"});
  for (const double mtbf : {90.0, 40.0, 15.0, 990.0}) {
    model.set("mtbf", mtbf);
    const v1::Outcome answer = model.evaluate("A");
    CHECK(std::fabs(answer.value - mtbf / (mtbf + 10)) <= answer.error);
    CHECK(answer.error < 1e-6);
    CHECK(model.evaluate("mttf(pumps[0].Up)").value == Approx(mtbf));
    CHECK(model.evaluate("A > 0.85").status == (mtbf > 50 ? REL_OK : REL_UNMET));
  }
  model.set("count", 2);
  model.set("mending", "weibull(shape: 1, scale: 110 h)");
  model.set("pumps.size", 4);
  CHECK(model.evaluate("A").value == Approx(0.81));
  CHECK(model.evaluate("sum(pumps.size)").value == 8);
  std::map<std::string, double> values;
  for (const v1::Parameter& parameter : model.parameters())
    values[parameter.name + parameter.unit] = parameter.value;
  CHECK(values.at("halfh") == 495);
  CHECK(values.at("pumps[1].size") == 4);

  const v1::Table table = model.evaluate("sweep A over mtbf in [110 h, 330 h]").table;
  CHECK(table.units == std::vector<std::string>{"h", ""});
  CHECK(table.rows.at(1).at(1).value == Approx(0.5625));
  CHECK(model.evaluate("maximize x * (2 - x) over x in 0 .. 3").arguments.at("x").value ==
        Approx(1).epsilon(1e-4));
}

TEST_CASE("a host's mistake gives diagnostics and leaves the model as it was", "[api]") {
  v1::Model model;
  CHECK_THROWS_WITH(model.evaluate("1"), Contains("no model is loaded"));
  model.load_text(pumps);
  const std::string wrong = "state Up\nUp -> Dwon rate 1";
  CHECK_THROWS_WITH(model.load_text(wrong, "test.rel"), messages(wrong));
  const v1::Message found = model.diagnostics().at(0);
  CHECK(std::tie(found.is_error, found.file, found.line, found.column) == std::tuple(true, "test.rel", 2, 7));
  CHECK_THROWS_WITH(model.set("mtfb", 1), Contains("did you mean 'mtbf'"));
  CHECK_THROWS_WITH(model.set("count", -1), Contains("cannot be negative"));
  CHECK_THROWS_WITH(model.set("mtbf", "3/h"), Contains("must have the unit h"));
  CHECK_THROWS_WITH(model.set_option("precision", "2"), Contains("between 0 and 1"));
  for (int twice = 0; twice < 2; ++twice) {
    CHECK_THROWS_WITH(model.evaluate("steady(Up)"), Contains("query:1:8: error: unknown name"));
    CHECK_THROWS_WITH(model.evaluate("A with mtbf = -1 h"), Contains("negative"));
  }
  CHECK(model.evaluate("A").value == Approx(0.9));
}

TEST_CASE("a model calls its host's functions", "[api]") {
  v1::Model model;
  model.define("load", 2, [](const double* x) {
    return x[1] < 0 ? throw std::domain_error("a negative load") : x[0] + x[1];
  });
  model.load_text("param base = 1; var n: 0..2 = 0; rate load(n, base) when n < 2 do n += 1");
  CHECK(model.evaluate("mttf(n < 2)").value == Approx(1.5));
  CHECK(model.evaluate("load(2, 3)").value == 5);
  const v1::Outcome simulated = model.evaluate("mttf(n < 2) using simulation");
  CHECK(simulated.value == Approx(1.5).margin(2 * simulated.error));
  CHECK(simulated.error <= 0.01 * simulated.value);
  CHECK_THROWS_WITH(model.evaluate("at(load(time, 1), 1)"), Contains("cannot depend on time"));
  CHECK_THROWS_AS(model.evaluate("mttf(n < 2) with base = -1"), std::domain_error);
}

TEST_CASE("a host denies files, follows progress and cancels", "[api][threads]") {
  const Folder folder;
  const std::string file = folder.write("data.csv", "time,failed\n1,1\n");
  v1::Model model;
  model.deny_files();
  CHECK_THROWS_WITH(model.load_file(file), Contains("denies access"));
  CHECK_THROWS_WITH(model.load_text("import \"" + file + "\""), Contains("denies access"));
  model.load_text("import std.repairable; param life = exponential(mean: 9); part u = Repairable(life, 1)");
  CHECK_THROWS_WITH(model.evaluate("fit exponential from \"" + file + "\""), Contains("denies access"));
  CHECK_THROWS_WITH(model.set("life", "fit exponential from \"" + file + "\""), Contains("denies access"));

  model.set_option("precision", "1e-9");
  model.set_option("time-limit", "1h");
  std::string counted;
  model.on_progress(
      [&](const char* what, double /*done*/, double /*total*/) { return (counted = what).empty(); });
  CHECK(model.evaluate("at(u.up, 5) using simulation").status == REL_INCOMPLETE);
  CHECK(counted == "histories");
  model.on_progress([&](const char* /*what*/, double /*done*/, double /*total*/) {
    std::thread([&] { model.cancel(); }).join();
    return true;
  });
  CHECK(model.evaluate("at(u.up, 6) using simulation").shortfall == "interrupted");
  CHECK(model.evaluate("steady(u.up)").value == Approx(0.9));
}

TEST_CASE("a host's floating-point environment stays out of Rel, and holds in its callbacks",
          "[api][threads]") {
  constexpr int traps = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW;
  std::atomic<int> calls = 0;
  std::atomic<int> in_wrong_environment = 0;
  std::fenv_t usual;
  std::fegetenv(&usual);
  std::feclearexcept(FE_ALL_EXCEPT);
  std::fesetround(FE_UPWARD);
  feenableexcept(traps);
  const int trapped = fegetexcept();
  v1::Model model;
  model.define("same", 1, [&](const double* x) {
    const volatile double tiny = std::numeric_limits<double>::min();
    ++calls;
    if (tiny / 4 == 0 || std::fegetround() != FE_UPWARD || fegetexcept() != trapped) ++in_wrong_environment;
    return x[0];
  });
  model.load_text("param k = 1.0; var n: 0..1 = 0; rate same(k + n) * time when n == 0 do n = 1");
  const v1::Outcome curve = model.evaluate("sweep at(n == 0, 2) over k in 1 .. 2 points 50");
  const v1::Outcome endless = model.evaluate("mttf(n < 2) using simulation");
  const bool is_restored =
      std::fegetround() == FE_UPWARD && fegetexcept() == trapped && std::fetestexcept(traps) == 0;
  std::fesetenv(&usual);
  CHECK(is_restored);
  CHECK((calls > 0 && in_wrong_environment == 0));
  CHECK(curve.table.rows.back()[1].value == Approx(std::exp(-4)));
  CHECK(endless.value == infinity);
}

TEST_CASE("a function that does not finish fails the call, and nothing of it is kept", "[api]") {
  const std::unique_ptr<rel_model, decltype(&rel_free)> model(rel_new(), rel_free);
  bool finishes = false;
  const auto twice = [](const double* x, double* result, void* context) {
    if (*static_cast<bool*>(context) || x[0] < 2) *result = 2 * x[0];
  };
  rel_define_procedure(model.get(), "twice", 1, twice, &finishes);
  REQUIRE(rel_load_text(model.get(), "param x = 1; query s = sweep twice(x) over x in [1, 2]", "m") ==
          REL_OK);
  rel_result* result = nullptr;
  CHECK(rel_evaluate(model.get(), "s", &result) == REL_ERROR);
  finishes = true;
  REQUIRE(rel_evaluate(model.get(), "s", &result) == REL_OK);
  CHECK(rel_result_cells(result)[3] == 4);
  rel_result_free(result);
}

TEST_CASE("a model at the limits of nesting fits the stack that the header states",
          "[api][threads][unsanitized]") {
  const auto work = [](void* answer) -> void* {
    std::string text = "param n = 1\nstate A, B\nA -> B rate a + b0\nlet a = ";
    for (int i = 0; i < 198; ++i) text += "abs(";
    text += "n" + std::string(198, ')') + "\nlet b450 = n\n";
    for (int i = 0; i < 450; ++i)
      text += "let b" + std::to_string(i) + " = 1 + b" + std::to_string(i + 1) + "\n";
    v1::Model model;
    model.load_text(text);
    *static_cast<double*>(answer) = model.evaluate("mttf(A)").value;
    return nullptr;
  };
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 4 << 20);
  pthread_t thread{};
  double answer = 0;
  REQUIRE(pthread_create(&thread, &attributes, work, &answer) == 0);
  pthread_join(thread, nullptr);
  CHECK(answer == Approx(1.0 / 452));
}

TEST_CASE("separate models run on separate threads", "[api][threads]") {
  std::array<double, 4> answers{};
  {
    std::vector<std::jthread> threads;
    for (std::size_t i = 0; i < answers.size(); ++i) {
      threads.emplace_back([&answers, i] {
        for (int round = 0; round < 5; ++round) {
          v1::Model model;
          model.load_text(pumps);
          model.set("count", 1.0 + static_cast<double>(i));
          answers[i] = model.evaluate("A").value;
        }
      });
    }
  }
  for (std::size_t i = 0; i < answers.size(); ++i) CHECK(answers[i] == Approx(std::pow(0.9, i + 1)));
}

TEST_CASE("a host loads a fault tree, and chooses its gate", "[api]") {
  v1::Model model;
  model.set_option("top", "no-power");
  model.load_file((source_dir / "examples/cooling.xml").string());
  model.set("diesel_away", 1);
  CHECK(model.evaluate("probability").value == Approx(2e-4 / 0.1002));
  CHECK(model.evaluate("steady(valve.occurred)").value == Approx(1e-4));
}

}  // namespace rel::test
