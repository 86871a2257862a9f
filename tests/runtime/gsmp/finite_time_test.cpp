// Measures over a finite time, of models whose clocks carry their ages.
#include <fmt/core.h>

#include "support/oracles.h"

namespace rel::test {
namespace {

const std::string erlang_pair = R"(
  import std.standby
  part s = Standby(erlang(k: 3, mean: 30), erlang(k: 2, mean: 8))
  let up = s.up
  reward cost { 10 while not up, 2 on s.mend })";

const std::string staged_pair = R"(
  var failed: 0..2 = 0
  var worn: 0..2 = 0
  var mending: 0..1 = 0
  rate 0.1 when failed < 2 do worn = (worn + 1) mod 3, failed += count(worn == 2)
  rate 0.25 when failed > 0 and mending == 0 do mending = 1
  mend: rate 0.25 when mending == 1 do mending = 0, failed -= 1
  let up = failed < 2
  reward cost { 10 while not up, 2 on mend })";

}  // namespace

TEST_CASE("Erlang laws give what their stages give, at any time", "[gsmp]") {
  const std::string query =
      GENERATE("at(not up, 0.5)", "at(not up, 70)", "at(not up, 1e5)", "average(not up, 20 .. 300)",
               "total(cost, 0 .. 100)", "unreliability(up, 200)", "reach(not up, within: 40)",
               "failures(up, 10 .. 150)", "total(cost, 0 .. inf, discount: 0.01)",
               "total(cost, 30 .. inf, discount: 0.01)", "total(cost, 10 .. 90, discount: 0.02)",
               "highest(not up, 10 .. 100)", "average(time * count(up), 5 .. 50)");
  check_numerical(erlang_pair, query, ask(staged_pair, query, {.precision = 1e-11}).estimate.value, 1e-6);
}

TEST_CASE("parts that carry ages are combined over time", "[gsmp]") {
  const auto twice = [](const std::string& pair) {
    const std::size_t body = pair.find("part s") == std::string::npos ? 0 : pair.find("part s");
    return pair.substr(0, body) + "component Pair() {\n" + pair.substr(body) +
           "\n}\npart a = Pair(); part b = Pair()";
  };
  for (const std::string query : {"average(not (a.up or b.up), 0 .. 200)", "unreliability(a.up and b.up, 90)",
                                  "steady(a.up and b.up)"}) {
    const double truth = ask(twice(staged_pair), query, {.precision = 1e-11}).estimate.value;
    CHECK_THAT(check_numerical(twice(erlang_pair), query, truth, 1e-5).answers.at(0).model_class,
               Contains("2 independent parts"));
  }
}

// Each period starts afresh, and holds t / 2 - (1 - exp(-2 t)) / 4 failures by its time t.
TEST_CASE("under a calendar the horizon may fall on a tick, or anywhere else", "[gsmp]") {
  const std::string block =
      "fail: after erlang(k: 2, mean: 2)\nplanned: every 3 do renew fail\n"
      "var is_old = false\non fail do is_old = true\non planned do is_old = false";
  const auto failures = [](double time) { return time / 2 - (1 - std::exp(-2 * time)) / 4; };
  check_numerical(block, "firings(fail, 0 .. 301)", 100 * failures(3) + failures(1), 1e-7);
  check_numerical(block, "firings(fail, 4 .. 9)", 2 * failures(3) - failures(1), 1e-7);
  check_numerical(block, "at(is_old, 31.5)", 1 - 2.5 * std::exp(-1.5), 1e-7);
  check_numerical(block, "at(is_old, 30)", 0);
  check_numerical(block, "at(is_old, 0)", 0);
  const std::string both = block + "\nreward cost { 1 on planned, 0 on fail }";
  check_numerical(both, "total(cost, 0 .. 30)", 10);
  check_numerical(both, "total(cost, 0 .. 6, discount: 0.1)", std::exp(-0.3) + std::exp(-0.6));
}

TEST_CASE("a Markov-regenerative process has measures over a finite time", "[gsmp]") {
  // One repair of fixed length: up to its end, the pair fails at the second of two exponential lives.
  const std::string pair = "import std.standby\npart s = Standby(exponential(rate: 0.5), 4)";
  check_numerical(pair, "unreliability(s.up, 3)", 1 - 2.5 * std::exp(-1.5), 1e-6);
  // By then it has long forgotten its start.
  check_numerical(pair, "at(s.up, 500)", 1 / (std::exp(-2) + 2), 1e-6);
}

TEST_CASE("a jump at the very horizon is not taken for its middle", "[gsmp]") {
  // The unit is in its k-th check from k * 5.5 - 0.5 on, if it has not failed; after a failure it stays down.
  const std::string model = R"(
    state Up, Check, Down
    Up -> Down after weibull(shape: 2, scale: 20) keeps age
    Up -> Check after 5
    Check -> Up after 0.5)";
  const double lasts = std::exp(-std::pow(15.0 / 20, 2));
  check_numerical(model, "at(Check, 16)", lasts, 1e-4);
  check_numerical(model, "at(Check, 16.25)", lasts, 1e-4);
  CHECK(ask(model, "at(Check, 16.5)").estimate.value == 0);
}

TEST_CASE("a swing that is quick beside the horizon is not smoothed away", "[gsmp]") {
  // The checks keep their rhythm, but for a small spread; the life only goes on beside them.
  const std::string model = R"(
    state Up, Check
    Up -> Check after normal(mean: 9, sd: 0.05)
    Check -> Up after normal(mean: 1, sd: 0.05)
    var n: 0..1 = 0
    after weibull(shape: 2, scale: 300) when Up keeps age do n = 1 - n)";
  // It is in check k + 1 if the sums of 2k + 1 and 2k + 2 normal times lie on either side.
  const auto below = [](double mean, int terms) {
    return std::erfc((mean - 499.5) / (0.05 * std::sqrt(2 * terms))) / 2;
  };
  double truth = 0;
  for (int k = 0; k < 100; ++k) truth += below(10 * k + 9, 2 * k + 1) - below(10 * k + 10, 2 * k + 2);
  const Estimate found = ask(model, "at(Check and n >= 0, 499.5)").estimate;
  CHECK(std::fabs(found.value - truth) <= (found.kind == ErrorKind::Confidence ? 2 : 1) * found.error);
  CHECK(found.meets(0.01));
}

TEST_CASE("a swing whose cycle is many steps long is not smoothed away", "[gsmp]") {
  const std::string ring = R"(
    state Up, Down
    var n: 0..11 = 0
    after erlang(k: 8, mean: 10) when Up do n = (n + 1) mod 12
    Up -> Down after weibull(shape: 2, scale: 5000))";
  // The stages that have passed are a Poisson number.
  const double stages = 0.8 * 1230;
  double early = 0;
  for (int k = 0; k < 3000; ++k)
    early += k % 96 < 48 ? std::exp(k * std::log(stages) - stages - std::lgamma(k + 1)) : 0;
  check_numerical(ring, "at(Up and n < 6, 1230)", early * std::exp(-std::pow(1230.0 / 5000, 2)), 1e-4);
}

TEST_CASE("a faint and narrow part of a law is not smoothed away", "[gsmp]") {
  const std::string model = R"(
    state Up, Down
    var is_odd = false
    Up -> Down after mixture { normal(mean: 100, sd: 0.05): 0.001, weibull(shape: 2, scale: 300): else }
    rate 0.01 when Up do is_odd = not is_odd)";
  const double lasts =
      0.001 * std::erfc(0.2 / std::sqrt(2)) / 2 + 0.999 * std::exp(-std::pow(100.01 / 300, 2));
  check_numerical(model, "at(Up and is_odd, 100.01)", lasts * -std::expm1(-0.02 * 100.01) / 2, 1e-4);
}

}  // namespace rel::test
