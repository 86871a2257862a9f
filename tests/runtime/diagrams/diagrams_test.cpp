#include <map>
#include <numeric>
#include <random>

#include "diagrams/builder.h"
#include "diagrams/cut_sets.h"
#include "diagrams/truncation.h"
#include "support/models.h"

namespace rel::test {
namespace {

using diagrams::Circuit;
using diagrams::Diagram;
using diagrams::Gate;
using diagrams::Literal;

const Control unlimited;
const diagrams::Budget ample{unlimited, 10'000'000};

/// A circuit with chances for its inputs, and its truth table.
struct RandomCircuit {
  RandomCircuit(unsigned seed, bool has_numbers, std::size_t most_macrostates)
      : random(seed), circuit(arities(most_macrostates)) {
    std::vector<Literal> conditions;
    std::vector<Literal> numbers;
    for (std::size_t input = 0; input < circuit.arities.size(); ++input) {
      std::vector<double>& own = weights.emplace_back();
      std::vector<double> values;
      for (std::size_t i = 0; i < circuit.arities[input]; ++i) {
        own.push_back(std::pow(0.3, below(12)));
        values.push_back(below(4));
      }
      const double sum = std::accumulate(own.begin(), own.end(), 0.0);
      for (double& chance : own) chance /= sum;
      numbers.push_back(circuit.table(input, values));
      for (std::size_t i = 0; i < values.size(); ++i) values[i] = i < 2 ? static_cast<double>(i) : below(2);
      conditions.push_back(circuit.table(input, values));
    }
    const bool negates = below(2) == 0;
    // An operand is mostly used up, so that there are modules.
    const auto take = [&](std::vector<Literal>& pool) {
      const auto place = pool.begin() + below(pool.size());
      const Literal taken = *place;
      if (pool.size() > 1 && below(3) > 0) pool.erase(place);
      return &pool == &conditions && negates && below(4) == 0 ? Circuit::negated(taken) : taken;
    };
    for (int gates = 0; gates < 40 && (gates < 4 || conditions.size() > 1); ++gates) {
      const std::vector<Literal> some{take(conditions), take(conditions), take(conditions)};
      const int kind = below(has_numbers ? 8 : 5);
      if (kind < 5) {
        const std::array made{
            circuit.all({some[0], some[1]}), circuit.any({some[0], some[1]}), circuit.any(some),
            circuit.at_least(2, some),
            circuit.any({circuit.all({some[0], some[1]}), circuit.all({some[0], some[2]})})};
        conditions.push_back(made[kind]);
      } else if (kind == 5) {
        numbers.push_back(circuit.sum({take(numbers), some[0], take(numbers), some[1], some[2]}));
      } else {
        const Literal chosen = circuit.choice(circuit.any(some), take(numbers), take(numbers));
        conditions.push_back(
            circuit.apply([](double a, double b) { return a < b; }, {chosen, take(numbers)}, true));
      }
    }
    circuit.root = has_numbers ? circuit.sum({conditions.back(), numbers.back()}) : conditions.back();
    for (const std::vector<double>& own : weights) chances.push_back(&own);
  }

  int below(std::size_t count) { return static_cast<int>(random() % count); }
  std::vector<std::size_t> arities(std::size_t most) {
    std::vector<std::size_t> counts(most == 2 ? 5 + below(4) : 3 + below(4));
    for (std::size_t& count : counts) count = 2 + below(most - 1);
    return counts;
  }

  double value_at(const std::vector<std::size_t>& state) const {
    std::vector<double> values;
    const auto read = [&](Literal literal) {
      return literal % 2 == 0 ? values[literal / 2] : 1 - values[literal / 2];
    };
    for (const Gate& gate : circuit.gates) {
      std::vector<double> in;
      for (const Literal operand : gate.operands) in.push_back(read(operand));
      const double sum = std::accumulate(in.begin(), in.end(), 0.0);
      switch (gate.kind) {
        case Gate::Kind::Constant: values.push_back(gate.values[0]); break;
        case Gate::Kind::Input: values.push_back(static_cast<double>(state[gate.index])); break;
        case Gate::Kind::Table: values.push_back(gate.values[static_cast<std::size_t>(in[0])]); break;
        case Gate::Kind::And: values.push_back(sum == static_cast<double>(in.size())); break;
        case Gate::Kind::AtLeast: values.push_back(sum >= static_cast<double>(gate.index)); break;
        case Gate::Kind::Choice: values.push_back(in[in[0] != 0 ? 1 : 2]); break;
        case Gate::Kind::Sum: values.push_back(sum); break;
        default: values.push_back(gate.operation(in[0], in[1]));
      }
    }
    return read(circuit.root);
  }

  /// Visits every state with its chance.
  void enumerate(const std::function<void(std::vector<std::size_t>&, double)>& visit) const {
    std::vector<std::size_t> state(weights.size());
    for (std::size_t carry = 0; carry < state.size();) {
      double chance = 1;
      for (std::size_t i = 0; i < state.size(); ++i) chance *= weights[i][state[i]];
      std::vector<std::size_t> copy = state;
      visit(copy, chance);
      for (carry = 0; carry < state.size() && ++state[carry] == weights[carry].size(); ++carry)
        state[carry] = 0;
    }
  }

  Circuit simplified() const {
    Circuit copy = circuit;
    simplify(copy, unlimited);
    return copy;
  }

  std::mt19937 random;
  Circuit circuit;
  std::vector<std::vector<double>> weights;
  diagrams::Chances chances;
};

/// Pairs of inputs that both hold, with all the first members before all the second in the order as written.
Circuit pairs_far_apart(std::size_t pairs) {
  Circuit circuit(std::vector<std::size_t>(2 * pairs, 3));
  std::vector<Literal> both;
  for (std::size_t i = 0; i < pairs; ++i)
    both.push_back(circuit.all({circuit.table(i, {0, 1, 1}), circuit.table(pairs + i, {0, 0, 1})}));
  circuit.root = circuit.any(both);
  return circuit;
}

}  // namespace

TEST_CASE("a diagram gives the distribution and the conditional means of a random circuit",
          "[diagrams][random]") {
  for (const unsigned seed : seeds(60)) {
    INFO("seed " << seed);
    const RandomCircuit model(seed, true, 5);
    std::map<double, double> truth;
    std::vector<std::vector<double>> given;
    for (const std::vector<double>& own : model.weights) given.emplace_back(own.size());
    model.enumerate([&](const std::vector<std::size_t>& state, double chance) {
      const double value = model.value_at(state);
      truth[value] += chance;
      for (std::size_t i = 0; i < state.size(); ++i)
        given[i][state[i]] += value * chance / model.weights[i][state[i]];
    });
    const Diagram diagram(model.simplified(), Diagram::Use::Means, ample);
    const std::vector<double> chances = diagram.chances(model.chances);
    REQUIRE(chances.size() == truth.size());
    for (std::size_t end = 0; end < chances.size(); ++end)
      CHECK(chances[end] == Approx(truth.at(diagram.values()[end])).epsilon(1e-12));
    const auto means = diagram.conditional_means(model.chances, diagram.values());
    for (std::size_t i = 0; i < given.size(); ++i) {
      for (std::size_t m = 0; m < given[i].size(); ++m)
        CHECK(means[i][m] == Approx(given[i][m]).epsilon(1e-12));
    }
  }
}

TEST_CASE("a diagram tells how a random condition turns", "[diagrams][random]") {
  for (const unsigned seed : seeds(60)) {
    INFO("seed " << seed);
    const RandomCircuit model(seed, false, seed % 2 == 0 ? 2 : 4);
    std::vector<diagrams::Turn> truth(model.weights.size());
    diagrams::Changes joint(truth.size());
    double all_move_on = 0;
    model.enumerate([&](std::vector<std::size_t>& state, double chance) {
      const double before = model.value_at(state);
      for (std::size_t i = 0; i < state.size(); ++i) {
        if (state[i] != 0) continue;
        state[i] = 1;
        if (model.value_at(state) != before)
          (before == 0 ? truth[i].rise : truth[i].fall) += chance / model.weights[i][0];
        state[i] = 0;
      }
      for (std::size_t i = 0; i < state.size(); ++i) state[i] = (state[i] + 1) % model.weights[i].size();
      all_move_on += before > model.value_at(state) ? chance : 0;
    });
    const Diagram diagram(model.simplified(), Diagram::Use::Turns, ample);
    const std::vector<diagrams::Turn> turns = diagram.turns(model.chances, ample);
    const std::vector<diagrams::Turn> possible = diagram.possible_turns({truth.size(), {{0, 1}}}, ample);
    const std::vector<diagrams::Turn> cramped = diagram.turns(model.chances, {unlimited, 0});
    for (std::size_t i = 0; i < truth.size(); ++i) {
      CHECK(turns[i].rise == Approx(truth[i].rise).epsilon(1e-11));
      CHECK(turns[i].fall == Approx(truth[i].fall).epsilon(1e-11));
      CHECK((possible[i].rise > 0) == (truth[i].rise > 0));
      CHECK((possible[i].fall > 0) == (truth[i].fall > 0));
      CHECK(std::fabs(cramped[i].fall - truth[i].fall) <=
            cramped[i].error + 1e-12 * (truth[i].fall + cramped[i].error));
      const auto count = static_cast<std::uint32_t>(model.weights[i].size());
      for (std::uint32_t m = 0; m < count; ++m) joint[i].push_back({m, (m + 1) % count, model.weights[i][m]});
    }
    CHECK(diagram.chance_of_failing(joint, ample) == Approx(all_move_on).epsilon(1e-12));
  }
}

TEST_CASE("truncation brackets the chance of a random condition, however early it stops",
          "[diagrams][random]") {
  int open = 0;
  for (const unsigned seed : seeds(60)) {
    INFO("seed " << seed);
    const RandomCircuit model(seed, false, seed % 2 == 0 ? 2 : 4);
    std::array<double, 2> truth{};
    model.enumerate([&](const std::vector<std::size_t>& state, double chance) {
      truth[model.value_at(state) != 0] += chance;
    });
    for (const double tolerance : {0.5, 1e-9}) {
      const diagrams::Bounds bounds =
          bounds_by_truncation(model.simplified(), model.chances, tolerance, ample);
      CHECK(bounds.yes <= truth[1] * (1 + 1e-12));
      CHECK(bounds.no <= truth[0] * (1 + 1e-12));
      CHECK(bounds.yes + bounds.open >= truth[1] * (1 - 1e-12));
      CHECK(bounds.no + bounds.open >= truth[0] * (1 - 1e-12));
      CHECK(bounds.open <= tolerance * std::min(truth[0], truth[1]) * (1 + 1e-12));
      open += bounds.open > 0 ? 1 : 0;
    }
  }
  CHECK(open > 0);
}

TEST_CASE("sifting mends an order that would take exponential room", "[diagrams]") {
  constexpr std::size_t pairs = 30;
  const Circuit circuit = pairs_far_apart(pairs);
  // Without modules, and with the inputs in the order of their numbers.
  diagrams::Subcircuit whole{.is_negated = true};
  std::vector<diagrams::Variable> variables;
  std::vector<std::uint32_t> order;
  for (const Gate& gate : circuit.gates) {
    const auto index = static_cast<std::uint32_t>(whole.pieces.size());
    whole.pieces.push_back({&gate, index, gate.kind == Gate::Kind::Input, gate.operands});
    variables.push_back({gate.index, {0, 0, 0}});
    if (gate.kind == Gate::Kind::Input) order.push_back(index);
  }
  const diagrams::Budget small{unlimited, 200'000};
  constexpr std::size_t endless = std::numeric_limits<std::size_t>::max();
  CHECK_THROWS_AS(diagrams::Builder(whole, variables, order, small, false).run(endless), diagrams::TooLarge);
  diagrams::Builder builder(whole, variables, order, small, true);
  REQUIRE(builder.run(endless));
  const std::vector<double> chances{0.7, 0.2, 0.1};
  CHECK(diagrams::chances_of_ends(builder.finish(), diagrams::Chances(2 * pairs, &chances))[0] ==
        Approx(std::pow(1 - 0.3 * 0.1, pairs)).epsilon(1e-12));
}

TEST_CASE("cut sets are counted past what could be listed", "[diagrams]") {
  // Forty branches in parallel, each of three parts in series.
  Circuit circuit(std::vector<std::size_t>(120, 2));
  std::vector<Literal> branches;
  for (std::size_t i = 0; i < 120; i += 3)
    branches.push_back(
        circuit.all({circuit.table(i, {1, 0}), circuit.table(i + 1, {1, 0}), circuit.table(i + 2, {1, 0})}));
  circuit.root = circuit.any(branches);
  const Diagram diagram(circuit, Diagram::Use::Turns, ample);
  const std::vector<std::uint32_t> failed(120, 1);
  const diagrams::CutSets sets(diagram, failed, 40, ample);
  CHECK(std::fabs(sets.count().value - 12157665459056928801.0) <= sets.count().error);
  CHECK(sets.count().error < 1e5);
  CHECK(sets.heaviest(std::vector<double>(120, 0.01), 1000).size() == 1000);
  CHECK(diagrams::CutSets(diagram, failed, 39, ample).count().value == 0);
}

}  // namespace rel::test
