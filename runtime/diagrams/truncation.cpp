#include "diagrams/truncation.h"

#include <map>
#include <numeric>
#include <unordered_map>

#include "diagrams/frontier.h"
#include "diagrams/ordering.h"
#include "statespace/state_table.h"

namespace rel::diagrams {
namespace {

/// Diagrams over levels that have chances, with an "and" that may err to one side.
class Pruner {
 public:
  Pruner(const Budget& budget, double threshold, std::size_t& work)
      : bdd(budget), threshold_(threshold), work_(work) {}

  /// The chances that it is false and true.
  std::array<double, 2> chances_of(Ref f) {
    while (known_.size() < bdd.size()) {
      const auto next = static_cast<Ref>(2 * known_.size());
      if (bdd.is_terminal(next)) {
        known_.push_back({1, 0});
        continue;
      }
      const auto [no, yes] = levels[bdd.level(next)];
      const auto [low, high] = bdd.cofactors(next, bdd.level(next));
      known_.push_back(
          {no * chance(low ^ 1) + yes * chance(high ^ 1), no * chance(low) + yes * chance(high)});
    }
    return {chance(f ^ 1), chance(f)};
  }

  void collect(std::span<Ref> roots) {
    bdd.collect(roots);
    known_.clear();
  }

  /// Implied by the true conjunction if `is_upper`, and otherwise implying it.
  Ref both(Ref f, Ref g, bool is_upper) {
    chances_of(f);
    requests_.clear();
    pairs_ = StateTable();
    std::map<std::uint32_t, std::vector<NodeId>> waiting;
    const auto ask = [&](Ref a, Ref b, double reached) -> Child {
      if (a > b) std::swap(a, b);
      if (a == Bdd::zero || a == Bdd::negated(b)) return {Bdd::zero};
      if (a == Bdd::one || a == b) return {b};
      const std::uint64_t key = std::uint64_t{a} << 32 | b;
      const NodeId pair = pairs_.number(&key);
      if (pair == requests_.size()) {
        requests_.push_back({a, b});
        waiting[std::min(bdd.level(a), bdd.level(b))].push_back(pair);
      }
      requests_[pair].reached += reached;
      return {pair, true};
    };
    const Child root = ask(f, g, 1);
    // The rarer outcome, were the two independent.
    const double least =
        threshold_ * std::min(chance(f) * chance(g), chance(f ^ 1) + chance(g ^ 1) * chance(f));
    std::vector<std::pair<std::uint32_t, NodeId>> expanded;
    for (; !waiting.empty(); waiting.erase(waiting.begin())) {
      const std::uint32_t level = waiting.begin()->first;
      for (const NodeId pair : waiting.begin()->second) {
        if (is_replaced(requests_[pair], is_upper, least)) continue;
        const Request request = requests_[pair];
        const std::array a = bdd.cofactors(request.f, level);
        const std::array b = bdd.cofactors(request.g, level);
        const std::array children{ask(a[0], b[0], request.reached * levels[level][0]),
                                  ask(a[1], b[1], request.reached * levels[level][1])};
        requests_[pair].children = children;
        expanded.emplace_back(level, pair);
      }
      if (requests_.size() > std::min(work_, bdd.budget().nodes / 4)) throw TooLarge();
    }
    work_ -= requests_.size();
    bdd.budget().control.check();
    const auto result_of = [&](Child child) {
      return child.is_pair ? requests_[child.number].result : child.number;
    };
    for (; !expanded.empty(); expanded.pop_back()) {
      const auto [level, pair] = expanded.back();
      Request& request = requests_[pair];
      request.result = bdd.make(level, result_of(request.children[0]), result_of(request.children[1]));
    }
    return result_of(root);
  }

  Bdd bdd;
  /// By level: the chances that its variable is false and true.
  std::vector<std::array<double, 2>> levels;

 private:
  struct Child {
    std::uint32_t number = 0;
    bool is_pair = false;
  };
  struct Request {
    Ref f;
    Ref g;
    double reached = 0;
    std::array<Child, 2> children{};
    Ref result = no_ref;
  };

  double chance(Ref f) const { return known_[f / 2][1 - (f & 1)]; }

  bool is_replaced(Request& request, bool is_upper, double least) {
    const auto [rarer, likelier] = std::minmax(request.f, request.g, [&](Ref a, Ref b) {
      return std::pair(chance(a), chance(b ^ 1)) < std::pair(chance(b), chance(a ^ 1));
    });
    if (request.reached * chance(rarer) * chance(is_upper ? likelier ^ 1 : likelier) >= least) return false;
    request.result = is_upper ? rarer : Bdd::zero;
    return true;
  }

  double threshold_;
  /// What is left of it.
  std::size_t& work_;
  /// By node.
  std::vector<std::array<double, 2>> known_;
  StateTable pairs_;
  std::vector<Request> requests_;
};

/// A diagram that implies a condition, and one that it implies.
struct Bracket {
  Ref lower;
  Ref upper;
  Bracket operator!() const { return {Bdd::negated(upper), Bdd::negated(lower)}; }
};

struct Attempt {
  Ordering ordering;
  double threshold;
};

class ModuleBounds {
 public:
  /// `weights` go by piece. A module's are those of being true, open and false.
  ModuleBounds(const Subcircuit& module, const std::vector<std::vector<double>>& weights, Pruner& pruner,
               Attempt attempt)
      : pieces_(module.pieces),
        pruner_(pruner),
        threshold_(attempt.threshold),
        first_levels_(pieces_.size()),
        results_(2 * pieces_.size(), no_ref) {
    // A level says whether the variable has one macrostate, given that it has none of those before.
    for (const std::uint32_t piece : order_variables(module, attempt.ordering)) {
      first_levels_[piece] = static_cast<std::uint32_t>(pruner.levels.size());
      std::vector<double> rests(weights[piece].size());
      std::partial_sum(weights[piece].rbegin(), weights[piece].rend(), rests.rbegin());
      for (std::size_t i = 0; i + 1 < rests.size(); ++i)
        pruner.levels.push_back(rests[i] == 0
                                    ? std::array{1.0, 0.0}
                                    : std::array{rests[i + 1] / rests[i], weights[piece][i] / rests[i]});
    }
    std::vector<std::size_t> readers(pieces_.size());
    for (const Subcircuit::Piece& piece : pieces_) {
      for (const Literal operand : piece.operands) ++readers[operand / 2];
    }
    std::size_t collect_at = pruner.bdd.budget().nodes / 16;
    for (std::size_t index = 0; index < pieces_.size(); ++index) {
      if (pieces_[index].gate->kind == Gate::Kind::Input) continue;
      const auto [lower, upper] = result_of(index);
      results_[2 * index] = lower;
      results_[2 * index + 1] = Bdd::negated(upper);
      for (const Literal operand : pieces_[index].operands) {
        if (--readers[operand / 2] == 0) results_[operand] = results_[operand ^ 1] = no_ref;
      }
      if (pruner.bdd.size() < collect_at) continue;
      pruner.collect(results_);
      collect_at = std::max(collect_at, 2 * pruner.bdd.size());
    }
    const Bracket root = read(static_cast<Literal>(results_.size() - (module.is_negated ? 1 : 2)));
    const auto [not_lower, lower] = pruner.chances_of(root.lower);
    const auto [not_upper, upper] = pruner.chances_of(root.upper);
    bounds = {lower, not_upper, std::max(0.0, lower < not_upper ? upper - lower : not_lower - not_upper)};
  }

  Bounds bounds;

 private:
  Bracket read(Literal literal) const { return {results_[literal], Bdd::negated(results_[literal ^ 1])}; }
  Bracket both(Bracket a, Bracket b) {
    return {pruner_.both(a.lower, b.lower, false), pruner_.both(a.upper, b.upper, true)};
  }

  Ref table(std::size_t variable, const std::vector<double>& values) {
    Ref result = pruner_.bdd.terminal(values.back());
    for (auto i = static_cast<std::uint32_t>(values.size() - 1); i-- > 0;)
      result = pruner_.bdd.make(first_levels_[variable] + i, result, pruner_.bdd.terminal(values[i]));
    return result;
  }

  Bracket result_of(std::size_t index) {
    const Subcircuit::Piece& piece = pieces_[index];
    const Gate& gate = *piece.gate;
    if (piece.is_variable) return {table(index, {1, 0, 0}), table(index, {1, 1, 0})};
    if (gate.kind == Gate::Kind::Constant) return {Bdd::zero, Bdd::zero};
    if (gate.kind == Gate::Kind::Table)
      return {table(piece.operands[0] / 2, gate.values), table(piece.operands[0] / 2, gate.values)};
    std::vector<Bracket> operands;
    for (const Literal operand : piece.operands) operands.push_back(read(operand));
    if (gate.kind == Gate::Kind::Connected) return connected(gate, operands);
    std::ranges::stable_sort(operands, std::greater(),
                             [&](Bracket one) { return pruner_.bdd.level(one.lower); });
    const std::size_t count = gate.kind == Gate::Kind::And ? operands.size() : gate.index;
    std::vector<Bracket> at_least(count + 1, {Bdd::zero, Bdd::zero});
    at_least[0] = {Bdd::one, Bdd::one};
    for (std::size_t done = 0; done < operands.size(); ++done) {
      for (std::size_t k = std::min(count, done + 1); k > 0 && k + operands.size() > count + done; --k)
        at_least[k] = !both(!at_least[k], !both(operands[done], at_least[k - 1]));
    }
    return at_least[count];
  }

  /// More elements that work never disconnect a network, so each side takes the same side of the operands.
  Bracket connected(const Gate& gate, const std::vector<Bracket>& operands) {
    Beam beam{static_cast<std::size_t>(std::min(1 / threshold_, 1e9))};
    for (const Bracket operand : operands) beam.chances.push_back(pruner_.chances_of(operand.lower));
    const Automaton automaton = connectivity_of(*gate.network, pruner_.bdd.budget(), &beam);
    const auto side = [&](Ref Bracket::*which, double unknown) {
      Automaton decided = automaton;
      std::ranges::replace(decided.ends, Beam::unknown, unknown);
      std::vector<Ref> sides;
      for (const Bracket operand : operands) sides.push_back(operand.*which);
      return compose(pruner_.bdd, std::move(decided), sides, {sides.size(), {0, 1}});
    };
    return {side(&Bracket::lower, 0), side(&Bracket::upper, 1)};
  }

  const std::vector<Subcircuit::Piece>& pieces_;
  Pruner& pruner_;
  double threshold_;
  std::vector<std::uint32_t> first_levels_;
  /// By literal: a diagram that implies it.
  std::vector<Ref> results_;
};

Bounds bounds_at(const std::vector<Subcircuit>& modules, const Chances& inputs, Attempt attempt,
                 const Budget& budget, std::size_t& work) {
  std::unordered_map<std::uint32_t, Bounds> by_gate;
  for (const Subcircuit& module : modules) {
    std::vector<std::vector<double>> weights(module.pieces.size());
    for (std::size_t index = 0; index < weights.size(); ++index) {
      const Subcircuit::Piece& piece = module.pieces[index];
      if (piece.gate->kind == Gate::Kind::Input) {
        weights[index] = *inputs[piece.gate->index];
      } else if (piece.is_variable) {
        const Bounds& own = by_gate.at(piece.number);
        weights[index] = {own.yes, own.open, own.no};
      }
    }
    Pruner pruner(budget, attempt.threshold, work);
    by_gate[module.pieces.back().number] = ModuleBounds(module, weights, pruner, attempt).bounds;
  }
  return by_gate.at(modules.back().pieces.back().number);
}

Bounds tighter(const Bounds& a, const Bounds& b) {
  Bounds both{std::max(a.yes, b.yes), std::max(a.no, b.no)};
  const double Bounds::*rarer = both.yes < both.no ? &Bounds::yes : &Bounds::no;
  both.open = std::max(0.0, std::min(a.open - (both.*rarer - a.*rarer), b.open - (both.*rarer - b.*rarer)));
  return both;
}

}  // namespace

Bounds bounds_by_truncation(const Circuit& circuit, const Chances& inputs, double tolerance,
                            const Budget& budget) {
  constexpr double first_threshold = 1e-2;
  constexpr double last_threshold = 1e-20;
  constexpr double step = 4;
  constexpr int cheap_rounds = 3;
  constexpr std::size_t work_per_node = 8;
  for (const std::uint32_t index : circuit.in_order()) {
    const Gate& gate = circuit.gates[index];
    if (gate.kind != Gate::Kind::Input && (!gate.is_condition || gate.kind == Gate::Kind::Apply))
      throw TooLarge();
  }
  const std::vector<Subcircuit> modules = split_into_modules(circuit, false);
  std::size_t work = work_per_node * budget.nodes;
  Bounds best;
  std::vector<Ordering> orderings{Ordering::OverlapThenSmall, Ordering::FewestNew, Ordering::OverlapThenLarge,
                                  Ordering::AsWritten};
  double threshold = first_threshold;
  try {
    for (int round = 0; threshold > last_threshold; ++round) {
      std::map<Ordering, double> gaps;
      for (const Ordering ordering : orderings) {
        const Bounds bounds = bounds_at(modules, inputs, {ordering, threshold}, budget, work);
        gaps[ordering] = bounds.open;
        best = tighter(best, bounds);
        if (best.open <= tolerance * std::min(best.yes, best.no)) return best;
      }
      // The order matters more than the threshold. After the cheap rounds only the best goes on.
      if (round + 1 == cheap_rounds)
        orderings = {*std::ranges::min_element(orderings, {}, [&](Ordering one) { return gaps[one]; })};
      threshold /= step;
    }
  } catch (const TooLarge&) {
    return best;
  } catch (const Interrupted&) {
    if (best.open == 1) throw;
  }
  return best;
}

}  // namespace rel::diagrams
