#include "ir/combinations.h"

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <set>

namespace rel::ir {

std::vector<std::vector<std::size_t>> sharing_variables(const Model& model,
                                                        const std::vector<ExprId>& conditions) {
  boost::disjoint_sets_with_storage<> sets(conditions.size());
  std::unordered_map<int, std::size_t> first_readers;
  for (std::size_t place = 0; place < conditions.size(); ++place) {
    for (const int variable : model.expressions.leaves(conditions[place], Op::Variable)) {
      const int level = model.variables[variable].level;
      const int source = level < 0 ? variable : model.levels[level].variable;
      sets.union_set(place, first_readers.try_emplace(source, place).first->second);
    }
  }
  std::vector<std::vector<std::size_t>> tied(conditions.size());
  for (std::size_t place = 0; place < conditions.size(); ++place) tied[sets.find_set(place)].push_back(place);
  std::erase_if(tied, [](const std::vector<std::size_t>& places) { return places.size() < 2; });
  return tied;
}

Combinations::Combinations(const Model& model, const Evaluator& evaluator)
    : model_(model), evaluator_(evaluator), state_(model.variables.size()), entered_(model.variables.size()) {
  for (std::size_t index = 0; index < entered_.size(); ++index) {
    for (const Branch& start : model.variables[index].initial_states) {
      if (start.probability == no_expr || !model.expressions.is_constant(start.probability, 0))
        entered_[index].push_back(start.target);
    }
  }
  for (const Transition& transition : model.transitions) {
    if (transition.machine < 0) continue;
    for (const Branch& branch : transition.branches) entered_[transition.machine].push_back(branch.target);
  }
  for (std::vector<int>& states : entered_) {
    std::ranges::sort(states);
    states.erase(std::unique(states.begin(), states.end()), states.end());
  }
}

Combinations::Axis Combinations::axis_of_variable(int index) {
  // A machine that never moves keeps all its states, so that its conditions still differ.
  if (entered_[index].size() >= 2)
    return {entered_[index].size(),
            [this, index](std::size_t place) { state_[index] = entered_[index][place]; }};
  const std::int64_t low = model_.variables[index].low;
  return {static_cast<std::size_t>(model_.variables[index].high - low + 1),
          [this, index, low](std::size_t place) {
            state_[index] = static_cast<std::int32_t>(low + static_cast<std::int64_t>(place));
          }};
}

// The level lies at a threshold in the odd places, and between two in the even ones.
Combinations::Axis Combinations::axis_of_level(const Level& level, const std::vector<int>& read) {
  std::map<double, std::vector<int>> marks;
  for (const Level::Mark& mark : level.marks) {
    if (std::ranges::binary_search(read, mark.variable))
      marks[evaluator_.value(mark.threshold)].push_back(mark.variable);
  }
  return {2 * marks.size() + 1, [this, marks](std::size_t place) {
            std::size_t own = 1;
            for (const auto& [threshold, variables] : marks) {
              for (const int variable : variables)
                state_[variable] = (place > own ? 1 : 0) - (place < own ? 1 : 0);
              own += 2;
            }
          }};
}

std::optional<std::vector<std::vector<bool>>> Combinations::of(const std::vector<ExprId>& conditions,
                                                               std::size_t most) {
  std::set<int> variables;
  for (const ExprId condition : conditions) {
    for (const int variable : model_.expressions.leaves(condition, Op::Variable)) variables.insert(variable);
  }
  evaluator_.state = state_.data();
  evaluator_.fault = Fault::None;
  std::vector<Axis> axes;
  std::set<int> levels;
  std::size_t count = 1;
  for (const int variable : variables) {
    const int level = model_.variables[variable].level;
    if (level >= 0 && model_.levels[level].variable == variable) return std::nullopt;
    if (level >= 0 && !levels.insert(level).second) continue;
    axes.push_back(level < 0 ? axis_of_variable(variable)
                             : axis_of_level(model_.levels[level], {variables.begin(), variables.end()}));
    count *= axes.back().size;
    if (count == 0 || axes.back().size > most || count > most) return std::nullopt;
  }
  std::vector<std::vector<bool>> rows(count);
  for (std::size_t row = 0; row < count; ++row) {
    std::size_t rest = row;
    for (const Axis& axis : axes) {
      axis.set(rest % axis.size);
      rest /= axis.size;
    }
    for (const ExprId condition : conditions) rows[row].push_back(evaluator_.value(condition) != 0);
  }
  if (evaluator_.fault != Fault::None) return std::nullopt;
  return rows;
}

}  // namespace rel::ir
