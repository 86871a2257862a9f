#include "parts/decision_diagram.h"

#include <boost/container_hash/hash.hpp>
#include <unordered_map>
#include <utility>

#include "base/numbers.h"

namespace rel::parts {
namespace {

using ir::Op;

constexpr std::size_t most_pairs = 2'000'000;
constexpr const char* too_large = "the measured expression ties its parts together in too many ways";

/// A fault travels through the arithmetic as NaN.
bool is_fault(double value) { return std::isnan(value); }

/// Works the expression out input by input. Each piece has a register, and the registers that are still
/// needed after a layer make up a node of the next.
class Program {
 public:
  Program(const Instance& instance, const std::vector<ir::ExprId>& roots,
          const std::vector<const DecisionDiagram::Input*>& inputs)
      : instance_(instance),
        expressions_(instance.model().expressions),
        steps_(inputs.size()),
        leaves_(inputs.size()) {
    for (std::size_t layer = 0; layer < inputs.size(); ++layer) {
      for (const ir::ExprId leaf : inputs[layer]->leaves)
        leaves_[layer].push_back(known_[leaf] = add_register(static_cast<int>(layer), 0));
    }
    for (const ir::ExprId root : roots)
      use(roots_.emplace_back(compile(root)), static_cast<int>(inputs.size()));
    kept_.resize(inputs.size());
    for (int index = 0; index < std::ssize(registers_); ++index) {
      const Register& piece = registers_[index];
      for (int layer = piece.first_written; layer != before_all && layer < piece.last_read; ++layer) {
        constexpr std::size_t most_kept = 64;
        if (kept_[layer].size() == most_kept) throw NotApplicable(too_large);
        kept_[layer].push_back(index);
      }
      values_.push_back(piece.start);
    }
  }

  /// From a node of one layer and a macrostate, to a node of the next. After the last layer that holds just
  /// the roots.
  void run(std::size_t layer, const std::vector<double>& node, const std::vector<double>& macrostate,
           std::vector<double>& next) {
    for (std::size_t i = 0; i < node.size(); ++i) values_[kept_[layer - 1][i]] = node[i];
    for (std::size_t i = 0; i < macrostate.size(); ++i) values_[leaves_[layer][i]] = macrostate[i];
    for (const Step& step : steps_[layer]) values_[step.target] = value_of(step);
    next.clear();
    // Faults must compare equal, and so must both zeros.
    for (const int index : kept_[layer])
      next.push_back(is_fault(values_[index]) ? fault : values_[index] + 0);
  }

  /// Where a root stands in a node after the last layer.
  std::size_t place_of(std::size_t root) const {
    return std::ranges::find(kept_.back(), roots_[root]) - kept_.back().begin();
  }

  /// Stands for NaN in a node, which must equal itself.
  static constexpr double fault = -0x1.234567p1023;

 private:
  /// The layer of a constant.
  static constexpr int before_all = -1;

  struct Register {
    /// Layers.
    int ready;
    int first_written;
    int last_read;
    double start;
  };
  struct Step {
    const ir::Node* node;
    int target;
    std::array<int, 3> operands{};
    bool accumulates = false;
    /// A count that is only compared with a threshold need not be told apart outside this range.
    double floor = -infinity;
    double ceiling = infinity;
  };

  int add_register(int layer, double start) {
    registers_.push_back({layer, layer, layer, start});
    return static_cast<int>(registers_.size()) - 1;
  }
  void use(int index, int layer) {
    registers_[index].last_read = std::max(registers_[index].last_read, layer);
  }

  int compile(ir::ExprId id) {
    if (const auto known = known_.find(id); known != known_.end()) return known->second;
    const ir::Node& node = expressions_[id];
    if (!expressions_.reads(id, ir::reads_state)) {
      ir::Evaluator evaluator = instance_.evaluator();
      const double value = evaluator.value(id);
      return known_[id] = add_register(before_all, evaluator.fault == ir::Fault::None ? value : not_a_number);
    }
    if (node.op == Op::LawFunction || node.op == Op::External || node.type == ir::Type::Law)
      throw NotApplicable(too_large);
    if (node.op == Op::Sum || node.op == Op::All || node.op == Op::Any)
      return known_[id] = accumulate(node, std::nullopt);
    Step step{&node};
    int layer = 0;
    for (std::size_t i = 0; i < node.operands.size(); ++i) {
      step.operands[i] = compile_operand(node, i);
      layer = std::max(layer, registers_[step.operands[i]].ready);
    }
    for (std::size_t i = 0; i < node.operands.size(); ++i) use(step.operands[i], layer);
    step.target = add_register(layer, 0);
    steps_[layer].push_back(step);
    return known_[id] = step.target;
  }

  int compile_operand(const ir::Node& node, std::size_t position) {
    const ir::ExprId id = node.operands[position];
    const ir::Node& operand = expressions_[id];
    const bool compares =
        node.op == Op::Less || node.op == Op::LessEqual || node.op == Op::Equal || node.op == Op::NotEqual;
    const bool is_count = operand.op == Op::Sum &&
                          std::all_of(operand.operands.begin(), operand.operands.end(), [&](ir::ExprId term) {
                            return expressions_[term].type == ir::Type::Bool;
                          });
    if (!compares || !is_count || known_.contains(id) ||
        expressions_.reads(node.operands[1 - position], ir::reads_state))
      return compile(id);
    return accumulate(operand, registers_[compile(node.operands[1 - position])].start);
  }

  /// With a `threshold`, the result is a count that is only compared with it.
  int accumulate(const ir::Node& node, std::optional<double> threshold) {
    std::vector<std::pair<int, int>> terms;
    for (const ir::ExprId operand : node.operands) {
      const int term = compile(operand);
      // Reals are added in the order written, so that they round as they do everywhere else.
      const bool is_ordered = node.type == ir::Type::Real && !terms.empty();
      terms.emplace_back(std::max(registers_[term].ready, is_ordered ? terms.back().first : 0), term);
    }
    std::stable_sort(terms.begin(), terms.end(),
                     [](const auto& a, const auto& b) { return a.first < b.first; });
    int running = add_register(before_all, node.op == Op::All ? 1 : 0);
    const int target = add_register(terms.back().first, 0);
    registers_[target].first_written = terms.front().first;
    for (std::size_t i = 0; i < terms.size(); ++i) {
      const auto [layer, term] = terms[i];
      use(term, layer);
      Step step{&node, target, {running, term}, true};
      running = target;
      if (threshold && !is_fault(*threshold)) {
        step.floor = std::ceil(*threshold) - static_cast<double>(terms.size() - i);
        step.ceiling = std::floor(*threshold) + 1;
      }
      steps_[layer].push_back(step);
    }
    return target;
  }

  double value_of(const Step& step) const {
    const auto operand = [&](int i) {
      return values_[step.operands[i]] == fault ? not_a_number : values_[step.operands[i]];
    };
    const ir::Node& node = *step.node;
    const double a = operand(0);
    if (is_fault(a)) return a;
    if (node.op == Op::If) return operand(a != 0 ? 1 : 2);
    if (node.op == Op::All || node.op == Op::Any) return (a != 0) == (node.op == Op::Any) ? a : operand(1);
    const double b = step.accumulates || node.operands.size() > 1 ? operand(1) : 0;
    ir::Fault found = ir::Fault::None;
    const double result = ir::apply(node, a, b, found);
    return found != ir::Fault::None || is_fault(b) ? not_a_number
                                                   : std::min(std::max(result, step.floor), step.ceiling);
  }

  const Instance& instance_;
  const ir::Expressions& expressions_;
  std::vector<Register> registers_;
  std::unordered_map<ir::ExprId, int> known_;
  /// By layer.
  std::vector<std::vector<Step>> steps_;
  std::vector<std::vector<int>> leaves_;
  std::vector<std::vector<int>> kept_;
  std::vector<double> values_;
  std::vector<int> roots_;
};

template <class Key>
using Numbering = std::unordered_map<Key, std::uint32_t, boost::hash<Key>>;

}  // namespace

DecisionDiagram::DecisionDiagram(const Instance& instance, const std::vector<ir::ExprId>& roots,
                                 const std::vector<const Input*>& inputs, const Control& control) {
  constexpr std::size_t most_edges = 20'000'000;
  constexpr std::size_t widest = 500'000;
  Program program(instance, roots, inputs);
  std::vector<std::vector<double>> nodes(1);
  std::vector<double> next;
  std::size_t edges = 0;
  for (std::size_t index = 0; index < inputs.size(); ++index) {
    control.check();
    Layer& layer = layers_.emplace_back(Layer{inputs[index]->macrostates.size()});
    edges += nodes.size() * layer.macrostates;
    if (edges > most_edges || nodes.size() > widest) throw NotApplicable(too_large);
    Numbering<std::vector<double>> numbers;
    std::vector<std::vector<double>> found;
    for (const std::vector<double>& node : nodes) {
      for (const std::vector<double>& macrostate : inputs[index]->macrostates) {
        program.run(index, node, macrostate, next);
        const auto [number, is_new] = numbers.try_emplace(next, static_cast<std::uint32_t>(found.size()));
        if (is_new) found.push_back(next);
        layer.next.push_back(number->second);
      }
    }
    nodes = std::move(found);
  }
  ends_ = nodes.size();
  for (std::size_t root = 0; root < roots.size(); ++root) {
    const std::size_t place = program.place_of(root);
    std::vector<double>& values = values_.emplace_back();
    for (const std::vector<double>& node : nodes)
      values.push_back(node[place] == Program::fault ? not_a_number : node[place]);
  }
  reduce();
}

/// Merges nodes that lead to the same places, from the last layer up.
void DecisionDiagram::reduce() {
  std::vector<std::uint32_t> merged;
  for (auto layer = layers_.rbegin(); layer != layers_.rend(); ++layer) {
    for (std::uint32_t& target : layer->next) target = layer == layers_.rbegin() ? target : merged[target];
    Numbering<std::vector<std::uint32_t>> numbers;
    std::vector<std::uint32_t> kept;
    merged.clear();
    for (auto row = layer->next.begin(); row != layer->next.end();
         row += static_cast<std::ptrdiff_t>(layer->macrostates)) {
      const auto [number, is_new] =
          numbers.try_emplace({row, row + static_cast<std::ptrdiff_t>(layer->macrostates)},
                              static_cast<std::uint32_t>(numbers.size()));
      if (is_new) kept.insert(kept.end(), number->first.begin(), number->first.end());
      merged.push_back(number->second);
    }
    layer->next = std::move(kept);
  }
}

std::vector<double> DecisionDiagram::descend(std::size_t index, const std::vector<double>& reached,
                                             const std::vector<double>& macrostates) const {
  const Layer& layer = layers_[index];
  std::vector<double> next(index + 1 < layers_.size() ? layers_[index + 1].size() : ends_);
  for (std::size_t node = 0; node < reached.size(); ++node) {
    for (std::size_t macrostate = 0; macrostate < layer.macrostates; ++macrostate)
      next[layer.next[node * layer.macrostates + macrostate]] += reached[node] * macrostates[macrostate];
  }
  return next;
}

std::vector<double> DecisionDiagram::chances(
    const std::vector<const std::vector<double>*>& macrostates) const {
  std::vector<double> reached{1};
  for (std::size_t index = 0; index < layers_.size(); ++index)
    reached = descend(index, reached, *macrostates[index]);
  return reached;
}

// One pass down for the chance of each node, and one pass up for the mean beyond it.
std::vector<std::vector<double>> DecisionDiagram::conditional_means(
    const std::vector<const std::vector<double>*>& macrostates, const std::vector<double>& at_ends) const {
  std::vector<std::vector<double>> reached{{1}};
  for (std::size_t index = 0; index + 1 < layers_.size(); ++index)
    reached.push_back(descend(index, reached.back(), *macrostates[index]));
  std::vector<std::vector<double>> means(layers_.size());
  std::vector<double> beyond = at_ends;
  for (std::size_t index = layers_.size(); index-- > 0;) {
    const Layer& layer = layers_[index];
    std::vector<double> here(layer.size());
    means[index].resize(layer.macrostates);
    for (std::size_t node = 0; node < here.size(); ++node) {
      for (std::size_t macrostate = 0; macrostate < layer.macrostates; ++macrostate) {
        const double mean = beyond[layer.next[node * layer.macrostates + macrostate]];
        means[index][macrostate] += reached[index][node] * mean;
        here[node] += (*macrostates[index])[macrostate] * mean;
      }
    }
    beyond = std::move(here);
  }
  return means;
}

// A change of one input splits the way through the diagram in two. Both are followed together, so that the
// chance of "true before and false after" is a sum of positive terms whatever the expression.
std::map<DecisionDiagram::Pair, double> DecisionDiagram::changes_of_value(
    const std::vector<const std::vector<double>*>& macrostates,
    const std::vector<std::vector<Change>>& changes) const {
  std::map<Pair, double> reached{{{0, 0}, 1}};
  for (std::size_t index = 0; index < layers_.size(); ++index) {
    const Layer& layer = layers_[index];
    const auto follow = [&](std::uint32_t node, std::size_t macrostate) {
      return layer.next[node * layer.macrostates + macrostate];
    };
    std::map<Pair, double> next;
    for (const auto& [pair, weight] : reached) {
      const bool has_split = pair.first != pair.second;
      for (std::size_t macrostate = 0; macrostate < layer.macrostates; ++macrostate) {
        const Pair target{follow(pair.first, macrostate), follow(pair.second, macrostate)};
        if (!has_split || target.first != target.second)
          next[target] += macrostates.empty() ? 0 : weight * (*macrostates[index])[macrostate];
      }
      for (const Change& change : changes[index]) {
        const Pair target{follow(pair.first, change.from), follow(pair.second, change.to)};
        if (!has_split && target.first != target.second) next[target] += weight * change.weight;
      }
    }
    if (next.size() > most_pairs) throw NotApplicable(too_large);
    reached = std::move(next);
  }
  return reached;
}

double DecisionDiagram::failure_frequency(const std::vector<const std::vector<double>*>& macrostates,
                                          const std::vector<std::vector<Change>>& changes) const {
  return failing_weight(changes_of_value(macrostates, changes));
}

double DecisionDiagram::chance_of_failing(const std::vector<std::vector<Change>>& joint) const {
  std::map<Pair, double> reached{{{0, 0}, 1}};
  for (std::size_t index = 0; index < layers_.size(); ++index) {
    const Layer& layer = layers_[index];
    std::map<Pair, double> next;
    for (const auto& [pair, weight] : reached) {
      for (const Change& change : joint[index]) {
        next[{layer.next[pair.first * layer.macrostates + change.from],
              layer.next[pair.second * layer.macrostates + change.to]}] += weight * change.weight;
      }
    }
    if (next.size() > most_pairs) throw NotApplicable(too_large);
    reached = std::move(next);
  }
  return failing_weight(reached);
}

double DecisionDiagram::failing_weight(const std::map<Pair, double>& changes) const {
  double sum = 0;
  for (const auto& [pair, weight] : changes)
    sum += values()[pair.first] == 1 && values()[pair.second] == 0 ? weight : 0;
  return sum;
}

bool DecisionDiagram::can_return_to(double holding, const std::vector<std::vector<Change>>& changes) const {
  const std::map<Pair, double> possible = changes_of_value({}, changes);
  return std::any_of(possible.begin(), possible.end(), [&](const auto& change) {
    return values()[change.first.first] != holding && values()[change.first.second] == holding;
  });
}

std::optional<std::vector<std::vector<bool>>> DecisionDiagram::series_macrostates(double holding) const {
  std::vector<bool> can_hold;
  for (const double value : values()) can_hold.push_back(value == holding);
  std::vector<std::vector<bool>> result(layers_.size());
  for (std::size_t index = layers_.size(); index-- > 0;) {
    const Layer& layer = layers_[index];
    std::vector<bool> here(layer.size());
    for (std::size_t node = 0; node < layer.size(); ++node) {
      std::vector<bool> good(layer.macrostates);
      for (std::size_t macrostate = 0; macrostate < layer.macrostates; ++macrostate) {
        good[macrostate] = can_hold[layer.next[node * layer.macrostates + macrostate]];
        if (good[macrostate]) here[node] = true;
      }
      if (here[node]) result[index] = std::move(good);
    }
    if (std::count(here.begin(), here.end(), true) != 1) return std::nullopt;
    can_hold = std::move(here);
  }
  return result;
}

}  // namespace rel::parts
