#include "walk.h"

#include <fmt/format.h>

#include "diagnostics.h"
#include "ir/printer.h"
#include "number_format.h"
#include "table.h"

namespace rel::shell {

Walk::Walk(Instance instance, std::uint64_t seed, std::uint64_t number)
    : instance_(std::move(instance)), dependencies_(instance_, {}), simulator_(dependencies_, control_) {
  simulator_.start(RandomStream(seed, 0, number), infinity);
}

std::string Walk::time_text(double time) const {  // A step that is forced takes the least time that there is.
  return show_time(time < negligible ? 0 : time, instance_.model().has_units);
}

std::vector<int> Walk::listed() {
  std::vector<int> transitions;
  for (int index = 0; index < instance_.compiled().transition_count(); ++index) {
    const ir::Transition& transition = instance_.compiled().transition(index);
    const bool is_paused = transition.keeps_age && transition.trigger == ir::Trigger::After &&
                           simulator_.clocks()[index].holds_delay;
    if (is_paused || simulator_.executor().enabled(index)) transitions.push_back(index);
  }
  return transitions;
}

std::string Walk::clock_text(int index) {
  using Kind = simulation::DependencyGraph::Kind;
  const ir::Model& model = instance_.model();
  const ir::Transition& transition = model.transitions[index];
  if (transition.trigger == ir::Trigger::Immediately) return "";
  if (transition.trigger == ir::Trigger::On)
    return transition.listens_to.empty() ? "never" : "on " + model.transitions[transition.listens_to[0]].name;
  if (transition.trigger == ir::Trigger::Rate)
    return fmt::format("rate {:.6g}{}", simulator_.executor().rate(index), model.has_units ? "/h" : "");
  const simulation::Clocks::Clock& clock = simulator_.clocks()[index];
  const Kind kind = dependencies_.links[index].kind;
  if (kind == Kind::Crossing) {
    const ir::LevelLine& line = simulator_.executor().lines()[model.variables[transition.follows[0]].level];
    const std::string value = fmt::format("is {:.6g}", line.at(simulator_.now()));
    if (clock.timer.due.time == infinity) return value + (line.slope == 0 ? ", at rest" : ", moving");
    return fmt::format("{}, and will be {:.6g} at {}", value, line.slope > 0 ? line.high : line.low,
                       time_text(clock.timer.due.time));
  }
  const bool is_paused = clock.timer.due.time == infinity || (kind != Kind::Tick && !clock.is_enabled);
  std::string text = is_paused ? "paused" : "due at " + time_text(clock.timer.due.time);
  if (clock.is_unfinished && clock.is_enabled) text = "running";
  // The age is not followed where the speed depends on time.
  return kind == Kind::Clock ? text + ", aged " + time_text(simulator_.clocks().age_of(index)) : text;
}

std::string Walk::position() {
  constexpr std::size_t most_listed = 40;
  const ir::Model& model = instance_.model();
  Table table;
  table.add_line(fmt::format("at {}: {}", time_text(simulator_.now()),
                             ir::print_state(model, simulator_.executor().state().data())));
  const std::vector<int> transitions = listed();
  for (std::size_t i = 0; i < std::min(transitions.size(), most_listed); ++i) {
    table.add_row(
        {fmt::format("  {}", i + 1), model.transitions[transitions[i]].name, clock_text(transitions[i])});
  }
  if (transitions.size() > most_listed)
    table.add_line(fmt::format("  and {} more", transitions.size() - most_listed));
  return table.text();
}

std::string Walk::changes_since(const std::vector<std::int32_t>& before, std::optional<int> opener) {
  const std::span<const std::int32_t> state = simulator_.executor().state();
  std::vector<int> changed;
  for (int variable = 0; variable < std::ssize(state); ++variable) {
    if (state[variable] != before[variable] && instance_.model().variables[variable].level < 0)
      changed.push_back(variable);
  }
  return fmt::format(
      "{}: {}{}\n", time_text(simulator_.now()),
      opener ? instance_.model().transitions[*opener].name : "a condition on time switches",
      changed.empty() ? "" : ", and now " + ir::print_state(instance_.model(), state.data(), changed));
}

std::string Walk::advance() {
  if (simulator_.next_time() == infinity) return "";
  const std::vector before(simulator_.executor().state().begin(), simulator_.executor().state().end());
  simulator_.open_instant();
  const std::optional<int> opener = simulator_.opener();
  simulator_.close_instant();
  return changes_since(before, opener);
}

std::string Walk::fire(std::size_t number) {
  const std::vector<int> transitions = listed();
  if (number < 1 || number > transitions.size())
    throw ModelError({}, fmt::format("expected a number from 1 to {}", transitions.size()));
  const int chosen = transitions[number - 1];
  const ir::Trigger trigger = instance_.model().transitions[chosen].trigger;
  if (trigger == ir::Trigger::On || trigger == ir::Trigger::Crossing ||
      !simulator_.executor().enabled(chosen))
    throw ModelError({}, "that transition cannot fire by itself now");
  const std::vector before(simulator_.executor().state().begin(), simulator_.executor().state().end());
  simulator_.force(chosen, simulator_.now());
  return changes_since(before, chosen);
}

}  // namespace rel::shell
