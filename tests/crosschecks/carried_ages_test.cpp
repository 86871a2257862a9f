// Seeded random models whose clocks carry their ages, against exact answers.
#include <fmt/core.h>

#include <random>

#include "support/models.h"

namespace rel::test {
namespace {

/// Two machines that read each other, with Erlang clocks that pause, change speed and are renewed; and the
/// same with a variable for each clock's stage, which is a Markov chain.
class ErlangModel {
 public:
  explicit ErlangModel(unsigned seed) : random_(seed) {
    const bool ticks = below(3) == 0;
    const std::string head = "var a: 0..2 = 0\nvar b: 0..1 = 0\n";
    clocked = staged = head;
    for (int from = 0; from < 3; ++from)
      add_clock("a", from, (from + 1) % 3, "b == 0", from == 0 || below(2) == 0);
    for (int from = 0; from < 2; ++from) add_clock("b", from, 1 - from, "a != 1", below(3) > 0);
    const std::string tail =
        fmt::format("{} when a == 2 do a = 0\n", ticks ? "every 1.5 first 0.4" : "rate 0.3") +
        "let up = a != 2 or b == 0\nreward cost { 3 while a == 1, 2 on c0 }\n";
    clocked += tail;
    staged += tail;
  }

  std::string clocked;
  std::string staged;

 private:
  int below(int limit) { return static_cast<int>(random_() % limit); }

  void add_clock(const std::string& variable, int from, int to, const std::string& other, bool is_erlang) {
    const int number = count_++;
    const int stages = is_erlang ? 2 + below(3) : 1;
    const double mean = (1 + below(8)) * (below(4) == 0 ? 0.03 : 0.5);
    const bool waits = from > 0 && variable == "a" && below(3) == 0;
    const std::string guard = fmt::format("{} == {}{}", variable, from, waits ? " and " + other : "");
    const std::string speed = below(3) == 0 ? fmt::format("(if {} then 1 else {})", other,
                                                          0.4 * below(3) + (variable == "b" ? 0.1 : 0))
                                            : "1";
    const bool keeps_age = below(2) == 0;
    const bool renews = variable == "b" && below(4) == 0;
    clocked += fmt::format("c{}: after {} when {} speed {} {} do {} = {}{}\n", number,
                           is_erlang ? fmt::format("erlang(k: {}, mean: {})", stages, mean)
                                     : fmt::format("exponential(mean: {})", mean),
                           guard, speed, keeps_age && is_erlang ? "keeps age" : "", variable, to,
                           renews ? ", renew c0" : "");
    const std::string rate = fmt::format("rate {} * {} when {}", stages / mean, speed, guard);
    staged +=
        fmt::format("var s{0}: 0..{1} = 0\n{2} and s{0} + 1 < {1} do s{0} += 1\n", number, stages, rate);
    staged += fmt::format("c{0}: {2} and s{0} + 1 == {1} do s{0} = 0, {3} = {4}{5}\n", number, stages, rate,
                          variable, to, renews ? ", s0 = 0" : "");
    if (!keeps_age)
      staged += fmt::format("immediately when s{0} > 0 and not ({1}) do s{0} = 0\n", number, guard);
  }

  std::mt19937 random_;
  int count_ = 0;
};

}  // namespace

TEST_CASE("random Erlang clocks give what their stages give", "[crosschecks][random]") {
  int asked = 0;
  int collocated = 0;
  for (const unsigned seed : seeds(2)) {
    const ErlangModel model(seed);
    for (const std::string query : {"steady(not up)", "steady(cost)", "failure_frequency(up)", "mttf(up)",
                                    "at(not up, 6.4)", "total(cost, 1 .. 9)", "unreliability(up, 5)"}) {
      const Estimate truth =
          ask(model.staged, query, {.backend = ir::Backend::Ctmc, .precision = 1e-10}).estimate;
      const Result result = ask(model.clocked, query, {.runs = 100});
      ++asked;
      if (result.method == "simulation") continue;
      INFO("seed " << seed << "\n"
                   << model.clocked << "query q = " << query << "\n"
                   << fmt::format("{} ± {}, truth {}", result.estimate.value, result.estimate.error,
                                  truth.value));
      collocated += result.answers.at(0).grid >= GridKind::Collocated ? 1 : 0;
      CHECK(result.shortfall.empty());
      CHECK((result.estimate.value == truth.value ||
             std::fabs(result.estimate.value - truth.value) <=
                 result.estimate.stated_error() + truth.stated_error()));
    }
  }
  WARN(collocated << " of " << asked << " were solved by collocation");
  CHECK(2 * collocated > asked);
}

}  // namespace rel::test
