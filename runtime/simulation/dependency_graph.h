#pragma once

#include "model/executor.h"
#include "simulation/bit_set.h"
#include "simulation/watchlist.h"
#include "simulation/ways.h"

namespace rel::simulation {

/// A rate's intensity, or a clock's speed.
inline ir::ExprId pace_of(const ir::Transition& transition) {
  return transition.trigger == ir::Trigger::Rate ? transition.timing : transition.speed;
}

/// Whether it is enabled exactly while its machine is in a source state.
bool needs_only_source(const ir::Expressions& expressions, const ir::Transition& transition);

/// An `after` transition whose hazard follows from its age.
bool is_continuous_clock(const CompiledModel& compiled, int transition);

/// Which transitions an event can touch, so that a step looks at no others; and what follows from the
/// parameters alone. It never changes, and threads share it.
///
/// Invariant: a transition whose guard or pace reads a variable is among that variable's readers, those of a
/// total over it, or the ways out of its own machine's states; or it waits in a line.
struct DependencyGraph {
  enum class Kind : std::uint8_t {
    /// A rate that follows from its machine's state alone. Those of one state share a leaf of the tree of
    /// rates.
    Bundled,
    Rate,
    Clock,
    /// A clock or rate whose pace flows with `time` or with a level.
    Varying,
    Tick,
    Immediate,
    Listener,
    Crossing,
  };

  /// It repeats what most steps need of the transition, since a large model is held up by every further place
  /// in memory that a step reads.
  struct alignas(64) Link {
    Kind kind = Kind::Rate;
    /// It is enabled exactly while its machine is in a source state.
    bool needs_only_source : 1 = false;
    /// Its law is in `fixed_laws`. One that is invalid is left out, to be reported if its clock ever starts.
    bool has_fixed_law : 1 = false;
    /// A clock whose law has no atoms.
    bool is_continuous : 1 = false;
    /// Likewise for `cumulative_chances`.
    bool has_fixed_branches : 1 = false;
    bool keeps_age : 1 = false;
    bool has_speed : 1 = false;
    /// Its hazard is pushed; its branches are; its delays are drawn by `Forcing`, which counts components.
    bool is_pushed : 1 = false;
    bool has_pushed_branches : 1 = false;
    bool draws_by_ways : 1 = false;
    bool earns : 1 = false;
    bool has_choice : 1 = false;
    bool has_listeners : 1 = false;
    bool inherits_age : 1 = false;
    /// It is a crossing, or sets a level.
    bool moves_levels : 1 = false;
    /// It renews a clock by a share, or one that others do.
    bool passes_on_age : 1 = false;
    /// Those of its first branch and of its law.
    int way = 0;
    int law_way = 0;
    int leaf = -1;
    /// Where its law's encoding, and its branches' cumulative chances, are kept. For a tick the first is its
    /// place among `ticks`.
    int law_start = 0;
    int first_branch = 0;
    /// For an immediate transition.
    int line = 0;
    /// Its place in that line, or in the queue of clocks. Both follow the order that decides ties.
    /// Where there are none, clocks of one machine that never run together share a slot.
    int slot = 0;
    int machine = -1;
    /// For a law that is a multiple of one in `stocked_laws`: which one, and that multiple.
    int stock = -1;
    double scale = 1;
    /// A bit for each source state; 0 if the machine has too many.
    std::uint64_t sources = 0;

    int tick() const { return law_start; }
    bool has_clock() const { return kind == Kind::Clock || kind == Kind::Varying; }
  };
  static_assert(sizeof(Link) == 64, "a link is one cache line");

  /// A leaf of the tree of rates: one transition, or the bundle of the state that a machine is in.
  struct Leaf {
    bool is_bundle;
    /// The machine's variable, or the transition.
    int owner;
  };

  struct Tick {
    int transition;
    Ticks times;
  };

  struct State {
    /// The transitions that leave this state of a machine.
    std::vector<int> bundled;
    std::vector<int> others;
    /// Where the bundle starts in `cumulative_rates`.
    int first_rate = 0;
    /// A transition of the bundle to report, if the machine ever stays in this state.
    std::optional<int> invalid_rate;
  };

  /// An operand of a total.
  struct Term {
    int total;
    int place;
    /// If it is 1 in some states of one machine and 0 in the others, a bit for each of those; otherwise 0.
    std::uint64_t states = 0;
  };

  struct Variable {
    /// Transitions of other machines whose guard, rate or speed reads it.
    std::vector<int> readers;
    /// The clocks of kind Varying whose progress must be brought up to date before it changes.
    std::vector<int> varying;
    /// Those of the levels whose rates read it.
    std::vector<int> crossings;
    /// The terms that read it.
    std::vector<Term> terms;
    int first_state = -1;
    /// The watched subjects that read it, other than through a total.
    std::vector<int> watchers;
    int leaf = -1;
  };

  /// One of the model's totals. To those who read it, it is like a variable.
  struct Total {
    ir::ExprId id;
    std::vector<int> readers;
    std::vector<int> watchers;
    /// All its terms have `states`, so it is kept as a count in this word.
    bool is_counted = false;
    std::size_t word = 0;
  };

  /// Immediate transitions. In any line but the first, all have this guard besides their source states.
  struct Line {
    ir::ExprId guard = ir::no_expr;
    std::vector<int> members;
    BitSet ready;
  };

  /// If it `is_paired`, each transition draws from a stream of its own, and a fixed rate is a clock.
  DependencyGraph(const Instance& of, Watchlist to_watch, Tilt pushes, bool is_paired = false)
      : DependencyGraph(of, std::move(to_watch), std::move(pushes),
                        is_paired ? Shortcuts::Paired : Shortcuts::All) {}

  /// What a total that is a count gains when a term's machine moves.
  std::int64_t gain_of(const Term& term, int from, int to) const {
    const auto gain =
        static_cast<std::int64_t>(term.states >> to & 1) - static_cast<std::int64_t>(term.states >> from & 1);
    return instance.model().expressions[totals[term.total].id].op == ir::Op::All ? -gain : gain;
  }

  const Instance& instance;
  const Watchlist watched;
  const Ways ways;
  const Tilt tilt;
  /// By set of impulses: its place in the watchlist, or -1.
  std::vector<int> purses;
  std::vector<Link> links;
  std::vector<State> states;
  std::vector<Variable> variables;
  std::vector<Total> totals;
  std::vector<Line> lines{1};
  /// In the queue of clocks.
  int slot_count = 0;
  /// Whether two clocks can be due at once.
  bool has_ties = false;
  const bool has_own_streams;
  /// A simulator has so many words, for the lines, the counts and these sets.
  std::size_t word_count = 0;
  BitSet stale_leaves;
  BitSet touched;
  std::vector<Leaf> leaves;
  /// Transitions to look at again when a condition on `time` switches, and all expressions that can switch.
  std::vector<int> timed;
  std::vector<ir::ExprId> switching;
  std::vector<int> timed_subjects;
  std::vector<Tick> ticks;
  std::vector<double> fixed_laws;
  /// Laws of scale 1, whose delays are drawn ahead in batches.
  std::vector<std::vector<double>> stocked_laws;
  /// The room that the other laws need.
  int varying_law_size = 0;
  std::vector<double> cumulative_chances;
  std::vector<double> cumulative_rates;

 protected:
  enum class Shortcuts { All, Paired, None };
  DependencyGraph(const Instance& of, Watchlist to_watch, Tilt pushes, Shortcuts shortcuts);

 private:
  /// Many parts that wait for one thing, such as a crew, form a line; only the first in it need ask.
  void form_lines();
  void add_total(ir::ExprId id);
  void copy_step(int index);
  void clock_rate(int index, Executor& executor);
  void stock_law(int index, std::map<std::vector<double>, int>& stocks);
  void lay_out();
  void connect(int index);
  void connect_crossing(int index);
  void store_law(int index, Executor& executor);
  void store_branches(int index, Executor& executor);
  void store_bundle(State& state, Executor& executor);
  void add_reader(int index, const std::vector<ir::ExprId>& roots);
  void add_watcher(int subject);
  /// Visits the variables that the roots read, and the totals if `on_total` is given.
  void for_each_read(const std::vector<ir::ExprId>& roots, const std::function<void(int)>& on_variable,
                     const std::function<void(Total&)>& on_total);
};

/// With no bundles, totals or stocks: each transition keeps its own rate, and a history can be copied.
struct PlainDependencyGraph : DependencyGraph {
  PlainDependencyGraph(const Instance& of, Watchlist to_watch, Tilt pushes = {})
      : DependencyGraph(of, std::move(to_watch), std::move(pushes), Shortcuts::None) {}
};

}  // namespace rel::simulation
