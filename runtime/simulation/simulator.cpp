#include "simulation/simulator.h"

#include <numeric>
#include <utility>

#include "invariant.h"

namespace rel::simulation {

using Kind = DependencyGraph::Kind;

namespace {

/// Events between checks, so that one comes every few milliseconds.
constexpr std::uint64_t firings_between_checks = 65536;
constexpr std::uint64_t idle_turns_between_checks = 4096;
constexpr std::uint64_t switches_between_checks = 256;

}  // namespace

Simulator::Simulator(const DependencyGraph& dependencies, const Control& control)
    : dependencies_(dependencies),
      compiled_(dependencies.instance.compiled()),
      executor_(dependencies.instance),
      exposure_(executor_),
      streams_(dependencies.has_own_streams ? dependencies.links.size() : 0),
      words_(dependencies.word_count),
      forcing_(dependencies.ways, dependencies.tilt),
      clocks_(dependencies, executor_, exposure_, streams_, forcing_),
      levels_(dependencies, executor_, clocks_,
              [this](int variable, std::int32_t value) {
                const std::int32_t old_value = executor_.state()[variable];
                set_variable(variable, value);
                totals_.update(variable, old_value);
                if (std::ranges::count(level_changes_, variable) == 0) level_changes_.push_back(variable);
              }),
      rates_(dependencies, executor_, words_.data()),
      immediates_(dependencies, executor_, words_.data()),
      earned_(dependencies.watched.impulse_sets.size()),
      control_(control),
      totals_(dependencies, executor_, words_.data()),
      has_races_(!dependencies.leaves.empty() || forcing_.has_hazards()),
      has_ties_(dependencies.has_ties),
      touched_(dependencies.touched),
      most_steps_(most_steps_in_an_instant(dependencies.links.size())) {
  jit::Frame& frame = executor_.frame();
  frame.words = words_.data();
  frame.earned = earned_.data();
  frame.context = this;
}

void Simulator::start(const RandomStream& random, double horizon) {
  streams_.reset(random);
  instant_ = {};
  std::ranges::fill(earned_, 0);
  std::ranges::fill(words_, 0);
  forcing_.reset();
  draw_initial_state(executor_, dependencies_.ways, forcing_, streams_.main);
  totals_.reset();
  rates_.reset();
  levels_.reset();
  clocks_.reset(horizon);
  level_changes_.clear();
  levels_.update();
  spread_levels();
  for (int transition = 0; transition < compiled_.transition_count(); ++transition) refresh(transition);
  // What starting costs, in events.
  charge(3 + dependencies_.links.size() / 4);
  settle();
}

void Simulator::run_races() {
  rates_.update();
  if (const double total = rates_.total(); total > 0) {
    const double time = later_than(now(), now() + random().exponential() / total);
    instant_.is_by_rate = time < instant_.time;
    instant_.time = std::min(instant_.time, time);
  }
  if (forcing_.has_hazards()) {
    const double time =
        forcing_.next_time(now(), random(), [&](int transition) { return can_be_forced(transition); });
    instant_.is_forced = time < instant_.time;
    instant_.is_by_rate |= instant_.is_forced;
    instant_.time = std::min(instant_.time, time);
  }
}

bool Simulator::can_be_forced(int transition) {
  const DependencyGraph::Link& link = dependencies_.links[transition];
  if (link.kind == Kind::Rate) return rates_.rate(link.leaf) > 0;
  return clocks_[transition].is_enabled && clocks_[transition].speed > 0;
}

double Simulator::hazard_of(int transition) {
  if (compiled_.transition(transition).trigger == ir::Trigger::Rate) return executor_.rate(transition);
  return clocks_.law_of(transition).hazard(clocks_.age_of(transition)) * clocks_[transition].speed;
}

void Simulator::open_instant() {
  REL_ASSERT(instant_.time >= now());
  clocks_.move_to(instant_.time);
  clocks_.count_instant();
  if (instant_.is_forced) {
    instant_.winner = forcing_.choose_hazard(now(), random());
  } else if (instant_.is_by_rate) {
    instant_.winner = rates_.choose(random());
  } else {
    clocks_.tie_to_now();
  }
}

void Simulator::close_instant() {
  if (instant_.is_by_rate) fire(instant_.winner);
  settle();
}

[[gnu::always_inline]] inline void Simulator::fire_quickly(int transition) {
  if (!entries_ || !entries_[transition].only.body) return fire(transition);
  const CompiledSteps::Entry& entry = entries_[transition];
  if (entry.only(executor_.frame()) == 0) [[unlikely]] {
    executor_.clear_fault();
    return fire(transition);
  }
  if (failure_ || executor_.frame().fault != ir::Fault::None) [[unlikely]]
    fail_after_step();
  forcing_.count(entry.way);
  count_event(firings_between_checks);
}

void Simulator::advance() {
  if (has_ties_ || instant_.is_by_rate) {
    open_instant();
  } else {
    clocks_.move_to(instant_.time);
  }
  if (instant_.is_by_rate || !has_ties_)
    fire_quickly(instant_.is_by_rate ? instant_.winner : clocks_.soonest());
  if (has_ties_) return settle();
  // No other clock can be due, so the queue need not be looked at.
  std::size_t steps = 0;
  for (int immediate = immediates_.first(); immediate >= 0; immediate = immediates_.first()) {
    fire_quickly(immediate);
    if (++steps > most_steps_) executor_.fail_on_endless_loop(immediate);
  }
}

void Simulator::settle() {
  for (std::size_t steps = 0;; ++steps) {
    const int immediate = immediates_.first();
    const int transition = immediate >= 0 ? immediate : clocks_.first_due();
    if (transition >= 0) {
      if (immediate >= 0 || clocks_.take_turn(transition)) {
        fire_quickly(transition);
      } else {
        count_event(idle_turns_between_checks);
      }
      if (steps > most_steps_) executor_.fail_on_endless_loop(transition);
    } else if (clocks_.is_switch_due()) {
      pass_switch();
      // A loop of transitions must reach its own limit first, since it can be named.
      if (steps > 2 * most_steps_) throw NotApplicable("a condition on time switches too often to follow");
    } else {
      return;
    }
  }
}

void Simulator::pass_switch() {
  count_event(switches_between_checks);
  clocks_.pass_switch();
  touch(dependencies_.timed_subjects);
  if (!levels_.empty()) {
    for (const int transition : dependencies_.timed) {
      if (dependencies_.links[transition].kind == Kind::Crossing) levels_.notice_rate(transition);
    }
    levels_.update();
    spread_levels();
  }
  for (const int transition : dependencies_.timed) refresh(transition);
}

int Simulator::choose_branch(int transition) {
  const DependencyGraph::Link& link = dependencies_.links[transition];
  const std::size_t count = compiled_.transition(transition).branches.size();
  RandomStream& random = streams_.of(transition);
  if (link.has_pushed_branches)
    return static_cast<int>(forcing_.choose(link.way, executor_.branch_probabilities(transition), random));
  if (link.has_fixed_branches)
    return static_cast<int>(
        pick(&dependencies_.cumulative_chances[link.first_branch], count, random.uniform()));
  const std::span<const double> chances = executor_.branch_probabilities(transition);
  cumulative_chances_.resize(count);
  std::partial_sum(chances.begin(), chances.end(), cumulative_chances_.begin());
  return static_cast<int>(pick(cumulative_chances_.data(), count, random.uniform()));
}

template <auto Work>
void Simulator::procedure(void* context, std::int64_t argument, bool condition) noexcept {
  Simulator& simulator = *static_cast<Simulator*>(context);
  try {
    Work(simulator, static_cast<int>(argument), condition);
  } catch (...) {
    if (!simulator.failure_) simulator.failure_ = std::current_exception();
  }
}

CompiledSteps::Procedures Simulator::procedures() {
  return {procedure<[](Simulator& self, int transition, bool) { self.clocks_.start(transition); }>,
          procedure<[](Simulator& self, int transition, bool) { self.clocks_.start_plainly(transition); }>,
          procedure<[](Simulator& self, int transition, bool) { self.clocks_.discard(transition); }>,
          procedure<[](Simulator& self, int transition, bool is_enabled) {
            if (self.executor_.frame().fault == ir::Fault::None) self.clocks_.refresh(transition, is_enabled);
          }>,
          procedure<[](Simulator& self, int transition, bool) { self.refresh(transition); }>,
          procedure<[](Simulator& self, int variable, bool) { self.refresh_readers(variable); }>,
          procedure<[](Simulator& self, int total, bool) { self.refresh_total_readers(total); }>,
          procedure<[](Simulator& self, int variable, bool) { self.levels_.notice_change(variable); }>,
          procedure<[](Simulator& self, int, bool) { self.levels_.update(); }>,
          procedure<[](Simulator& self, int, bool) { self.spread_levels(); }>};
}

// A guard that faulted may have had its fault blamed on the next thing that was worked out.
void Simulator::fail_after_step() {
  executor_.clear_fault();
  const std::exception_ptr failure = std::exchange(failure_, nullptr);
  for (int transition = 0; transition < compiled_.transition_count(); ++transition) {
    const DependencyGraph::Link& link = dependencies_.links[transition];
    if (link.has_clock() || (link.kind == Kind::Immediate && link.line == 0)) executor_.enabled(transition);
  }
  if (failure) std::rethrow_exception(failure);
  throw std::logic_error("a compiled step met a fault that the model does not have");
}

[[gnu::always_inline]] inline bool Simulator::fire_compiled(int transition) {
  const DependencyGraph::Link& link = dependencies_.links[transition];
  const CompiledSteps::Entry& entry = entries_[transition];
  if (entry.first < 0) return false;
  int joined = 0;
  if (link.has_listeners) {
    const std::vector<int>& listeners = compiled_.listeners[transition];
    for (int place = 0; place < std::ssize(listeners); ++place) {
      if (is_enabled(listeners[place]) && std::exchange(joined, place + 1) != 0) return false;
    }
  }
  int source = 0;
  if (link.machine >= 0 && (link.sources == 0 || (link.sources & (link.sources - 1)) != 0)) {
    const std::vector<int>& sources = compiled_.transition(transition).sources;
    source = static_cast<int>(std::ranges::find(sources, executor_.state()[link.machine]) - sources.begin());
  }
  const int branch = link.has_choice ? choose_branch(transition) : 0;
  const jit::Kernel& step = steps_->step(entry, source, branch, joined);
  if (!step.body || step(executor_.frame()) == 0) [[unlikely]] {
    executor_.clear_fault();
    executor_.gather_step(transition, step_);
    step_[0].branch = branch;
    finish_step(1);
    return true;
  }
  if (failure_ || executor_.frame().fault != ir::Fault::None) [[unlikely]]
    fail_after_step();
  forcing_.count(link.way + branch);
  if (joined > 0) forcing_.count(dependencies_.links[compiled_.listeners[transition][joined - 1]].way);
  return true;
}

void Simulator::fire(int transition) {
  count_event(firings_between_checks);
  if (dependencies_.links[transition].is_pushed &&
      !forcing_.weigh_firing(dependencies_.ways.hazard(transition), hazard_of(transition)))
    return;
  if (steps_ && fire_compiled(transition)) return;
  executor_.gather_step(transition, step_);
  finish_step(0);
}

// Everything is read in the state before the step, and no guard before every variable and total is written.
void Simulator::finish_step(std::size_t first_unchosen) {
  for (std::size_t place = next_choice(compiled_, step_, first_unchosen); place < step_.size();
       place = next_choice(compiled_, step_, place + 1)) {
    step_[place].branch = choose_branch(step_[place].transition);
    notice_choice(place);
  }
  const std::span<const Write> writes = executor_.writes(step_);
  for (const Firing& firing : step_) {
    forcing_.count(dependencies_.links[firing.transition].way + firing.branch);
    if (dependencies_.links[firing.transition].earns) earn(firing.transition);
    if (dependencies_.links[firing.transition].moves_levels) levels_.notice_firing(firing.transition);
    for_each_restart(compiled_, firing.transition, [&](int clock) {
      if (dependencies_.links[clock].has_clock()) clocks_.discard(clock);
    });
    if (dependencies_.links[firing.transition].passes_on_age) pass_on_ages(firing.transition);
  }
  changes_.clear();
  for (const Write& write : writes) {
    changes_.push_back({write.variable, executor_.state()[write.variable]});
    set_variable(write.variable, write.value);
  }
  for (const Write& change : changes_) totals_.update(change.variable, change.value);
  // No guard may see a sign from before the step beside a variable from after it.
  if (!levels_.empty()) {
    for (const Write& change : changes_) levels_.notice_change(change.variable);
    levels_.update();
  }
  for (const Write& change : changes_) spread_change(change.variable, change.value);
  spread_totals();
  for (const Firing& firing : step_)
    for_each_restart(compiled_, firing.transition, [&](int clock) { refresh(clock); });
  spread_levels();
}

void Simulator::pass_on_ages(int transition) {
  const ir::Transition& source = compiled_.transition(transition);
  // The renewals by a share stand among all of them in the same order.
  auto partial = source.rejuvenations.begin();
  for (const int clock : source.renews) {
    const bool is_partial = partial != source.rejuvenations.end() && partial->clock == clock;
    const double share = is_partial ? executor_.share_of_age(transition, *partial++) : 1;
    if (dependencies_.links[clock].inherits_age) clocks_.rejuvenate(clock, share);
  }
}

void Simulator::spread_totals() {
  totals_.for_each_change([&](int total) {
    refresh_total_readers(total);
    touch(dependencies_.totals[total].watchers);
  });
}

void Simulator::spread_levels() {
  if (level_changes_.empty()) return;
  for (const int variable : level_changes_) spread_change(variable, 0);
  level_changes_.clear();
  spread_totals();
}

void Simulator::set_variable(int variable, std::int32_t value) {
  for (const int transition : dependencies_.variables[variable].varying) clocks_.catch_up(transition);
  executor_.state()[variable] = value;
}

void Simulator::spread_change(int variable, std::int32_t old_value) {
  const DependencyGraph::Variable& dependants = dependencies_.variables[variable];
  touch(dependants.watchers);
  clocks_.notice_change();
  if (dependants.first_state >= 0) {
    const DependencyGraph::State* states = &dependencies_.states[dependants.first_state];
    if (dependants.leaf >= 0) rates_.mark_stale(dependants.leaf);
    for (const int transition : states[old_value].others) refresh(transition);
    for (const int transition : states[executor_.state()[variable]].others) refresh(transition);
  }
  refresh_readers(variable);
}

void Simulator::refresh_readers(int variable) {
  for (const int transition : dependencies_.variables[variable].readers) refresh(transition);
}

void Simulator::refresh_total_readers(int total) {
  for (const int transition : dependencies_.totals[total].readers) refresh(transition);
}

void Simulator::touch(const std::vector<int>& subjects) {
  for (const int subject : subjects) touched_.put(words_.data(), subject, true);
}

void Simulator::earn(int transition) { add_earnings(executor_, transition, dependencies_.purses, earned_); }

bool Simulator::is_in_source(int transition) const {
  const DependencyGraph::Link& link = dependencies_.links[transition];
  const std::int32_t state = executor_.state()[link.machine];
  return link.sources != 0 ? (link.sources >> state & 1) != 0
                           : std::ranges::count(compiled_.transition(transition).sources, state) > 0;
}

void Simulator::refresh(int transition) {
  const DependencyGraph::Link& link = dependencies_.links[transition];
  if (link.is_pushed) forcing_.mark_stale(dependencies_.ways.hazard(transition));
  if (link.kind == Kind::Rate) {
    rates_.mark_stale(link.leaf);
  } else if (link.has_clock()) {
    clocks_.refresh(transition, is_enabled(transition));
  } else if (link.kind == Kind::Immediate) {
    immediates_.set(link, link.line == 0 ? is_enabled(transition) : is_in_source(transition));
  }
}

}  // namespace rel::simulation
