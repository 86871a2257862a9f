// Random models that use every construct together, answered in every way that applies.
#include <fmt/core.h>

#include <array>
#include <random>

#include "model/executor.h"
#include "support/mixed_model.h"
#include "support/models.h"

namespace rel::test {
namespace {

struct Question {
  /// `{0}` is the condition `up`, `{1}` the reward, and `{2}` and `{3}` are times.
  const char* form;
  /// The power of time in the answer.
  int power;
  bool is_long_run;

  /// A subject that reads the time cannot be remembered by state, and so gets the general simulator.
  std::string about(const MixedModel& model, bool reads_time = false) const {
    return fmt::format(fmt::runtime(form), reads_time ? "(up and time >= 0)" : "up",
                       reads_time ? "cost + 0 * count(time >= 0) / 1 h" : "cost", model.time(1),
                       model.time(4.5));
  }
  Options simulated(std::uint64_t seed) const {
    return {.backend = ir::Backend::Simulation, .runs = is_long_run ? 100 : 3000, .seed = seed};
  }
  /// The limit on states keeps the slowest solutions out.
  Options as_rel_chooses(std::uint64_t seed) const {
    return {.runs = simulated(seed).runs, .seed = seed, .max_states = 2000};
  }
};

constexpr std::array<Question, 10> questions{
    {{"at({0}, {3})", 0, false},
     {"total({1}, {2} .. {3})", 0, false},
     {"reliability({0}, {3})", 0, false},
     {"average({0}, {2} .. {3})", 0, false},
     {"total({1}, {2} .. inf, discount: 3 / {3})", 0, false},
     {"failures({0}, {2} .. {3})", 0, false},
     {"average({0} and profile([true, false, true], step: {2}), {2} .. {3})", 0, false},
     {"steady({0})", 0, true},
     {"steady({1})", -1, true},
     {"failure_frequency({0})", -1, true}}};

/// Compares estimates. An endless error agrees with anything, so few may have one.
class Agreement {
 public:
  void add(const Estimate& a, const Estimate& b, double widths, double factor = 1) {
    ++count_;
    bounded_ += std::isfinite(a.error + b.error) ? 1 : 0;
    INFO(a.value << " ± " << a.error << " against " << b.value * factor << " ± " << b.error * factor);
    CHECK((a.value == b.value * factor ||
           std::fabs(a.value - b.value * factor) <=
               widths * (a.stated_error() + b.stated_error() * factor) + 1e-14 * std::fabs(a.value)));
  }
  void check() const { CHECK(bounded_ > 0.8 * count_); }

 private:
  int count_ = 0;
  int bounded_ = 0;
};

}  // namespace

TEST_CASE("random mixed models get one answer from every back end, and intervals cover it",
          "[crosschecks][random]") {
  Coverage coverage;
  Agreement agreement;
  int simulations = 0;
  int memoised = 0;
  for (const unsigned seed : seeds(12)) {
    const MixedModel model(seed, {});
    for (const Question& question : questions) {
      const std::string query = question.about(model);
      INFO("seed " << seed << "\n" << model.text() << "query q = " << query);
      const Result first = ask(model.text(), query, question.simulated(seed));
      const Estimate& drawn = first.estimate;
      ++simulations;
      memoised += first.answers.at(0).is_memoised ? 1 : 0;
      if (!question.is_long_run) {
        const Result second = ask(model.text(), question.about(model, true), question.simulated(~seed));
        CHECK_FALSE(second.answers.at(0).is_memoised);
        agreement.add(drawn, second.estimate, 1.8);
      }
      const Result chosen = ask(model.text(), query, question.as_rel_chooses(seed));
      if (chosen.method == "simulation") continue;
      const Estimate& exact = chosen.estimate;
      agreement.add(drawn, exact, 2.5);
      if (drawn.error > 100 * exact.error) coverage.add(drawn, exact.value);
    }
  }
  agreement.check();
  coverage.check();
  // Otherwise the general simulator would only be compared with itself.
  CHECK(2 * memoised > simulations);
}

TEST_CASE("random mixed models do not depend on units, names, order or threads",
          "[crosschecks][random][threads]") {
  Agreement agreement;
  for (const unsigned seed : seeds(6)) {
    const MixedModel model(seed, {});
    for (const Question& question : questions) {
      INFO("seed " << seed << "\n" << model.text() << "query q = " << question.about(model));
      Options options = question.as_rel_chooses(seed);
      options.threads = 1;
      const Estimate plain = ask(model.text(), question.about(model), options).estimate;
      options.threads = 2;
      CHECK(ask(model.text(), question.about(model), options).estimate.value == plain.value);
      for (const MixedModel::Style& style : {MixedModel::Style{.in_minutes = true, .time_scale = 0.001},
                                             MixedModel::Style{.time_scale = 7300, .is_shuffled = true}}) {
        const MixedModel other(seed, style);
        INFO(other.text());
        agreement.add(ask(other.text(), question.about(other), options).estimate, plain,
                      plain.kind == ErrorKind::Confidence ? 1.8 : 1,
                      std::pow(style.time_scale, question.power));
      }
    }
  }
  agreement.check();
}

TEST_CASE("random mixed models get the evaluator's values from their generated code",
          "[crosschecks][random]") {
  for (const unsigned seed : seeds(20)) {
    Interpreter interpreter;
    REQUIRE(interpreter.load({"", "", MixedModel(seed, {}).text()}));
    const ir::Model& model = interpreter.model();
    Executor executor(interpreter.instance());
    std::mt19937 random(seed);
    int compared = 0;
    for (int trial = 0; trial < 20; ++trial) {
      for (std::size_t i = 0; i < model.variables.size(); ++i)
        executor.state()[i] = static_cast<int>(random() % (model.variables[i].high + 1));
      ir::Evaluator evaluator = interpreter.instance().evaluator();
      evaluator.state = executor.state().data();
      for (const ir::Transition& transition : model.transitions) {
        for (const ir::ExprId id : ir::expressions_of(transition)) {
          if (id == ir::no_expr || model.expressions[id].type == ir::Type::Law) continue;
          CHECK(executor.try_value(id) == evaluator.value(id));
          ++compared;
        }
      }
    }
    CHECK(compared > 0);
  }
}

}  // namespace rel::test
