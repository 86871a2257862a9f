#include "simulation/settling.h"

#include <cmath>
#include <set>
#include <utility>

namespace rel::simulation {

Settling::Settling(const Instance& instance, const LikeParts& like) : model_(instance.model()) {
  for (int index = 0; index < std::ssize(model_.variables); ++index) {
    const ir::Variable& variable = model_.variables[index];
    initial_.push_back(variable.states.empty() ? instance.evaluator().value(variable.initial) : 0);
    places_.push_back(like.variables[index] == index ? size_ : places_[like.variables[index]]);
    if (like.variables[index] == index) size_ += std::max<std::size_t>(variable.states.size(), 1);
  }
  for (const ir::Level& level : model_.levels)
    initial_[level.variable] = instance.evaluator().value(level.initial);
}

void Settling::read(const Executor& executor, double time, std::vector<double>& values) const {
  values.assign(executor.state().begin(), executor.state().end());
  for (std::size_t level = 0; level < model_.levels.size(); ++level)
    values[model_.levels[level].variable] = executor.lines()[level].at(time);
}

void Settling::add(std::span<const double> start, std::span<const double> end, double weight,
                   std::vector<Growth>& growth, std::vector<double>& changes) const {
  const auto place_of = [&](std::size_t variable, double value) {
    return places_[variable] +
           (model_.variables[variable].states.empty() ? 0 : static_cast<std::size_t>(value));
  };
  const auto amount_of = [&](std::size_t variable, double value) {
    return weight * (model_.variables[variable].states.empty() ? std::fabs(value - initial_[variable]) : 1);
  };
  for (std::size_t variable = 0; variable < places_.size(); ++variable) {
    growth[place_of(variable, end[variable])].level += amount_of(variable, end[variable]);
    if (start[variable] == end[variable]) continue;
    changes[place_of(variable, end[variable])] += amount_of(variable, end[variable]);
    changes[place_of(variable, start[variable])] -= amount_of(variable, start[variable]);
  }
  for (std::size_t variable = 0; variable < places_.size(); ++variable) {
    for (const std::size_t place : {place_of(variable, start[variable]), place_of(variable, end[variable])}) {
      const double change = std::exchange(changes[place], 0);
      growth[place].sum += change;
      growth[place].squares += change * change;
    }
  }
}

std::vector<Settling::Filling> Settling::filling(const std::vector<Growth>& growth,
                                                 const std::vector<int>& variables) const {
  // In standard errors, since there are many states and rounds.
  constexpr double sure = 4;
  constexpr double likely = 2.3;
  // A state that fills steadily from time 0 gains over two thirds in the window. Smaller gains come of cycles
  // that the random start has not quite evened out, or of a start that the measure's own drift will show.
  constexpr double least_gain = 1.0 / 3;
  std::vector<Filling> found;
  std::set<std::size_t> seen;
  for (const int variable : growth.empty() ? std::vector<int>{} : variables) {
    if (!seen.insert(places_[variable]).second) continue;
    const std::size_t states = model_.variables[variable].states.size();
    for (std::size_t state = 0; state < std::max<std::size_t>(states, 1); ++state) {
      const Growth& one = growth[places_[variable] + state];
      if (one.sum > likely * std::sqrt(one.squares) && one.sum > least_gain * one.level)
        found.push_back({variable, states == 0 ? std::nullopt : std::optional(static_cast<int>(state)),
                         one.sum, one.sum > sure * std::sqrt(one.squares)});
    }
  }
  return found;
}

}  // namespace rel::simulation
