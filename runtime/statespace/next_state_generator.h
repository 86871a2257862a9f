#pragma once

#include <map>

#include "model/clock_rules.h"
#include "statespace/arcs.h"
#include "statespace/state_graph.h"

namespace rel {

/// Lists what can happen next in a packed state. Besides the variables, a packed state says of each
/// non-exponential clock whether it has been running.
class NextStateGenerator {
 public:
  struct ClockArcs {
    StateGraph::Clock clock;
    Arcs arcs;
  };

  /// A non-exponential clock that holds a delay.
  struct Holding {
    int transition;
    /// As in `StateGraph::Clock`.
    int law;
    bool is_fresh;
    bool is_enabled;
  };

  /// Lays out the graph's states, and later stores the laws that it meets there.
  NextStateGenerator(const Instance& instance, const Exploration& exploration, StateGraph& graph);

  Executor& executor() { return executor_; }
  Arcs new_arcs() const { return {{}, {}, std::vector<double>(compiled_.model.impulse_sets.size())}; }
  Arcs initial_arcs();
  bool has_vanishing_states() const { return !immediates_.empty() || !tracked_.empty(); }
  /// Whether every state met so far can really occur, so that a fault in one is the model's fault.
  bool is_exact() const { return exact_; }

  void load(const std::uint64_t* key);
  /// If the loaded state is vanishing, lists its successors and gives a transition that fires.
  std::optional<int> vanishing_arcs(Arcs& arcs);
  /// For a tangible state: the successors at constant rates, and those of each other clock.
  void timed_arcs(Arcs& at_rates, std::vector<ClockArcs>& clocks, const double* weights = nullptr);
  /// Those at constant rates alone. `weights`, by transition, multiply the rates.
  void rate_arcs(Arcs& arcs, const double* weights = nullptr);
  /// In the order in which they take their turns.
  const std::vector<int>& immediates() const { return immediates_; }
  /// Adds the outcomes of a transition firing, with its listeners. `branch` forces one of its own branches.
  void fire(int transition, double weight, Arcs& arcs, std::optional<int> branch = {});
  /// Those of the calendar alone.
  void calendar_arcs(std::vector<ClockArcs>& clocks);
  /// Those of the running clocks that could be due at the very instant at which the state is entered.
  void punctual_arcs(std::vector<ClockArcs>& clocks);
  /// In the order of ties.
  std::vector<Holding> holdings();
  /// Makes a packed state say whether a clock holds a delay, and not how old that is.
  void set_holding(std::uint64_t* key, int transition, bool holds) const;
  /// The first clock that has been running since before the loaded state, or -1.
  int aged_clock() const;

 private:
  /// All that a state keeps of a clock's age. Due: it ran out at this instant, and waits for its turn.
  /// Paused: it holds a delay that is no fresh draw, and has not run since.
  enum Age : std::uint8_t { Fresh, Aged, Due, Paused };

  /// A non-exponential clock, as it stands in the loaded state.
  struct Tracked {
    int transition;
    BitField field;
    /// For ticks with an offset: set once the first has passed.
    BitField has_ticked;
    Age age = Fresh;
    bool enabled = false;
    int law = -1;
    double speed = 1;
    /// What its age becomes if it survives the step being listed.
    Age next_age = Fresh;

    void restart(std::uint64_t* key) const {
      field.set(key, Fresh);
      if (has_ticked.mask != 0) has_ticked.set(key, 1);
    }
  };

  bool is_open(int transition) const;
  bool never_ends(int transition) const;
  bool is_untimed(int transition) const;
  void refuse_unsupported(int transition) const;
  void read_clocks();
  int store_law(const std::vector<double>& encoding);
  /// These two ask the executor, in whatever state it is.
  int read_law(int transition);
  bool is_running(const Tracked& clock);
  Law law_of(const Tracked& clock) const { return Law(&graph_.law_encodings[clock.law]); }
  bool runs(const Tracked& clock) const { return clock.enabled && clock.speed > 0; }
  bool can_win(const Tracked& clock) const;
  std::optional<int> zero_delay_arcs(Arcs& arcs);
  void start_waiting();
  bool follows_ages() const { return exploration_.clocks == Exploration::Clocks::Followed; }
  bool carries_any() const { return follows_ages() || exploration_.clocks == Exploration::Clocks::Carried; }
  void add_clock_arcs(Tracked& clock, std::vector<ClockArcs>& clocks);
  void tracked_arcs(Tracked& clock, ClockArcs& result);
  void varying_arcs(int transition, std::vector<ClockArcs>& clocks);
  void miss_tick(int transition, double weight, Arcs& arcs);
  void earn(int fired, double weight, Arcs& arcs);
  std::uint64_t* last_key(Arcs& arcs) const { return &arcs.keys[arcs.keys.size() - key_.size()]; }
  void add_arc(double weight, Arcs& arcs);
  void carry_ages(std::span<const Write> writes, std::uint64_t* key);
  Age age_after(const Tracked& clock, ClockChange change);
  [[noreturn]] void refuse(int transition, std::string_view reason) const;

  const CompiledModel& compiled_;
  const Exploration& exploration_;
  StateGraph& graph_;
  Executor executor_;
  /// By variable of the model.
  std::vector<BitField> fields_;
  /// Set once a race with a chance of a zero delay is known to last.
  BitField tangible_field_;
  std::vector<int> immediates_;
  std::vector<int> constant_rates_;
  /// Those of a machine with many states are kept apart, by source, so that a state does not ask them all.
  int large_machine_ = -1;
  std::vector<std::vector<int>> rates_by_state_;
  std::vector<int> varying_rates_;
  /// The calendar, and every clock of an untimed graph.
  std::vector<int> untimed_;
  std::vector<Tracked> tracked_;
  std::map<std::vector<double>, int> law_places_;
  std::vector<std::uint64_t> key_;
  Step step_;
  std::vector<Write> undo_;
  bool clocks_read_ = false;
  bool exact_ = true;
};

}  // namespace rel
