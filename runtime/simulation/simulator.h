#pragma once

#include <exception>

#include "base/control.h"
#include "simulation/clocks.h"
#include "simulation/compiled_steps.h"
#include "simulation/immediates.h"
#include "simulation/levels.h"
#include "simulation/rates.h"
#include "simulation/running_totals.h"

namespace rel::simulation {

/// Plays histories of any model by next-event simulation, one instant at a time. The next instant is the
/// sooner of what `Clocks` has scheduled and the race of the `Rates`. At it, steps fire one by one until no
/// immediate transition is enabled and no clock is due. After each step only the transitions that the
/// dependency graph names are looked at again. It allocates only while it warms up.
///
/// Invariant: between instants the state is tangible, and clocks, immediates and totals agree with it.
/// Source: the next reaction method of Gibson and Bruck, as the manual of Cain describes it.
class Simulator {
 public:
  Simulator(const DependencyGraph& dependencies, const Control& control);
  virtual ~Simulator() = default;

  /// From now on it takes these steps where it can, which changes nothing but its speed. They must outlive
  /// it.
  void use(const CompiledSteps& steps) {
    steps_ = &steps;
    entries_ = steps.entries();
  }
  static CompiledSteps::Procedures procedures();

  /// Starts a history that will be followed up to `horizon`, and fires what is due at time 0.
  void start(const RandomStream& random, double horizon);
  /// When the next instant is; infinite if nothing more can happen. Call once before each `advance`.
  double next_time() {
    instant_.time = clocks_.next_time();
    instant_.is_by_rate = instant_.is_forced = false;
    if (has_races_) run_races();
    return instant_.time;
  }
  /// Fires everything that is due at that instant.
  void advance();
  /// The two halves of `advance`. The first changes no variable.
  void open_instant();
  void close_instant();
  /// Between those two: the transition that fires first, unless the instant is only that of a switch.
  std::optional<int> opener() {
    const int transition = instant_.is_by_rate ? instant_.winner : clocks_.first_due();
    return transition < 0 ? std::nullopt : std::optional(transition);
  }

  double now() const { return clocks_.now(); }
  const Clocks& clocks() const { return clocks_; }
  Executor& executor() { return executor_; }
  Exposure& exposure() { return exposure_; }
  RandomStream& random() { return streams_.main; }
  bool has_used_chance() const { return streams_.was_used(); }
  /// Whether the last instant was set by a clock or the calendar, and not by a constant rate.
  bool was_scheduled() const { return !instant_.is_by_rate; }
  Forcing& forcing() { return forcing_; }
  /// What the history has earned by one of the watched sets of impulses.
  double earned(int purse) const { return earned_[purse]; }
  /// Of one of the watched subjects.
  double value(int subject) {
    if (steps_ && steps_->subject(subject).body) {
      const double value = steps_->subject(subject)(executor_.frame());
      if (!executor_.clear_fault() && std::isfinite(value)) [[likely]]
        return value;
    }
    return executor_.observe(dependencies_.watched.subjects[subject].id,
                             dependencies_.watched.subjects[subject].span);
  }
  /// Visits the subjects that can have changed since the last call.
  template <class Visit>
  void for_each_touched(const Visit& visit) {
    touched_.drain(words_.data(), visit);
  }

  /// The work of all histories so far.
  std::uint64_t events() const { return events_ + events_per_panel * exposure_.panels(); }
  /// Counts work done elsewhere for this simulator's histories.
  void charge(std::uint64_t events) { events_ += events; }

 protected:
  /// The instant that has been drawn, and then what has come of it.
  struct CurrentInstant {
    double time = 0;
    bool is_by_rate = false;
    int winner = 0;
    bool is_forced = false;
  };

  /// Hears of each branch that is drawn for `step_`.
  virtual void notice_choice(std::size_t /*place*/) {}
  void fire(int transition);
  /// Draws the branches of `step_` from that place on, and takes it.
  void finish_step(std::size_t first_unchosen);
  /// Fires what is left of the instant.
  void settle();

  const DependencyGraph& dependencies_;
  const CompiledModel& compiled_;
  Executor executor_;
  Exposure exposure_;
  Streams streams_;
  /// As the dependency graph lays them out.
  std::vector<std::uint64_t> words_;
  Forcing forcing_;
  Clocks clocks_;
  Levels levels_;
  Rates rates_;
  Immediates immediates_;
  CurrentInstant instant_;
  Step step_;
  std::vector<double> earned_;

 private:
  /// A panel of quadrature evaluates an expression about so many times.
  static constexpr std::uint64_t events_per_panel = 20;

  /// Asks now and then whether to stop; the dearer the event, the shorter the period.
  void count_event(std::uint64_t period) {
    if (++events_ % period == 0) control_.check();
  }
  bool is_in_source(int transition) const;
  bool is_enabled(int transition) {
    return dependencies_.links[transition].needs_only_source ? is_in_source(transition)
                                                             : executor_.enabled(transition);
  }
  void run_races();
  bool fire_compiled(int transition);
  void fire_quickly(int transition);
  [[noreturn]] void fail_after_step();
  template <auto Work>
  static void procedure(void* context, std::int64_t argument, bool condition) noexcept;
  int choose_branch(int transition);
  void set_variable(int variable, std::int32_t value);
  void pass_on_ages(int transition);
  void spread_totals();
  void spread_levels();
  void spread_change(int variable, std::int32_t old_value);
  void refresh_readers(int variable);
  void refresh_total_readers(int total);
  void refresh(int transition);
  void pass_switch();
  void touch(const std::vector<int>& subjects);
  void earn(int transition);
  bool can_be_forced(int transition);
  double hazard_of(int transition);

  const Control& control_;
  RunningTotals totals_;
  /// The variables that the step has changed, with their old values.
  std::vector<Write> changes_;
  /// Those that levels have changed in turn.
  std::vector<int> level_changes_;
  std::vector<double> cumulative_chances_;
  /// There are constant rates, or forced hazards.
  bool has_races_;
  const bool has_ties_;
  const BitSet touched_;
  const std::size_t most_steps_;
  const CompiledSteps* steps_ = nullptr;
  const CompiledSteps::Entry* entries_ = nullptr;
  /// What a procedure could not throw through a compiled step.
  std::exception_ptr failure_;
  std::uint64_t events_ = 0;
};

}  // namespace rel::simulation
