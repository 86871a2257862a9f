#include "diagrams/diagram.h"

#include <numeric>
#include <unordered_map>

#include "diagrams/portfolio.h"

namespace rel::diagrams {
namespace {

template <class T>
Weights<T> pointers_to(const std::vector<std::vector<T>>& rows) {
  Weights<T> pointers;
  for (const std::vector<T>& row : rows) pointers.push_back(&row);
  return pointers;
}

}  // namespace

Diagram::Diagram(const Circuit& circuit, Use use, const Budget& budget) : arities_(circuit.arities) {
  std::unordered_map<std::uint32_t, std::size_t> by_gate;
  Budget left = budget;
  for (const Subcircuit& module : split_into_modules(circuit, use == Use::Means)) {
    budget.control.check();
    std::vector<Variable> variables(module.pieces.size());
    for (std::size_t index = 0; index < variables.size(); ++index) {
      const Subcircuit::Piece& piece = module.pieces[index];
      if (piece.gate->kind == Gate::Kind::Input) {
        variables[index] = {piece.gate->index, std::vector<double>(arities_[piece.gate->index])};
      } else if (piece.is_variable) {
        variables[index] = {arities_.size() + by_gate.at(piece.number),
                            modules_[by_gate.at(piece.number)].values};
      }
    }
    by_gate[module.pieces.back().number] = modules_.size();
    modules_.push_back(build_in_best_order(module, variables, left));
    // A finished node takes far less room than one under way.
    constexpr std::size_t edges_per_node = 12;
    left.nodes -= std::min(left.nodes, modules_.back().edges.size() / edges_per_node);
  }
}

template <class T>
Weights<T> Diagram::weigh_modules(Weights<T> weights, std::vector<std::vector<T>>& store) const {
  store.reserve(modules_.size());
  for (const Layers& module : std::span(modules_).first(modules_.size() - 1))
    weights.push_back(&store.emplace_back(chances_of_ends(module, weights)));
  return weights;
}

std::vector<double> Diagram::chances(const Chances& inputs) const {
  std::vector<std::vector<double>> store;
  return chances_of_ends(modules_.back(), weigh_modules(inputs, store));
}

// A module's own ends are worth what the module above gave for its macrostates.
template <class T>
std::vector<std::vector<T>> Diagram::means_given(const Weights<T>& inputs,
                                                 const std::vector<T>& at_ends) const {
  std::vector<std::vector<T>> store;
  const Weights<T> weights = weigh_modules(inputs, store);
  std::vector<std::vector<T>> means(weights.size());
  const T mean = condition_on_levels(modules_.back(), weights, at_ends, means);
  for (std::size_t variable = means.size(); variable-- > arities_.size();) {
    if (!means[variable].empty())
      condition_on_levels(modules_[variable - arities_.size()], weights, means[variable], means);
  }
  means.resize(arities_.size());
  for (std::size_t input = 0; input < means.size(); ++input) means[input].resize(arities_[input], mean);
  return means;
}

std::vector<std::vector<double>> Diagram::conditional_means(const Chances& inputs,
                                                            const std::vector<double>& at_ends) const {
  return means_given(inputs, at_ends);
}

bool Diagram::can_be(double value, const Marks& marks) const {
  std::vector<std::vector<Possible>> marked;
  for (const std::vector<bool>& row : marks) marked.emplace_back(row.begin(), row.end());
  std::vector<std::vector<Possible>> store;
  const auto end = std::ranges::find(values(), value);
  return end != values().end() &&
         chances_of_ends(modules_.back(), weigh_modules(pointers_to(marked), store))[end - values().begin()]
             .can;
}

Marks Diagram::allowing(double value) const {
  std::vector<std::vector<Possible>> any;
  for (const std::size_t arity : arities_) any.emplace_back(arity, Possible(1));
  std::vector<Possible> at_ends;
  for (const double own : values()) at_ends.emplace_back(own == value);
  Marks marks;
  for (const std::vector<Possible>& row : means_given(pointers_to(any), at_ends)) {
    marks.emplace_back();
    for (const Possible one : row) marks.back().push_back(one.can);
  }
  return marks;
}

// The chain rule: an input turns its module, which turns the one above, and so on up.
std::vector<Turn> Diagram::turns_by_input(const Changes& changes, const Turner& turner) const {
  std::vector<Turn> turns(arities_.size() + modules_.size());
  turns.back() = {1, 0};
  for (std::size_t index = modules_.size(); index-- > 0;) {
    const Layers& module = modules_[index];
    const Turn outer = turns[arities_.size() + index];
    if (outer.rise + outer.fall + outer.error == 0) continue;
    std::vector<Switch> switches;
    std::vector<double> weights;
    const std::vector<Change> of_module{{0, 1, 1}};
    for (std::size_t level = 0; level < module.levels.size(); ++level) {
      const std::size_t variable = module.levels[level].variable;
      for (const Change& change : variable < arities_.size() ? changes[variable] : of_module) {
        if (change.from == change.to) continue;
        switches.push_back({level, change.from, change.to});
        weights.push_back(change.weight);
      }
    }
    const std::vector<Turn> own = turner(module, switches);
    for (std::size_t i = 0; i < own.size(); ++i) {
      const auto [rise, fall, error] = own[i];
      Turn& sum = turns[module.levels[switches[i].level].variable];
      sum.rise += weights[i] * (rise * outer.rise + fall * outer.fall);
      sum.fall += weights[i] * (rise * outer.fall + fall * outer.rise);
      sum.error +=
          weights[i] * (error * (outer.rise + outer.fall + 2 * outer.error) + (rise + fall) * outer.error);
    }
  }
  turns.resize(arities_.size());
  return turns;
}

std::vector<Turn> Diagram::weighted_turns(const Chances& inputs, const Changes& changes,
                                          const Budget& budget) const {
  std::vector<std::vector<double>> store;
  const Chances weights = weigh_modules(inputs, store);
  return turns_by_input(changes, [&](const Layers& module, std::span<const Switch> switches) {
    return turns_of(module, weights, switches, budget);
  });
}

Estimate Diagram::failure_frequency(const Chances& inputs, const Changes& changes,
                                    const Budget& budget) const {
  Estimate sum{0, 0};
  for (const Turn& turn : weighted_turns(inputs, changes, budget))
    sum = {sum.value + turn.fall, sum.error + turn.error};
  return sum;
}

std::vector<Turn> Diagram::turns(const Chances& inputs, const Budget& budget) const {
  return weighted_turns(inputs, Changes(arities_.size(), {{0, 1, 1}}), budget);
}

std::vector<Turn> Diagram::possible_turns(const Changes& changes, const Budget& budget) const {
  std::vector<Turn> turns =
      turns_by_input(changes, [&](const Layers& module, std::span<const Switch> switches) {
        return diagrams::possible_turns(module, switches, budget);
      });
  for (Turn& turn : turns) turn = {turn.rise > 0 ? 1.0 : 0.0, turn.fall > 0 ? 1.0 : 0.0};
  return turns;
}

double Diagram::chance_of_failing(const Changes& joint, const Budget& budget) const {
  Changes by_variable = joint;
  for (const Layers& module : modules_) by_variable.push_back(joint_change(module, by_variable, budget));
  return values().size() == 2 ? by_variable.back()[2].weight : 0;
}

}  // namespace rel::diagrams
