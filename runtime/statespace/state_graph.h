#pragma once

#include "base/control.h"
#include "diagnostics.h"
#include "model/executor.h"
#include "statespace/state_table.h"

namespace rel {

/// A part of a model that runs by itself. The lists are sorted.
struct Slice {
  std::vector<int> variables;
  std::vector<int> transitions;
  /// Those of its transitions that are a calendar shared with other slices, and whose earnings count
  /// elsewhere.
  std::vector<int> borrowed;

  static Slice whole(const ir::Model& model);
  auto operator<=>(const Slice&) const = default;
};

/// Members of an array that neither the model nor a measure can tell apart, so that it is enough to count
/// them.
struct LumpedParts {
  /// For each member: its variables, in the same order for all, and the transitions that change it alone.
  std::vector<std::vector<int>> variables;
  std::vector<std::vector<int>> transitions;
  /// For each member: the `after` and `every` transitions that it declares, in the same order for all.
  std::vector<std::vector<int>> clocks;
  auto operator<=>(const LumpedParts&) const = default;
};

/// The reachable tangible states, those that last some time, and the ways between them. Vanishing states are
/// folded into the edges.
struct StateGraph {
  /// A transition that can fire in a node, other than at a constant rate.
  struct Clock {
    int transition = 0;
    /// Where its law starts in `law_encodings`. It is -1 for a rate, in an untimed graph, and for a law that
    /// was read in an earlier state.
    int law = -1;
    double speed = 1;
    /// For a transition whose branches vary with time, which of them this is; otherwise -1.
    int branch = -1;
    /// It goes on from the age that it had in the state before.
    bool carried = false;
  };

  Slice slice;
  /// The field of each of the slice's variables.
  std::vector<BitField> fields;
  StateTable states;
  std::vector<Entry> initial;
  /// Constant rates, loops included.
  SparseRows rates;
  /// The clocks of each node, in the order that decides ties, and where each leads.
  std::vector<std::uint32_t> clock_starts{0};
  std::vector<Clock> clocks;
  SparseRows outcomes;
  std::vector<double> law_encodings;
  /// For each node, the clock that was already running when the node was entered, or -1.
  std::vector<int> aged;
  /// For each set of impulses: what a node's rates earn per hour, and what a clock's firing earns.
  /// Empty for a set that nothing here earns.
  std::vector<std::vector<double>> rate_earnings;
  std::vector<std::vector<double>> clock_earnings;
  /// Nodes at which exploration stopped.
  std::vector<bool> stopped;
  /// For each machine of the slice, the states that it was seen in, vanishing ones included.
  std::vector<std::vector<bool>> seen;
  /// For an untimed graph: by transition, the branches that some step takes. One with no choice has one.
  std::vector<std::vector<bool>> taken;
  bool has_zero_delays = false;

  std::size_t size() const { return states.size(); }
  Law law(const Clock& clock) const { return Law(&law_encodings[clock.law]); }
  /// Puts the executor in the node's state.
  void load(std::size_t node, Executor& executor) const;
  /// For people. It leaves the executor in the node's state.
  std::string name(std::size_t node, Executor& executor) const;
  /// The value of a compiled expression in every node.
  std::vector<double> observe(Executor& executor, ir::ExprId id, Span span) const;
  /// Every way from node to node, with no regard to weight.
  SparseRows edges() const;
  std::vector<double> initial_distribution() const;
};

struct Exploration {
  enum class Clocks {
    /// Refuse a state in which a non-exponential clock runs.
    None,
    /// Follow which clocks run on, and refuse a state in which two do.
    Tracked,
    /// Follow which clocks run on, however many.
    Carried,
    /// The same, for a method that knows the ages: a delay of 0 is left to it, and is not folded away.
    Followed,
    /// Let any enabled clock fire. The graph then holds more than the model can do.
    Untimed,
  };

  Slice slice;
  Clocks clocks = Clocks::Tracked;
  /// Transitions that fire at fixed times, sorted. In the graph they may fire in any node that enables them.
  std::vector<int> calendar;
  /// Whether to go no further from the executor's state, but by the calendar, which may pass through it in no
  /// time.
  std::function<bool(Executor&)> stops;
  /// Values that replace the initial ones.
  std::vector<Write> start;
  std::size_t max_states = 0;
  /// Rates that are to be filled in later, sorted. Like those that vary with time, each branch becomes a
  /// clock.
  std::vector<int> open_rates;
  /// In an untimed graph too, a delay that is always infinite leads nowhere.
  bool skips_endless_delays = false;
};

/// Throws `NotApplicable` for a model that no state graph describes, or one with too many states.
StateGraph explore(const Instance& instance, const Exploration& exploration, const Control& control);

/// Throws `TooManyStates`. Edges and wide states take memory too, so the limit on states bounds them as well.
void check_size(const Exploration& exploration, const Control& control, std::size_t states,
                std::size_t entries, std::size_t words);

/// Thrown by `explore` at its limit.
class TooManyStates : public NotApplicable {
 public:
  using NotApplicable::NotApplicable;
};

/// Thrown by `explore` for a fault in a state that the clocks may or may not let the model reach.
class DoubtfulFault : public NotApplicable {
 public:
  explicit DoubtfulFault(const ModelError& error)
      : NotApplicable(std::string("the model may reach a fault (") + error.what() + ")"),
        fault(error.diagnostic()) {}
  Diagnostic fault;
};

/// Whether a transition's rate, guard or branches depend on `time`.
bool varies_with_time(const CompiledModel& compiled, int transition);

}  // namespace rel
