#include "simulation/memoising_simulator.h"

namespace rel::simulation {

using Kind = DependencyGraph::Kind;

bool MemoisingSimulator::can_play(const DependencyGraph& dependencies) {
  // A new state asks every guard, and stores every outcome of a step.
  constexpr std::size_t most_transitions = 1000;
  constexpr double most_outcomes = 256;
  const CompiledModel& compiled = dependencies.instance.compiled();
  const auto reads_time = [&](ir::ExprId id) { return compiled.reads_time(id); };
  if (dependencies.links.size() > most_transitions || !dependencies.switching.empty() ||
      dependencies.watched.subjects.size() > MemoTable::most_subjects ||
      dependencies.watched.impulse_sets.size() > MemoTable::most_purses)
    return false;
  for (int index = 0; index < compiled.transition_count(); ++index) {
    const ir::Transition& transition = compiled.transition(index);
    if (dependencies.links[index].is_pushed || dependencies.links[index].has_pushed_branches ||
        dependencies.links[index].moves_levels || dependencies.links[index].passes_on_age ||
        std::ranges::any_of(ir::expressions_of(transition), reads_time) ||
        std::ranges::any_of(compiled.earnings[index], reads_time, &CompiledModel::Earning::amount) ||
        (dependencies.links[index].kind == Kind::Clock && compiled.reads_state(transition.timing)))
      return false;
    double outcomes = 1;
    for (const int listener : compiled.listeners[index])
      outcomes *=
          static_cast<double>(std::max<std::size_t>(compiled.transition(listener).branches.size(), 1));
    if (outcomes > most_outcomes) return false;
  }
  return true;
}

MemoisingSimulator::MemoisingSimulator(const DependencyGraph& dependencies, const Control& control)
    : dependencies_(dependencies),
      control_(control),
      table_(dependencies),
      has_ties_(table_.has_ties()),
      subjects_(static_cast<int>(dependencies.watched.subjects.size())),
      clocks_(dependencies.links.size()),
      ticks_passed_(dependencies.ticks.size()) {}

void MemoisingSimulator::start(const RandomStream& random, double /*horizon*/) {
  random_ = random;
  now_ = {};
  earned_ = {};
  for (const int transition : table_.timed()) clocks_[transition] = {};
  std::ranges::fill(ticks_passed_, 0);
  for (const auto& [transition, times] : dependencies_.ticks)
    clocks_[transition] = {.timer = {{tick_time(times, 0, 0)}},
                           .tick = dependencies_.links[transition].tick()};
  take(table_.first_arc(random_));
  // What starting costs beside that step, in events.
  events_ += 2;
  settle();
}

inline void MemoisingSimulator::run(Timer& timer, double speed) const {
  if (has_ties_) return timer.run(now_, speed);
  timer.run_plainly(now(), speed);
}

void MemoisingSimulator::apply(const MemoTable::Change& change) {
  Clock& clock = clocks_[change.transition];
  const bool was_paused = clock.is_paused;
  clock.is_paused = change.kind == ClockChange::Pause;
  switch (change.kind) {
    case ClockChange::Keep:
    case ClockChange::Discard: return;
    case ClockChange::Pause: return clock.timer.stop(now_, change.old_speed);
    case ClockChange::Rescale:
      // A clock that has run out fires in its turn, whatever its speed has become.
      if (clock.timer.due.time <= now()) return;
      clock.timer.stop(now_, change.old_speed);
      break;
    case ClockChange::Resume:
      if (was_paused) break;
      forcing().count(dependencies_.links[change.transition].law_way);
      [[fallthrough]];
    case ClockChange::Start: clock.timer.left = change.delays->take(random_); break;
  }
  run(clock.timer, change.speed);
}

void MemoisingSimulator::tie_to_now() {
  now_.rest = clocks_[node_->clocks[soonest_place_]].timer.due.rest;
  for (const int transition : node_->clocks) {
    double& due = clocks_[transition].timer.due.time;
    if (due <= end_of_instant(now())) due = now();
  }
}

void MemoisingSimulator::settle() {
  const std::size_t most_steps = most_steps_in_an_instant(dependencies_.links.size());
  for (std::size_t steps = 0; node_->immediate || find_soonest() <= now(); ++steps) {
    const int transition = node_->immediate ? *node_->immediate : node_->clocks[soonest_place_];
    if (node_->immediate) {
      fire(transition, node_->by_immediate);
    } else {
      fire_clock(soonest_place_);
    }
    if (steps > most_steps) executor().fail_on_endless_loop(transition);
  }
  if (!node_->is_observed) table().observe(*node_);
}

}  // namespace rel::simulation
