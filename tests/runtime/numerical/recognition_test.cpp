// Models just outside a class must be recognised as outside it.
#include "support/large_models.h"
#include "support/models.h"

namespace rel::test {

TEST_CASE("models just outside a class go to the next, or to simulation, with the reason", "[numerical]") {
  const auto check_simulated = [](const std::string& model, const std::string& query,
                                  const std::string& words) {
    INFO(model << "\n" << query);
    CHECK_THAT(reason_for(model, query), Contains(words));
  };
  const auto check_outside = [](const std::string& model, const std::string& query,
                                const std::string& words) {
    INFO(model << "\n" << query);
    const Answer answer = ask(model, query, {.precision = 1e-2, .explains = true}).answers.at(0);
    CHECK(answer.model_class == "generalised semi-Markov process");
    const auto passed =
        std::ranges::find(answer.passed_over, "semi-Markov or Markov-regenerative", &Refusal::model_class);
    REQUIRE(passed != answer.passed_over.end());
    CHECK_THAT(passed->reason, Contains(words));
  };
  const std::string unit = "state Up, Down\nDown -> Up rate 1\n";
  const std::string life = "wear: Up -> Down after weibull(shape: 2, scale: 3)";
  const std::string duty = "regime mode { A for 1, B for 2 }\n";

  // A calendar with something that is not exponential; or a regime that is not fixed.
  check_outside(
      "state Up, Down, Repair\nUp -> Down rate 1\nDown -> Repair every 2 first 1\nRepair -> Up after "
      "uniform(0, 3)",
      "steady(Up)", "keep");
  check_outside(
      "regime mode { A for 1, B for uniform(1, 2) }\n" + unit + "Up -> Down rate by mode { A: 1, B: 2 }",
      "at(Up, 5)", "keeps running");
  // Time in a clock, or in an immediate guard.
  check_simulated(unit + life + " speed 1 + time", "at(Up, 2)",
                  "'wear' (line 3) has a clock that depends on time");
  check_simulated(unit + "Up -> Down immediately when time mod 2 > 1.5 and time < 9", "at(Up, 3)",
                  "guard that depends on time");
  check_simulated(unit + life + "\nUp -> Down rate time", "at(Up, 2)", "depends on time");
  // A share of an age, a law that is read where no time passes, and a mission from the long run.
  check_simulated(unit + life + " do renew wear by 0.5", "steady(Up)", "a share of its age");
  check_simulated(
      "var n: 0..2 = 0\nimmediately when n == 0 do n = 1\nrate 1 when n == 1 do n = 2\n"
      "after weibull(shape: 2, scale: 1 + n) do n = 0",
      "steady(n)", "reads its law in a state that lasts no time");
  check_simulated(unit + life + " keeps age\nUp -> Down rate 1", "operational(Up, 1)",
                  "no method for a mission");
  // An age that is kept, two clocks that run on, a speed that changes, a timer that is not fixed.
  check_outside(unit + life + " keeps age\nUp -> Down rate 1", "steady(Up)", "goes on from the age");
  const std::string counter =
      "var n: 0..2 = 0\nrate 1 when n < 2 do n += 1\nmend: after uniform(1, 2) when n > 0 ";
  check_outside(counter + "do n -= 1\nafter uniform(1, 3) when n > 0 do n = 0", "steady(n)",
                "both keep running");
  check_outside(counter + "speed n do n -= 1", "steady(n)", "changes its speed");
  check_outside(
      "state A, B, C\nA -> B after uniform(0, 1)\nB -> A after uniform(0, 1)\nA | B -> C after uniform(1, "
      "2)\nC -> A rate 1",
      "steady(C)", "only a fixed delay");
  check_outside(
      "state A, B, C\nA -> B rate 1\nB -> C after uniform(0, 3)\nC -> A rate 1\nvar k: 0..1 = 0\nafter 2 "
      "when not C do k = 1 - k",
      "steady(k == 1 and A)", "keep");
  // Ageing under a regime: with repairs, with a random regime, or with stages that differ in pace.
  check_outside(duty + unit + life + " speed by mode { A: 1, B: 2 }", "at(Up, 5)", "keep");
  check_outside(
      "regime mode { A for exponential(mean: 1), B for 2 }\n" + unit + life + " speed by mode { A: 1, B: 2 }",
      "reliability(Up, 5)", "changes its speed");
  check_outside(duty +
                    "state New, Worn, Down\nNew -> Worn after uniform(0, 4) speed by mode { A: 1, B: 2 "
                    "}\nWorn -> Down after uniform(0, 4)",
                "reliability(not Down, 5)", "keep");
  // Parts that share a crew.
  check_outside(
      "var crew: 0..1 = 1\ncomponent U() { state Up, Wait, Fix; Up -> Wait after uniform(0, 9)\n"
      "Wait -> Fix immediately when crew > 0 do crew -= 1; Fix -> Up after 1 do crew += 1 }\npart u[3] = U()",
      "steady(all(x.Up for x in u))", "both keep running");
}

TEST_CASE("a back end that cannot apply says why", "[numerical]") {
  check_reports("state Up, Down\nwear: Up -> Down after uniform(1, 2)\nquery a = mttf(Up) using ctmc", "3:26",
                "'wear' (line 2) is not exponential");
  const std::string ageing =
      "state Up, Down\nwear: Up -> Down after uniform(1, 2) do renew wear by 0.5\nUp -> Down rate 1\nDown -> "
      "Up rate 1\n";
  check_reports(ageing + "query a = steady(Up) using semimarkov", "5:28", "'wear' (line 2)");
  CHECK_THAT(ask(ageing, "steady(Up)").answers.at(0).reason, Contains("'wear' (line 2)"));
}

TEST_CASE("too many states lead to simulation, with the reason", "[numerical]") {
  const Result result = ask(coupled_parts(10, "1", "1"), "steady(down < 5)", {.max_states = 8});
  CHECK(result.method == "simulation");
  CHECK_THAT(result.answers.at(0).reason, Contains("too large"));
  // Fewer than five of ten fair coins.
  const double truth = (1 + 10 + 45 + 120 + 210) / 1024.0;
  CHECK(std::fabs(result.estimate.value - truth) <= 2 * result.estimate.error);
  CHECK(result.estimate.meets(0.01));
}

}  // namespace rel::test
