#include "simulation/clocks.h"

#include <utility>

#include "invariant.h"

namespace rel::simulation {

using Kind = DependencyGraph::Kind;

Clocks::Clocks(const DependencyGraph& dependencies, Executor& executor, Exposure& exposure, Streams& streams,
               Forcing& forcing)
    : dependencies_(dependencies),
      links_(dependencies.links.data()),
      compiled_(dependencies.instance.compiled()),
      executor_(executor),
      exposure_(exposure),
      streams_(streams),
      forcing_(forcing),
      switches_(dependencies.instance, dependencies.switching, executor.lines().data()),
      blank_{.clocks = std::vector<Clock>(dependencies.links.size()),
             .ticks_passed = std::vector<double>(dependencies.ticks.size()),
             .laws = std::vector<double>(dependencies.varying_law_size),
             .heritages = std::vector<Heritage>(
                 std::ranges::count(compiled_.inherits_age, true) > 0 ? dependencies.links.size() : 0),
             .queue = EventQueue(dependencies.slot_count)},
      state_(blank_),
      stocks_(dependencies.stocked_laws.begin(), dependencies.stocked_laws.end()) {}

void Clocks::reset(double horizon) {
  state_ = blank_;
  for (DelayStock& stock : stocks_) stock.clear();
  // What is tied to the horizon still counts, and so must be found.
  state_.horizon = horizon * (1 + 2 * tie_tolerance);
  find_switch();
  for (const DependencyGraph::Tick& tick : dependencies_.ticks) schedule_tick(tick.transition);
}

void Clocks::find_ties() {
  if (const int first = first_due(); first >= 0) {
    state_.now.rest = state_.clocks[first].timer.due.rest;
    if (state_.queue.first_time_beside(links_[first].slot) > end_of_instant(now())) return;
  }
  due_.clear();
  state_.queue.list_due(end_of_instant(now()), due_);
  for (const int transition : due_) {
    double& due = state_.clocks[transition].timer.due.time;
    REL_ASSERT(due >= now());
    if (due == now()) continue;
    due = now();
    enqueue(transition);
  }
}

bool Clocks::take_other_turn(int transition) {
  const DependencyGraph::Link& link = dependencies_.links[transition];
  if (link.kind == Kind::Tick) {
    ++state_.ticks_passed[link.tick()];
    schedule_tick(transition);
    return !is_missed_tick(executor_, transition);
  }
  if (link.kind == Kind::Crossing) return true;
  REL_ASSERT(state_.clocks[transition].is_enabled);
  if (!state_.clocks[transition].is_unfinished) return true;
  // Either throws if the integral stopped here because the pace is invalid.
  if (is_rate(transition)) {
    executor_.rate(transition);
  } else {
    executor_.speed(transition);
  }
  catch_up(transition);
  schedule_varying(transition);
  return false;
}

// A clock that has run out fires in its turn, whatever its speed has become.
inline bool Clocks::changes_pace(int transition) {
  const DependencyGraph::Link& link = dependencies_.links[transition];
  const Clock& clock = state_.clocks[transition];
  if (is_due(clock)) return false;
  return link.kind == Kind::Varying || (link.has_speed && executor_.speed(transition) != clock.speed);
}

inline double Clocks::draw_delay(int transition) {
  const DependencyGraph::Link& link = dependencies_.links[transition];
  if (link.stock >= 0) return take_from_stock(link);
  RandomStream& random = streams_.of(transition);
  if (is_rate(transition))
    return link.has_fixed_law ? random.exponential() / law_of(transition)[0] : random.exponential();
  const Law law =
      link.has_fixed_law ? law_of(transition) : executor_.law(transition, &state_.laws[link.law_start]);
  if (link.inherits_age && state_.heritages[transition].held > 0) {
    state_.clocks[transition].age = std::exchange(state_.heritages[transition].held, 0);
    return law.sample_after(state_.clocks[transition].age, random);
  }
  forcing_.count(link.law_way);
  return link.draws_by_ways ? forcing_.draw(link.law_way, law, random) : law.sample(random);
}

inline void Clocks::schedule(int transition) {
  const DependencyGraph::Link& link = dependencies_.links[transition];
  if (link.kind == Kind::Varying) return schedule_varying(transition);
  Clock& clock = state_.clocks[transition];
  clock.speed = link.has_speed ? executor_.speed(transition) : 1;
  if (dependencies_.has_ties) {
    clock.timer.run(state_.now, clock.speed);
  } else {
    clock.timer.run_plainly(now(), clock.speed);
  }
  enqueue(transition);
}

void Clocks::start(int transition) {
  Clock& clock = state_.clocks[transition];
  REL_ASSERT(!clock.is_enabled && (!clock.holds_delay || dependencies_.links[transition].keeps_age));
  if (!clock.holds_delay) clock.timer.left = draw_delay(transition);
  clock.holds_delay = true;
  clock.is_enabled = true;
  clock.since = now();
  schedule(transition);
}

void Clocks::refresh(int transition, bool is_enabled) {
  const DependencyGraph::Link& link = dependencies_.links[transition];
  Clock& clock = state_.clocks[transition];
  switch (clock_change({.was_enabled = clock.is_enabled,
                        .is_enabled = is_enabled,
                        .keeps_age = link.keeps_age,
                        .changes_speed = clock.is_enabled && is_enabled && changes_pace(transition)})) {
    case ClockChange::Keep: return;
    case ClockChange::Discard: return discard(transition);
    case ClockChange::Pause:
      catch_up(transition);
      clock.is_enabled = false;
      return state_.queue.remove(link.slot, transition);
    case ClockChange::Rescale: catch_up(transition); return schedule(transition);
    case ClockChange::Start:
    case ClockChange::Resume: return start(transition);
  }
}

void Clocks::remember_age(int transition) {
  if (!state_.clocks[transition].holds_delay) return;
  catch_up(transition);
  state_.heritages[transition] = {.last = state_.clocks[transition].age};
}

void Clocks::catch_up(int transition) {
  Clock& clock = state_.clocks[transition];
  if (!clock.is_enabled || clock.since == now()) return;
  const bool is_steady = dependencies_.links[transition].kind == Kind::Clock;
  if (is_steady || is_due(clock)) {
    clock.age = is_steady ? age_of(transition) : clock.age + clock.timer.left;
    clock.timer.stop(state_.now, clock.speed);
  } else if (is_rate(transition)) {
    // It has no memory, and a new draw is cheaper than the integral.
    clock.timer.left = streams_.of(transition).exponential();
  } else {
    const double used =
        exposure_.integral(pace_of(compiled_.transition(transition)), clock.since, now()).integral;
    clock.age += used;
    clock.timer.left = std::max(clock.timer.left - used, shortest_delay);
  }
  clock.since = now();
}

void Clocks::schedule_tick(int transition) {
  const int tick = dependencies_.links[transition].tick();
  state_.clocks[transition].timer.due.time =
      tick_time(dependencies_.ticks[tick].times, state_.ticks_passed[tick], now());
  enqueue(transition);
}

// Something else is likely to happen first, so the pace is integrated a few mean gaps between instants ahead,
// and then ever further.
void Clocks::schedule_varying(int transition) {
  using End = Exposure::Progress::End;
  constexpr double growth = 4;
  // Beyond this, looking further would overflow.
  constexpr double end_of_time = 1e290;
  Clock& clock = state_.clocks[transition];
  const double limit = std::min(state_.next_switch, state_.horizon);
  const double mean_gap = now() > 0 ? now() / static_cast<double>(state_.instants) : infinity;
  clock.look_ahead = growth * std::max(clock.look_ahead, mean_gap);
  const double ahead = std::min(limit, now() + clock.look_ahead);
  const Exposure::Progress progress =
      exposure_.advance(pace_of(compiled_.transition(transition)), now(), ahead, clock.timer.left);
  clock.is_unfinished = progress.end != End::Amount;
  if (progress.end == End::Limit && ahead >= std::min(limit, end_of_time)) {
    clock.timer.due = {infinity};
  } else {
    clock.timer.due = {clock.timer.left > 0 ? later_than(now(), progress.time) : now()};
  }
  enqueue(transition);
}

void Clocks::find_switch() {
  if (switches_.empty()) return;
  const double next = switches_.next(executor_.state().data(), executor_.time(), state_.horizon);
  // A switch that is due at this very instant must still be served.
  if (state_.next_switch > executor_.time() || state_.next_switch == infinity)
    state_.next_switch = std::min(state_.next_switch, next);
}

void Clocks::pass_switch() {
  for (const int transition : dependencies_.timed) catch_up(transition);
  executor_.set_time(std::max(state_.next_switch, executor_.time()));
  state_.next_switch = infinity;
  find_switch();
}

void Clocks::replace_delay(int transition, double delay, double least_wait) {
  Clock& clock = state_.clocks[transition];
  REL_ASSERT(clock.is_enabled && clock.since == now());
  clock.timer.left = delay - clock.age;
  clock.timer.due = instant_after(state_.now, std::max(clock.timer.time_needed(clock.speed), least_wait));
  enqueue(transition);
}

Law Clocks::law_of(int transition) const {
  const DependencyGraph::Link& link = dependencies_.links[transition];
  return Law(&(link.has_fixed_law ? dependencies_.fixed_laws : state_.laws)[link.law_start]);
}

double Clocks::age_of(int transition) const {
  const Clock& clock = state_.clocks[transition];
  return clock.is_enabled ? clock.age + (now() - clock.since) * clock.speed : clock.age;
}

}  // namespace rel::simulation
