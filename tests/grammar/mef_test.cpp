#include <algorithm>
#include <numbers>
#include <random>

#include "support/trees.h"

namespace rel::test::xml {
namespace {

/// A tree with every kind of gate. Each formula carries its truth table, a row for each set of events.
class RandomTree {
 public:
  explicit RandomTree(unsigned seed) : random_(seed) {
    for (int i = 0; i < event_count; ++i) {
      chances_.push_back((1 + below(98)) / 100.0);
      Table table(rows);
      for (int row = 0; row < rows; ++row) table[row] = (row >> i & 1) != 0;
      define("basic-event", fmt::format("e-{}", i), {floats({chances_.back()}), table});
    }
    define("house-event", "house", constant());
    for (int i = 0; i < 7; ++i) define("gate", fmt::format("g{}", i), connective(2));
  }

  /// Of the last gate.
  double probability() const {
    double sum = 0;
    for (int row = 0; row < rows; ++row) {
      double chance = known_.back().table[row] ? 1 : 0;
      for (int i = 0; i < event_count; ++i) chance *= (row >> i & 1) != 0 ? chances_[i] : 1 - chances_[i];
      sum += chance;
    }
    return sum;
  }
  std::string text() const { return file(fmt::format("{}", fmt::join(definitions_, "\n"))); }
  void shuffle() { std::ranges::shuffle(definitions_, random_); }

 private:
  using Table = std::vector<bool>;
  struct Formula {
    std::string text;
    Table table;
  };
  static constexpr int event_count = 7;
  static constexpr int rows = 1 << event_count;

  int below(std::size_t bound) { return static_cast<int>(random_() % bound); }

  void define(const std::string& type, const std::string& name, const Formula& body) {
    definitions_.push_back(named("define-" + type, name, body.text));
    const std::array references{named(type, name), named("event", name),
                                named("event type='" + type + "'", name)};
    known_.push_back({references[below(3)], body.table});
  }

  Formula constant() {
    const bool value = below(2) == 1;
    return {fmt::format("<constant value='{}'/>", value), Table(rows, value)};
  }

  Formula input(int depth) {
    if (below(30) == 0) return constant();
    return depth > 0 && below(4) == 0 ? connective(depth - 1) : known_[below(known_.size())];
  }

  static bool holds(const std::string& kind, const std::vector<bool>& inputs, int least, int most) {
    const auto count = std::ranges::count(inputs, true);
    if (kind == "and" || kind == "nand") return (count == std::ssize(inputs)) == (kind == "and");
    if (kind == "or" || kind == "nor" || kind == "not") return (count > 0) == (kind == "or");
    if (kind == "imply") return !inputs[0] || inputs[1];
    if (kind == "atleast" || kind == "cardinality")
      return count >= least && (kind == "atleast" || count <= most);
    bool value = inputs[0];
    for (std::size_t i = 1; i < inputs.size(); ++i) value = (value == inputs[i]) == (kind == "iff");
    return value;
  }

  Formula connective(int depth) {
    const std::string kind = std::array{"and",  "or",  "not",     "xor",         "iff",
                                        "nand", "nor", "atleast", "cardinality", "imply"}[below(10)];
    const int size = kind == "not" ? 1 : kind == "imply" ? 2 : 1 + below(4);
    const int least = kind == "atleast" ? 1 + below(size) : below(size + 1);
    const int most = least + below(2);
    std::string inside;
    std::vector<std::vector<bool>> inputs(rows);
    for (int i = 0; i < size; ++i) {
      const Formula next = input(depth);
      inside += next.text;
      for (int row = 0; row < rows; ++row) inputs[row].push_back(next.table[row]);
    }
    std::string opening = kind;
    if (kind == "atleast" || kind == "cardinality") opening += fmt::format(" min='{}'", least);
    if (kind == "cardinality") opening += fmt::format(" max='{}'", most);
    Formula formula{tag(opening, inside)};
    for (const std::vector<bool>& row : inputs) formula.table.push_back(holds(kind, row, least, most));
    return formula;
  }

  std::mt19937 random_;
  std::vector<double> chances_;
  std::vector<std::string> definitions_;
  /// A reference to each definition.
  std::vector<Formula> known_;
};

std::string ccf_tree(const std::string& model, const std::string& factors, const std::string& distribution) {
  const std::string members =
      named("basic-event", "a") + named("basic-event", "b") + named("basic-event", "c");
  return file(gate("top", tag("and", events({"a", "b", "c"}))) +
              named("define-CCF-group model='" + model + "'", "group",
                    tag("members", members) + tag("distribution", distribution) + tag("factors", factors)));
}

/// That three members all fail, where a subset of k fails with the chance `of_size[k - 1]`.
double all_three_fail(const std::array<double, 3>& of_size) {
  // By inclusion and exclusion: k given members are all spared if each subset that holds one of them is.
  const auto spared = [&](int singles, int pairs) {
    return std::pow(1 - of_size[0], singles) * std::pow(1 - of_size[1], pairs) * (1 - of_size[2]);
  };
  return 1 - 3 * spared(1, 2) + 3 * spared(2, 3) - spared(3, 3);
}

/// A model that imports the tree.
std::string importing(const Folder& folder, const std::string& text) {
  return fmt::format("import \"{}\"\n", folder.write("tree.xml", text));
}

}  // namespace

TEST_CASE("random fault trees agree with enumeration, in any order", "[grammar][random]") {
  for (const unsigned seed : seeds(25)) {
    INFO("seed " << seed);
    RandomTree tree(seed);
    check_probability(tree.text(), tree.probability(), {"--top", "g6"});
    tree.shuffle();
    check_probability(tree.text(), tree.probability(), {"--top", "g6"});
  }
}

TEST_CASE("Open-PSA's expressions have their usual meanings", "[grammar]") {
  const std::string yes = "<bool value='true'/>";
  const std::string no = "<bool value='false'/>";
  std::vector<std::pair<std::string, double>> cases{
      {tag("add", floats({0.1, 0.2, 0.3})), 0.6},
      {tag("sub", floats({0.9, 0.2}) + tag("sub", floats({0.3, 0.1}))), 0.5},
      {tag("div", floats({3, 2}) + tag("mul", floats({2, 3}))), 0.25},
      {tag("div", "<int value='+1'/><pi/>"), 1 / std::numbers::pi},
      {tag("neg", floats({-0.25})), 0.25},
      {tag("div", tag("mod", floats({7, 4})) + floats({10})), 0.3},
      {tag("div", tag("mod", floats({-7, 3})) + floats({10})), 0.2},
      {tag("div", tag("mod", floats({7.5, 2})) + floats({10})), 0.15},
      {tag("pow", floats({0.5, 3})), 0.125},
      {tag("min", floats({0.5, 0.2, 0.3})), 0.2},
      {tag("max", floats({0.5, 0.2, 0.3})), 0.5},
      {tag("mean", floats({0.5, 0.2, 0.2})), 0.3},
      {tag("div", tag("floor", floats({1.5})) + tag("ceil", floats({3.5}))), 0.25},
      {tag("ite", tag("and", yes + tag("or", no + floats({2}))) + floats({0.1, 0.2})), 0.1},
      {tag("mul", tag("not", no) + floats({0.3})), 0.3},
      {tag("switch", tag("case", no + floats({0.1})) + tag("case", yes + floats({0.2})) +
                         tag("case", yes + floats({0.3})) + floats({0.4})),
       0.2},
      {tag("switch", tag("case", no + floats({0.1})) + floats({0.4})), 0.4},
      {tag("sub", floats({1}) + tag("exp", tag("mul", floats({-1e-20}) + mission))), 8760e-20},
      {tag("exponential", floats({1e-3, 100})), -std::expm1(-0.1)},
      {tag("GLM", floats({0.2, 0.01, 0.03, 10})), 0.25 - 0.05 * std::exp(-0.4)},
      {tag("GLM", floats({0.2, 0, 0, 10})), 0.2},
      {tag("Weibull", floats({100, 2, 10, 60})), -std::expm1(-0.25)},
      {tag("Weibull", floats({100, 2, 10, 5})), 0},
      {tag("periodic-test", floats({1e-3, 100, 30, 250})), -std::expm1(-0.02)},
      {tag("periodic-test", floats({1e-3, 100, 300, 250})), -std::expm1(-0.25)}};
  for (const auto& [name, argument, value] : {std::tuple{"abs", -0.5, 0.5},
                                              {"acos", 0.9, std::acos(0.9)},
                                              {"asin", 0.5, std::asin(0.5)},
                                              {"atan", 0.5, std::atan(0.5)},
                                              {"cos", 0.5, std::cos(0.5)},
                                              {"cosh", 0.5, std::cosh(0.5)},
                                              {"exp", 0.5, std::exp(0.5)},
                                              {"log", 2.0, std::log(2.0)},
                                              {"log10", 2.0, std::log10(2.0)},
                                              {"sin", 0.5, std::sin(0.5)},
                                              {"sinh", 0.5, std::sinh(0.5)},
                                              {"tan", 0.5, std::tan(0.5)},
                                              {"tanh", 0.5, std::tanh(0.5)},
                                              {"sqrt", 0.25, 0.5}})
    cases.emplace_back(tag("div", tag(name, floats({argument})) + floats({2})), value / 2);
  // One bit each for 1 against 2, 2 against 2, and 3 against 2.
  for (const auto& [name, bits] :
       {std::pair{"eq", 2}, {"df", 5}, {"lt", 1}, {"leq", 3}, {"gt", 4}, {"geq", 6}}) {
    std::string terms;
    for (const int left : {1, 2, 3})
      terms += tag("mul", tag(name, floats({1.0 * left, 2})) + floats({(1 << left) / 16.0}));
    cases.emplace_back(tag("add", terms), bits / 8.0);
  }
  for (const auto& [expression, truth] : cases) check_probability(one_event(expression), truth);
}

TEST_CASE("a number is held to its range only in a branch that is taken", "[grammar]") {
  const std::string x = named("parameter", "x");
  const std::string decay = tag("exponential", tag("div", floats({1}) + x) + floats({100}));
  const std::string is_zero = tag("eq", x + floats({0}));
  const std::vector<std::string> choices{
      tag("ite", is_zero + floats({0.5}) + decay),
      tag("ite",
          tag("not", is_zero) + tag("ite", tag("lt", decay + floats({2})) + decay + decay) + floats({0.5})),
      tag("switch", tag("case", is_zero + floats({0.5})) +
                        tag("case", tag("gt", decay + floats({2})) + decay) + decay)};
  for (const std::string& choice : choices) {
    const std::string text = one_event(choice, parameter("x", floats({0})));
    check_probability(text, 0.5);
    check_probability(text, -std::expm1(-0.5), {"--set", "x=200"});
    CHECK_THAT(run_tree(text, {"--set", "x=-200"}).err, Contains("tree.xml:3:") && Contains("a rate must"));
  }
}

TEST_CASE("a built-in of the mission time is a process that is right at every time", "[grammar]") {
  const std::vector<std::pair<std::string, std::function<double(double)>>> cases{
      {tag("exponential", floats({1e-4}) + mission), [](double t) { return -std::expm1(-1e-4 * t); }},
      {tag("GLM", floats({0.2, 0.001, 0.003}) + mission),
       [](double t) { return 0.25 - 0.05 * std::exp(-0.004 * t); }},
      {tag("Weibull", floats({9000, 2, 50}) + mission),
       [](double t) { return -std::expm1(-std::pow((t - 50) / 9000, 2)); }},
      {tag("periodic-test", floats({1e-3, 100, 30}) + mission),
       [](double t) { return -std::expm1(-1e-3 * std::fmod(t - 30, 100)); }}};
  for (const auto& [built_in, truth] : cases) {
    const Folder folder;
    const std::string direct = one_event(built_in);
    check_probability(direct, truth(8760));
    check_probability(direct, truth(333), {"--set", "mission=333 h"});
    check_numerical(importing(folder, direct), "at(top, 275 h)", truth(275));
    const std::string indirect = one_event(
        named("parameter", "q"), parameter("q", named("parameter", "r")) + parameter("r", built_in));
    check_numerical(importing(folder, indirect), "at(e.occurred, 275 h)", truth(275));
    CHECK_THAT(run_tree(indirect, {"--set", "q=0.5"}).err, Contains("'q' is not a parameter"));
  }
  const Folder folder;
  const std::string repaired =
      importing(folder, one_event(tag("GLM", floats({0, 0.001, 0.003}) + named("parameter", "t")),
                                  parameter("t", mission, "hours")));
  check_numerical(repaired, "steady(top)", 0.25);
  check_numerical(repaired, "unreliability(not top, 100 h)", -std::expm1(-0.1));
}

TEST_CASE("a Weibull event of a tiny shape occurs at once or never", "[grammar]") {
  for (const double shape : {1e-308, 1e-30, 1e-18, 1e-12}) {
    for (const double shift : {0, 50})
      check_probability(one_event(tag("Weibull", floats({1e12, shape, shift}) + mission)), -std::expm1(-1));
  }
}

TEST_CASE("a Weibull event with a long tail is right long before its mean", "[grammar]") {
  for (const double shape : {1e-13, 0.05, 0.2}) {
    const Folder folder;
    const std::string tree = importing(folder, one_event(tag("Weibull", floats({1e12, shape, 0}) + mission)));
    const double exposure = std::pow(5 / 1e12, shape);
    check_numerical(tree, "at(top, 5 h)", -std::expm1(-exposure), 1e-6);
    // The series of 1 - exp(-x), averaged term by term.
    double average = 0;
    for (int n = 1; n < 20; ++n) average -= std::pow(-exposure, n) / std::tgamma(n + 1) / (1 + n * shape);
    check_numerical(tree, "average(top, 0 h .. 5 h)", average, 1e-6);
  }
}

TEST_CASE("the longer forms of a periodic test take their arguments in order", "[grammar]") {
  // 20 h after the first test: up since then and failed, still under repair, or repaired and failed again.
  const double failed = -std::expm1(-0.03);
  const double repaired_and_up = 0.1 / 0.099 * (std::exp(-0.02) - std::exp(-2));
  check_probability(one_event(tag("periodic-test", floats({1e-3, 0.1, 100, 30}) + mission)),
                    1 - (1 - failed) * std::exp(-0.02) - failed * repaired_and_up, {"--set", "mission=50 h"});
  const auto full = [](double available) {
    return one_event(
        tag("periodic-test", floats({1e-3, 4e-3, 0.1, 100, 30, 0.02, 10, available, 0.9, 0.03}) + mission));
  };
  check_probability(full(0), 1, {"--set", "mission=35 h"});
  check_probability(full(1), 1 - (1 - failed) * 0.98 * std::exp(-0.02), {"--set", "mission=35 h"});
  const double passed = (1 - failed) * 0.98 * std::exp(-0.04);
  check_probability(full(0), 1 - 0.97 * (passed * std::exp(-0.02) + (1 - passed) * 0.9 * repaired_and_up),
                    {"--set", "mission=60 h"});

  const std::string monthly = one_event(tag("periodic-test", floats({1e-3, 730, 730}) + mission));
  CHECK_THAT(run_tree(monthly).err, Contains("tree.xml:3:") && Contains("the mission ends at a test"));
  CHECK(run_tree(monthly, {"--set", "mission=8759 h"}).err.empty());
}

TEST_CASE("parameters and house events can be set, in their units", "[grammar]") {
  const std::string decay = tag("exponential", named("parameter", "rate") + mission);
  for (const auto& [unit, number] : {std::pair{"hours-1", 1e-5}, {"years-1", 0.0876}, {"fit", 1e4}}) {
    const std::string text = one_event(decay, parameter("rate", floats({number}), unit));
    check_probability(text, -std::expm1(-0.0876));
    check_probability(text, -std::expm1(-2), {"--set", "rate=2/yr"});
  }
  check_probability(one_event(decay, parameter("rate", floats({1}))), -std::expm1(-0.876),
                    {"--set", "rate=1e-4"});
  check_probability(one_event(tag("exponential", floats({1e-5}) + named("parameter", "t")),
                              parameter("t", floats({2}), "years")),
                    -std::expm1(-0.1752));
  const std::string yearly = parameter("yearly", floats({0.5}), "years-1");
  check_probability(one_event(named("parameter", "yearly"), yearly), 0.5);
  const std::string by_hand =
      one_event(decay, yearly + parameter("rate", tag("div", named("parameter", "yearly") + floats({8760}))));
  check_probability(by_hand, -std::expm1(-0.5));
  CHECK_THAT(run_tree(by_hand).err, Contains("warning: this is taken as a rate per hour"));

  const std::string housed = file(gate("top", tag("or", events({"e", "in-work"}))) +
                                  event("e", floats({0.1})) + named("define-house-event", "in-work"));
  check_probability(housed, 0.1);
  check_probability(housed, 1, {"--set", "in_work=true"});
}

TEST_CASE("a number that reaches a built-in in another unit draws a warning", "[grammar]") {
  const std::string rate = named("parameter", "rate");
  const std::string given = named("parameter", "given");
  const std::string inverse = tag("div", floats({1}) + given);
  const auto warnings = [&](const std::string& value, const char* unit, const char* given_unit) {
    return run_tree(one_event(tag("exponential", rate + mission),
                              parameter("rate", value, unit) + parameter("given", floats({10}), given_unit)))
        .err;
  };
  CHECK_THAT(warnings(inverse, "hours-1", "years"), Contains("tree.xml:3:") && Contains("a rate per hour"));
  CHECK_THAT(warnings(given, "hours-1", "years-1"), Contains("a rate per hour"));
  CHECK_THAT(warnings(inverse, "years-1", "hours"), Contains("a rate per year"));
  CHECK_THAT(warnings(given, "fit", "years-1"), Contains("a rate in FIT"));
  CHECK(warnings(inverse, "years-1", "years").empty());
  CHECK(warnings(inverse, "hours-1", "hours").empty());
  CHECK_THAT(
      run_tree(one_event(tag("exponential", floats({1e-5}) + given), parameter("given", mission, "years")))
          .err,
      Contains("a number of years"));
}

TEST_CASE("common-cause groups share out a probability by their models", "[grammar]") {
  const auto factor = [](double value, const std::string& level = "") {
    return tag(level.empty() ? "factor" : "factor level='" + level + "'", floats({value}));
  };
  const std::vector<std::tuple<std::string, std::string, std::array<double, 3>>> cases{
      {"beta-factor", factor(0.2), {0.8, 0, 0.2}},
      {"beta-factor", factor(0.2, "3"), {0.8, 0, 0.2}},
      {"MGL", factor(0.3, "3") + factor(0.2, "2"), {0.8, 0.2 * 0.7 / 2, 0.2 * 0.3}},
      {"MGL", factor(0.2) + factor(0), {0.8, 0.1, 0}},
      {"alpha-factor", factor(0.7) + factor(0.2) + factor(0.1), {0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4}},
      {"phi-factor", factor(0.7) + factor(0.2) + factor(0.1), {0.7, 0.2, 0.1}}};
  for (const auto& [model, factors, shares] : cases) {
    const auto truth = [&shares = shares](double q) {
      return all_three_fail({shares[0] * q, shares[1] * q, shares[2] * q});
    };
    check_probability(ccf_tree(model, factors, floats({0.3})), truth(0.3));
    const Folder folder;
    check_numerical(importing(folder, ccf_tree(model, factors, tag("exponential", floats({0.01}) + mission))),
                    "at(top, 50 h)", truth(-std::expm1(-0.5)));
  }
  for (const auto& [built_in, q] :
       {std::pair{tag("GLM", floats({0.2, 0.001, 0.003}) + mission), 0.25 - 0.05 * std::exp(-0.2)},
        {tag("Weibull", floats({100, 2, 0}) + mission), -std::expm1(-0.25)},
        {tag("periodic-test", floats({0.01, 100, 30}) + mission), -std::expm1(-0.2)}})
    check_probability(ccf_tree("beta-factor", factor(0.2), built_in), all_three_fail({0.8 * q, 0, 0.2 * q}),
                      {"--set", "mission=50 h"});

  std::set<std::string> parts;
  const nlohmann::json ranked =
      answer(ccf_tree("MGL", factor(0.2) + factor(0.3), floats({0.3})), "importance");
  for (const nlohmann::json& row : ranked["rows"]) parts.insert(row[0].get<std::string>());
  CHECK(parts ==
        std::set<std::string>{"a_alone", "b_alone", "c_alone", "a_and_b", "a_and_c", "b_and_c", "group_all"});
}

TEST_CASE("nothing may depend on the history of a common-cause group", "[grammar]") {
  const Folder folder;
  const std::string glm = tag("GLM", floats({0, 0.001, 0.003}) + mission);
  const auto tree = [&](double beta, const std::string& distribution) {
    return importing(folder, ccf_tree("beta-factor", tag("factor", floats({beta})), distribution));
  };
  const std::string group = tree(0.2, glm);
  for (const char* use :
       {"query q = mttf(not a)", "query q = unreliability(not top, 1 yr)", "query q = reach(top)",
        "query q = mdt(not top)", "query q = failure_frequency(not top)",
        "query q = failures(not top, 0 h .. 1 yr)", "query q = operational(not top, 1 h)",
        "query q = frequency(a_alone.fail)", "query q = chance(average(top, 0 h .. 1 yr) > 0.1)",
        "state On, Off; On -> Off immediately when top", "state On, Off; On -> Off on group_all.fail"})
    check_reports(group + use, "2:", "only a probability at each time");
  check_numerical(group, "steady(top)", all_three_fail({0.2, 0, 0.05}));
  // Without a common cause each member is the whole process, and a fixed probability has no history to get
  // wrong.
  check_numerical(tree(0, glm), "mttf(not a)", 1000);
  check_numerical(tree(0.2, floats({0.25})), "unreliability(not top, 1 h)", all_three_fail({0.2, 0, 0.05}));
}

TEST_CASE("a deviate is its mean, and is drawn by the query of uncertainty", "[grammar]") {
  const double sigma = std::log(2) / 1.6448536269514722;
  const auto bin = [](double bound, const std::string& value) { return tag("bin", floats({bound}) + value); };
  const std::vector<std::tuple<std::string, double, double>> cases{
      {tag("uniform-deviate", floats({0.1, 0.4})), 0.25, 0.3 / std::sqrt(12)},
      {tag("add", floats({0.5}) + tag("uniform-deviate", floats({-0.2, 0.1}))), 0.45, 0.3 / std::sqrt(12)},
      {tag("add", floats({0.5}) + tag("normal-deviate", floats({-0.1, 0.03}))), 0.4, 0.03},
      {tag("lognormal-deviate", floats({0.01, 2, 0.95})), 0.01, 0.01 * std::sqrt(std::expm1(sigma * sigma))},
      {tag("lognormal-deviate", floats({-5, 0.4})), std::exp(-4.92),
       std::exp(-4.92) * std::sqrt(std::expm1(0.16))},
      {tag("gamma-deviate", floats({4, 0.01})), 0.04, 0.02},
      {tag("beta-deviate", floats({2, 6})), 0.25, std::sqrt(12.0 / 64 / 9)},
      // 0.1 with the chance 1/4, and otherwise uniform on 0.2 .. 0.8: the second moment is 0.0025 + 0.75 *
      // 0.28.
      {tag("histogram",
           floats({10}) + bin(11, floats({0.1})) + bin(14, tag("uniform-deviate", floats({0.2, 0.8})))),
       0.4, std::sqrt(0.2125 - 0.16)}};
  for (const auto& [deviate, mean, deviation] : cases) {
    INFO(deviate);
    check_probability(one_event(deviate), mean);
    const nlohmann::json rows =
        answer(one_event(named("parameter", "p"), parameter("p", deviate)), "uncertainty")["rows"];
    CHECK(rows[0][1].get<double>() == Approx(mean).epsilon(0.02));
    CHECK(rows[1][1].get<double>() == Approx(deviation).epsilon(0.05));
  }
  // Both events take one draw of the rate, which is uniform on 0 .. 1 a year: the mean of (1 - exp(-x))^2.
  const std::string shared = file(gate("top", tag("and", events({"a", "b"}))) +
                                  event("a", named("parameter", "q")) + event("b", named("parameter", "q")) +
                                  parameter("q", tag("exponential", named("parameter", "rate") + mission)) +
                                  parameter("rate", tag("uniform-deviate", floats({0, 1})), "years-1"));
  CHECK(answer(shared, "uncertainty")["value"].get<double>() ==
        Approx(1 + 2 * std::expm1(-1) - std::expm1(-2) / 2).epsilon(0.02));
  CHECK_THAT(run_tree(one_event(floats({0.1}))).out, !Contains("uncertainty"));
}

TEST_CASE("a draw that is no probability is an error", "[grammar]") {
  const std::string wide = tag("uniform-deviate", floats({0.5, 1.2}));
  for (const std::string& text : {one_event(wide), one_event(tag("normal-deviate", floats({0.1, 0.1}))),
                                  ccf_tree("beta-factor", tag("factor", floats({0.5})), wide),
                                  ccf_tree("beta-factor", tag("factor", wide), floats({0.1}))}) {
    const Run done = run_tree(text, {"--query", "uncertainty"});
    CHECK(done.status == 2);
    CHECK_THAT(done.err, Contains("probabilit"));
  }
  for (const Run& done : {run_tree(one_event(wide), {"--query", "uncertainty"}),
                          run_tree(one_event(floats({0.1})), {"--set", "e.probability=1.3"})})
    CHECK_THAT(done.err, Contains("tree.xml:3:") && Contains("of 'e'"));
}

TEST_CASE("private names are found from their containers, and by their paths", "[grammar]") {
  const auto train = [](const std::string& name, double chance) {
    return named("define-component role='private'", name,
                 tag("label", "A <![CDATA[<train>]]> &amp; &#x3B1;") +
                     tag("attributes", "<attribute name='room' value='7'/>") +
                     gate("fails", events({"pump"})) + event("pump", floats({chance})) +
                     named("define-component", "inner",
                           named("define-gate role='public'", name + "-up", tag("not", events({"pump"})))));
  };
  const std::string text = file(train("a", 0.1) + train("b", 0.2) + event("pump-c", floats({0.3})) +
                                gate("top", tag("and", events({"a.fails", "tree.b.fails", "tree.pump-c"}))));
  check_probability(text, 0.006, {"--top", "top"});
  check_probability(text, 0.8, {"--top", "b-up"});
  check_probability(text, 0.8, {"--top", "b_up"});
  check_probability(text, 0.2, {"--top", "tree.b.fails"});
  CHECK_THAT(run_tree(text).err, Contains("several top gates; choose one with --top: a-up, b-up, top"));
  CHECK_THAT(run_tree(text, {"--top", "tip"}).err, Contains("no gate 'tip'; did you mean 'top'?"));
  const Folder folder;
  check_numerical(importing(folder, text), "at(tree_a_fails and pump_c.occurred, mission)", 0.03);
  CHECK_THAT(run({"run", folder.write("model.rel", "query a = 1"), "--top", "top"}).err,
             Contains("goes with an Open-PSA file"));
}

TEST_CASE("any name of a tree keeps its meaning", "[grammar]") {
  for (const char* name : {"mission", "time", "at", "importance", "cutsets", "probability", "not", "count",
                           "h", "yr", "exp", "state", "FixedEvent", "a_b", "насос"}) {
    const std::string vote = tag("atleast min='2'", events({name, "a-b"}));
    const std::string rest = event("a-b", named("parameter", "a-b")) + parameter("a-b", floats({0.2}));
    const std::string as_event = file(gate("top", vote) + event(name, floats({0.5})) + rest);
    check_probability(as_event, 0.1);
    CHECK(run_tree(as_event).status == 0);
    CHECK(run_tree(file(gate(name, events({"a-b"})) + rest)).status == 0);
  }
  const Folder folder;
  const std::string both = importing(folder, file(event("a-b", floats({0.1})) + event("a_b", floats({0.2}))));
  CHECK_THAT(messages(both), Contains("this is called 'a_b_2', since 'a_b' is taken"));
  check_numerical(both, "steady(a_b.occurred)", 0.2);
}

TEST_CASE("an imported tree brings no queries, and takes the model's mission", "[grammar]") {
  const Folder folder;
  const std::string tree = importing(folder, one_event(tag("mul", floats({1e-5}) + mission)));
  const std::string other =
      fmt::format("import \"{}\"\n", folder.write("other.xml", file(event("f", floats({0.5})))));
  check_numerical(tree + other, "at(top and f.up, 1 h)", 0.0438);
  check_numerical(tree + "param mission = 100 h", "at(top, 1 h)", 0.001);
  CHECK_THAT(messages(tree), Contains("tree.xml:3:") && Contains("warning: this is a fixed probability"));
  CHECK_THAT(run({"run", folder.write("model.rel", tree)}).err, Contains("no queries"));
  check_reports(tree + "component FixedEvent(p) { let occurred = p > 0 }", "2:11", "hides the 'FixedEvent'");
}

TEST_CASE("a tree is read in any usual encoding, and may be a long chain", "[grammar]") {
  const std::string text = "<?xml version='1.0'?>\r\n<!DOCTYPE opsa-mef SYSTEM 'absent.dtd'><!-- & -->" +
                           one_event("<float value=' 2&#53;e-2 '/>");
  std::string wide = "\xFF\xFE";
  for (const char character : text) wide += {character, '\0'};
  for (const std::string& saved : {text, "\xEF\xBB\xBF" + text, wide, text + "<!-- d\xE9j\xE0 -->"})
    check_probability(saved, 0.25);

  std::string chain = event("e", floats({0.25})) + gate("g1900", events({"e"}));
  for (int i = 0; i < 1900; ++i)
    chain += gate(fmt::format("g{}", i),
                  tag(i % 2 == 0 ? "and" : "or", named("gate", fmt::format("g{}", i + 1)) + events({"e"})));
  check_probability(file(chain), 0.25);
}

TEST_CASE("the example of a fault tree gives its closed form", "[grammar]") {
  const double pump = -std::expm1(-2e-6 * 8760);
  const double alone = 0.95 * pump;
  const double no_power = 2e-4 / 0.1002 * -std::expm1(-1e-4 * 120);
  const double two_pumps = alone * alone * (3 - 2 * alone);
  check_probability(read_file(source_dir / "examples/cooling.xml"),
                    1 - (1 - two_pumps) * (1 - 0.05 * pump) * (1 - no_power) * (1 - 1e-4));
}

}  // namespace rel::test::xml
