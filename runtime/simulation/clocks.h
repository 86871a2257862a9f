#pragma once

#include "base/random.h"
#include "model/clock_rules.h"
#include "model/exposure.h"
#include "model/time_switches.h"
#include "model/timer.h"
#include "simulation/delay_stock.h"
#include "simulation/dependency_graph.h"
#include "simulation/event_queue.h"
#include "simulation/forcing.h"
#include "simulation/streams.h"

namespace rel::simulation {

/// The time of one history, and all that is scheduled in it: delays, ticks, and the switches of conditions on
/// `time`. A rate that varies with time is a clock too, whose delay is a unit exponential that the rate uses
/// up (inversion of the cumulative hazard).
///
/// Invariant: the queue holds exactly the ticks and the enabled clocks that are due at a finite time, and
/// none is due before now. Source for the inversion: the README of the R package nhppp.
class Clocks {
 public:
  struct Clock {
    bool is_enabled = false;
    /// It has a delay that is not used up: it runs, or is paused with its age.
    bool holds_delay = false;
    /// Its varying pace is integrated only up to when it is due. Then it does not fire, but looks further.
    bool is_unfinished = false;
    Timer timer;
    /// When the timer was last brought up to date, and how much of the delay was used up by then.
    double since = 0;
    double age = 0;
    double speed = 1;
    /// How far ahead a varying pace was last integrated.
    double look_ahead = 0;
  };

  Clocks(const DependencyGraph& dependencies, Executor& executor, Exposure& exposure, Streams& streams,
         Forcing& forcing);

  /// Back to time 0, in the executor's state, with the ticks scheduled and no clock running.
  void reset(double horizon);
  void take_over(const Clocks& other) { state_ = other.state_; }

  double now() const { return state_.now.time; }
  const Clock& operator[](int transition) const { return state_.clocks[transition]; }
  /// When a condition on `time` next switches.
  double next_switch() const { return state_.next_switch; }
  double next_time() {
    state_.queue.settle();
    return std::min(state_.queue.first_time(), state_.next_switch);
  }
  /// After `next_time`.
  int soonest() const { return state_.queue.first(); }
  /// The transition whose turn it is at this instant, or -1.
  int first_due() {
    state_.queue.settle();
    return state_.queue.first_time() <= now() ? soonest() : -1;
  }
  bool is_switch_due() const { return state_.next_switch <= end_of_instant(now()) + shortest_delay; }

  void move_to(double time) {
    state_.now = {time};
    executor_.set_time(time);
  }
  void count_instant() { ++state_.instants; }
  /// Makes all that is due within the tolerance for ties due exactly now.
  void tie_to_now() {
    if (dependencies_.has_ties) find_ties();
  }

  /// Takes the turn of a transition that is due. Gives false if it does not fire: a tick is missed, or a
  /// varying pace has further to go.
  bool take_turn(int transition) {
    return dependencies_.links[transition].kind == DependencyGraph::Kind::Clock ||
           take_other_turn(transition);
  }
  /// Applies the clock rules, now that the guard or the pace may have changed.
  void refresh(int transition, bool is_enabled);
  /// Starts or resumes a clock that is not enabled.
  void start(int transition);
  /// The same for one that holds no delay, has no speed and takes its delays from a stock, where none can
  /// tie.
  void start_plainly(int transition) {
    const DependencyGraph::Link& link = links_[transition];
    Clock& clock = state_.clocks[transition];
    clock.is_enabled = clock.holds_delay = true;
    clock.since = now();
    clock.timer.left = take_from_stock(link);
    clock.timer.due.time = later_than(now(), now() + clock.timer.left);
    state_.queue.set(link.slot, transition, clock.timer.due.time);
  }
  /// The first half of a restart; `refresh` is the second. It must have a clock.
  void discard(int transition) {
    if (links_[transition].inherits_age) [[unlikely]]
      remember_age(transition);
    state_.clocks[transition] = {};
    state_.queue.remove(links_[transition].slot, transition);
  }
  /// For a clock that has been discarded: takes this share off the age that it had, and holds the rest for
  /// its next start.
  void rejuvenate(int transition, double share) {
    Heritage& heritage = state_.heritages[transition];
    heritage.held = heritage.last *= 1 - share;
  }
  void schedule_crossing(int transition, double time) {
    state_.clocks[transition].timer.due = {time};
    enqueue(transition);
  }
  /// Takes the time since a running clock was last looked at off what is left of its delay.
  void catch_up(int transition);
  /// Call when a variable has changed.
  void notice_change() {
    if (switches_.reads_state()) find_switch();
  }
  /// Serves the switch that is due. The transitions that read the time must then be refreshed.
  void pass_switch();

  /// For a running clock of a steady pace: replaces its delay, and lets it wait at least so long from now.
  void replace_delay(int transition, double delay, double least_wait);
  Law law_of(int transition) const;
  double age_of(int transition) const;

 private:
  /// The ages of a clock that holds no delay: that at which it last fired or stopped, and that at which it
  /// will start.
  struct Heritage {
    double last = 0;
    double held = 0;
  };
  /// All that changes in a history.
  struct State {
    Instant now;
    std::uint64_t instants = 0;
    double next_switch = infinity;
    double horizon = infinity;
    std::vector<Clock> clocks;
    /// By `Link::tick`.
    std::vector<double> ticks_passed;
    /// The encodings of the laws that are not fixed, as they were read when their clocks started.
    std::vector<double> laws;
    /// By transition, if any inherits an age.
    std::vector<Heritage> heritages;
    EventQueue queue;
  };

  bool is_rate(int transition) const { return compiled_.transition(transition).trigger == ir::Trigger::Rate; }
  bool is_due(const Clock& clock) const { return clock.timer.due.time <= now() && !clock.is_unfinished; }
  void remember_age(int transition);
  void find_ties();
  bool take_other_turn(int transition);
  bool changes_pace(int transition);
  double take_from_stock(const DependencyGraph::Link& link) {
    forcing_.count(link.law_way);
    return std::max(link.scale * stocks_[link.stock].take(streams_.main), shortest_delay);
  }
  double draw_delay(int transition);
  void schedule(int transition);
  void schedule_tick(int transition);
  void schedule_varying(int transition);
  void enqueue(int transition) {
    state_.queue.set(dependencies_.links[transition].slot, transition,
                     state_.clocks[transition].timer.due.time);
  }
  void find_switch();

  const DependencyGraph& dependencies_;
  const DependencyGraph::Link* links_;
  const CompiledModel& compiled_;
  Executor& executor_;
  Exposure& exposure_;
  Streams& streams_;
  Forcing& forcing_;
  TimeSwitches switches_;
  const State blank_;
  State state_;
  std::vector<DelayStock> stocks_;
  std::vector<int> due_;
};

}  // namespace rel::simulation
