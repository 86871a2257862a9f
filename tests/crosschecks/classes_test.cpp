// Seeded random models of each class must be recognised, and agree with simulation.
#include "support/models.h"
#include "support/random_models.h"

namespace rel::test {
namespace {

using Queries = std::vector<std::string>;

const Queries long_run = {"steady(up)", "steady(cost)", "failure_frequency(up)", "mttf(up)"};
const Queries over_time = {"at(up, 2.6)", "total(cost, 0.5 .. 4)", "reliability(up, 3)"};

Queries operator+(Queries a, const Queries& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

/// A class whose cost is judged first may leave a share of its models to simulation.
void check_class(std::string (RandomModels::*generate)(), const std::string& model_class,
                 const Queries& queries, double most_simulated = 0) {
  const std::vector<unsigned> all = seeds(most_simulated == 0 ? 6 : 3);
  int in_class = 0;
  int bounded = 0;
  int simulated = 0;
  for (const unsigned seed : all) {
    RandomModels models(seed);
    const std::string model = (models.*generate)();
    for (const std::string& query : queries) {
      INFO("seed " << seed << "\n" << model << "query q = " << query);
      if (most_simulated == 0) REQUIRE_THAT(reason_for(model, query), Catch::Equals(""));
      const Result exact = ask(model, query, {.runs = 10});
      if (exact.method == "simulation") {
        ++simulated;
        continue;
      }
      const Estimate drawn =
          ask(model, query,
              {.backend = ir::Backend::Simulation,
               .runs = query[0] == 's' || query[0] == 'f' || query[0] == 'o' ? 200 : 20'000})
              .estimate;
      INFO(exact.estimate.value << " ± " << exact.estimate.error << " against " << drawn.value << " ± "
                                << drawn.error);
      CHECK_THAT(exact.shortfall, Catch::Equals(""));
      CHECK((exact.estimate.value == drawn.value || std::fabs(exact.estimate.value - drawn.value) <=
                                                        2.2 * drawn.stated_error() + exact.estimate.error));
      bounded += std::isfinite(drawn.error) ? 1 : 0;
      in_class += exact.answers.at(0).model_class.find(model_class) != std::string::npos ? 1 : 0;
    }
  }
  // An endless error agrees with anything.
  CHECK(bounded > 0.8 * (std::ssize(all) * std::ssize(queries) - simulated));
  CHECK(simulated <= most_simulated * std::ssize(all) * std::ssize(queries));
  // A first failure may cut a model down to a simpler class.
  CHECK(3 * in_class >= std::ssize(all) * std::ssize(queries));
}

}  // namespace

TEST_CASE("random Markov chains agree with simulation", "[crosschecks][random]") {
  check_class(&RandomModels::markov, "Markov chain",
              long_run + over_time + Queries{"operational(up, 0.5)", "lowest(up, 0 .. 3)"});
}

TEST_CASE("random calendar-driven chains agree with simulation", "[crosschecks][random]") {
  check_class(&RandomModels::calendar_driven, "calendar-driven",
              long_run + over_time + Queries{"operational(up, 0.5)", "lowest(up, 0 .. 6)", "at(up, 30)"});
}

TEST_CASE("random chains with varying rates agree with simulation", "[crosschecks][random]") {
  check_class(&RandomModels::time_varying, "depend on time",
              long_run + over_time + Queries{"lowest(up, 0 .. 3)"});
}

TEST_CASE("random semi-Markov processes agree with simulation", "[crosschecks][random]") {
  check_class(&RandomModels::semi_markov, "semi-Markov",
              long_run + over_time + Queries{"operational(up, 0.5)", "lowest(up, 0 .. 3)"});
}

TEST_CASE("random models with a general timer agree with simulation", "[crosschecks][random]") {
  check_class(&RandomModels::general_timer, "regenerative", long_run);
}

TEST_CASE("random models with a fixed timer agree with simulation", "[crosschecks][random]") {
  check_class(&RandomModels::fixed_timer, "regenerative", long_run);
}

TEST_CASE("random models that age under a regime agree with simulation", "[crosschecks][random]") {
  check_class(&RandomModels::ageing_under_regime, "under a",
              {"reliability(up, 3.3)", "unreliability(up, 9.1)", "mttf(up)"});
}

TEST_CASE("random models that carry ages agree with simulation", "[crosschecks][random]") {
  check_class(&RandomModels::carried_ages, "generalised", long_run + over_time, 0.25);
}

TEST_CASE("random independent parts agree with simulation", "[crosschecks][random][threads]") {
  check_class(&RandomModels::independent_parts, "independent parts",
              {"steady(up)", "steady(cost)", "mdt(up)", "at(up, 2.6)", "total(cost, 0.5 .. 4)"});
}

}  // namespace rel::test
