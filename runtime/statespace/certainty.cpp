#include "statespace/certainty.h"

#include <algorithm>

#include "model/answer.h"
#include "statespace/slicing.h"
#include "statespace/value_ranges.h"

namespace rel {
namespace {

using ir::MeasureKind;
using Nodes = std::vector<bool>;

/// The encoding of a delay that is the same in every state and runs at full speed; otherwise empty.
std::vector<double> fixed_law(const Instance& instance, int transition) {
  const ir::Transition& source = instance.compiled().transition(transition);
  if (source.trigger != ir::Trigger::After || source.speed != ir::no_expr ||
      instance.compiled().inherits_age[transition] ||
      instance.model().expressions.reads(source.timing, ir::reads_state | ir::reads_time))
    return {};
  std::vector<double> encoding = instance.evaluator().law(source.timing);
  if (Law(encoding.data()).problem()) encoding.clear();
  return encoding;
}

/// What the graph cannot show of a transition's timing.
struct Timing {
  /// It may fire after any time, and never after none.
  bool is_free = false;
  /// It fires sooner or later if nothing else does.
  bool ends = false;
  /// It may be due at the very instant at which its state is entered.
  bool may_be_instant = true;
};

Timing timing_of(const Instance& instance, int index) {
  const ir::Trigger trigger = instance.compiled().transition(index).trigger;
  if (varies_with_time(instance.compiled(), index)) return {.may_be_instant = trigger != ir::Trigger::Rate};
  if (trigger == ir::Trigger::Every) return {.ends = ticks_of(instance, index).period < infinity};
  if (trigger != ir::Trigger::After) return {true, true, false};
  const std::vector<double> encoding = fixed_law(instance, index);
  if (encoding.empty()) return {};
  const Law law(encoding.data());
  const bool has_atoms = !law.atoms().empty();
  const bool ends = law.never() == 0 && law.kind() != ir::LawKind::Drift;
  const bool spans_all = law.lowest() == 0 && law.highest() == infinity && law.edges().size() == 1;
  return {spans_all && ends && !has_atoms, ends, has_atoms};
}

bool any_within(const Nodes& among, const Nodes& set, bool value = true) {
  for (std::size_t node = 0; node < among.size(); ++node) {
    if (among[node] && set[node] == value) return true;
  }
  return false;
}

class GraphAnalysis {
 public:
  GraphAnalysis(const Instance& instance, const ir::Measure& measure, Window window, std::size_t max_states,
                const Control& control)
      : measure_(measure),
        window_(window),
        executor_(instance),
        timings_(instance.compiled().transition_count()) {
    Exploration exploration{influence_on(instance.compiled(), measure), Exploration::Clocks::Untimed};
    for (const int index : exploration.slice.transitions) {
      timings_[index] = timing_of(instance, index);
      is_complete_ &= timings_[index].is_free;
    }
    exploration.max_states = max_states;
    if (is_complete_ && is_first_passage(measure.kind))
      exploration.stops = [&](Executor& executor) { return ends_passage(measure, executor); };
    graph_ = explore(instance, exploration, control);
    edges_ = graph_.edges();
    const std::vector<double> initial = graph_.initial_distribution();
    initial_.assign(initial.begin(), initial.end());
  }

  Certainty run() {
    Nodes holds = where(measure_.subject);
    switch (measure_.kind) {
      case MeasureKind::Reliability:
      case MeasureKind::Unreliability: {
        holds.flip();
        const Certainty failure = of_passage(holds, Nodes(graph_.size()));
        return measure_.kind == MeasureKind::Reliability ? opposite(failure) : failure;
      }
      case MeasureKind::Reach: return of_passage(holds, where(measure_.avoiding));
      case MeasureKind::Until:
        return window_.from > 0 ? of_late_passage(holds, where(measure_.avoiding))
                                : of_passage(holds, where(measure_.avoiding));
      case MeasureKind::Steady:
      case MeasureKind::Operational: return of_long_run(holds);
      default: return of_time(holds);
    }
  }

 private:
  static Certainty opposite(Certainty certainty) {
    if (certainty == Certainty::Never) return Certainty::Sure;
    return certainty == Certainty::Sure ? Certainty::Never : certainty;
  }

  Certainty neither() const { return is_complete_ ? Certainty::Between : Certainty::Unknown; }

  Nodes where(ir::ExprId condition) {
    if (condition == ir::no_expr) return Nodes(graph_.size());
    const std::vector<double> values = graph_.observe(executor_, condition, measure_.span);
    return {values.begin(), values.end()};
  }

  Certainty among(const Nodes& nodes, const Nodes& holds) const {
    if (!any_within(nodes, holds)) return Certainty::Never;
    return any_within(nodes, holds, false) ? neither() : Certainty::Sure;
  }

  Certainty of_time(const Nodes& holds) const {
    if (is_complete_ && window_.to == 0) return among(initial_, holds);
    const bool is_extreme = measure_.kind == MeasureKind::Lowest || measure_.kind == MeasureKind::Highest;
    if (is_complete_ && is_extreme && window_.from == 0) {
      const Certainty bound = measure_.kind == MeasureKind::Lowest ? Certainty::Never : Certainty::Sure;
      if (among(initial_, holds) == bound) return bound;
    }
    return among(Nodes(graph_.size(), true), holds);
  }

  /// Those of the set that are sure to be seen: no clock may take the model out of the set in no time.
  Nodes lasting(Nodes set) const {
    const auto leaves_at_once = [&](NodeId node) {
      bool leaves = false;
      for (std::size_t clock = graph_.clock_starts[node]; clock < graph_.clock_starts[node + 1]; ++clock) {
        if (timings_[graph_.clocks[clock].transition].may_be_instant)
          graph_.outcomes.for_row(clock, [&](NodeId target, double /*chance*/) { leaves |= !set[target]; });
      }
      return leaves;
    };
    const SparseRows incoming = is_complete_ ? SparseRows{} : edges_.incoming();
    std::vector<NodeId> pending;
    for (NodeId node = 0; node < graph_.size() && !is_complete_; ++node) pending.push_back(node);
    while (!pending.empty()) {
      const NodeId node = pending.back();
      pending.pop_back();
      if (!set[node] || !leaves_at_once(node)) continue;
      set[node] = false;
      incoming.for_row(node, [&](NodeId source, double /*weight*/) { pending.push_back(source); });
    }
    return set;
  }

  /// Whether the node has some chance to lead into the set, whichever of its clocks fires first.
  bool leads_into(NodeId node, const Nodes& set) const {
    bool by_rate = false;
    graph_.rates.for_row(node, [&](NodeId target, double /*rate*/) { by_rate |= set[target]; });
    bool all_lead_in = true;
    bool one_ends = false;
    // A rate needs some time, which a clock that may be due at once would not leave it.
    bool has_time = true;
    for (std::size_t clock = graph_.clock_starts[node]; clock < graph_.clock_starts[node + 1]; ++clock) {
      const Timing& timing = timings_[graph_.clocks[clock].transition];
      bool leads_in = false;
      bool stays = false;
      graph_.outcomes.for_row(clock, [&](NodeId target, double /*chance*/) {
        leads_in |= set[target];
        stays |= target == node;
      });
      by_rate |= leads_in && timing.is_free;
      all_lead_in &= leads_in;
      one_ends |= timing.ends;
      has_time &= !timing.may_be_instant || leads_in || stays;
    }
    return (by_rate && has_time) || (all_lead_in && one_ends);
  }

  /// Whether the set is sure to be reached from every node of `from`, which holds all that comes before it.
  bool is_sure_to_reach(Nodes set, const Nodes& from) const {
    const SparseRows incoming = edges_.incoming();
    std::vector<NodeId> pending;
    for (NodeId node = 0; node < graph_.size(); ++node) {
      if (set[node]) pending.push_back(node);
    }
    while (!pending.empty()) {
      const NodeId node = pending.back();
      pending.pop_back();
      incoming.for_row(node, [&](NodeId source, double /*weight*/) {
        if (set[source] || !leads_into(source, set)) return;
        set[source] = true;
        pending.push_back(source);
      });
    }
    return !any_within(from, set, false);
  }

  Certainty of_passage(const Nodes& goals, const Nodes& avoided) const {
    if (is_complete_ && window_.to == 0) return among(initial_, goals);
    Nodes ends = goals;
    Nodes lost = avoided;
    for (std::size_t node = 0; node < ends.size(); ++node) {
      ends[node] = goals[node] || avoided[node];
      lost[node] = avoided[node] && !goals[node];
    }
    const Nodes before_end = reachable(edges_.without_rows(lasting(ends)), initial_);
    if (!any_within(before_end, goals)) return Certainty::Never;
    const Nodes seen = lasting(goals);
    if (!any_within(initial_, seen, false)) return Certainty::Sure;
    const Nodes before_goal = reachable(edges_.without_rows(seen), initial_);
    const bool is_sure =
        window_.to == infinity && !any_within(before_goal, lost) && is_sure_to_reach(seen, before_goal);
    return is_sure ? Certainty::Sure : neither();
  }

  /// The goal counts only from the start of the window, and until then nothing may be avoided.
  Certainty of_late_passage(const Nodes& goals, const Nodes& avoided) const {
    if (!is_complete_) return Certainty::Unknown;
    Nodes waiting = reachable(edges_.without_rows(avoided), initial_);
    const bool may_be_lost = any_within(waiting, avoided);
    for (std::size_t node = 0; node < waiting.size(); ++node) waiting[node] = waiting[node] && !avoided[node];
    const Nodes in_window =
        window_.to > window_.from ? reachable(edges_.without_rows(avoided), waiting) : waiting;
    if (!any_within(in_window, goals)) return Certainty::Never;
    const bool arrives =
        window_.to == infinity ? is_sure_to_reach(goals, waiting) : !any_within(waiting, goals, false);
    return arrives && !may_be_lost ? Certainty::Sure : Certainty::Between;
  }

  Certainty of_long_run(const Nodes& holds) const {
    const SparseRows incoming = edges_.incoming();
    const auto ends_within = [&](Nodes outside) {
      // The nodes that cannot lead out of the set.
      Nodes closed = reachable(incoming, std::move(outside));
      closed.flip();
      return is_sure_to_reach(closed, Nodes(graph_.size(), true));
    };
    if (ends_within(holds)) return Certainty::Never;
    Nodes fails = holds;
    fails.flip();
    if (ends_within(fails)) return Certainty::Sure;
    return neither();
  }

  const ir::Measure& measure_;
  Window window_;
  Executor executor_;
  std::vector<Timing> timings_;
  bool is_complete_ = true;
  StateGraph graph_;
  SparseRows edges_;
  Nodes initial_;
};

/// A condition that has one value throughout needs no graph.
Certainty from_ranges(const Instance& instance, const ir::Measure& measure, Window window) {
  const Slice slice = influence_on(instance.compiled(), measure);
  const bool is_lasting = is_long_run(measure.kind);
  ValueRanges ranges(instance, slice, is_lasting ? infinity : window.to);
  if (is_lasting) ranges.keep_long_run();
  if (measure.kind == MeasureKind::At) window.from = window.to;
  const ir::Interval range =
      is_lasting ? ranges.range(measure.subject) : ranges.range(measure.subject, window);
  if (!range.is_point() || (range.low != 0 && measure.avoiding != ir::no_expr)) return Certainty::Unknown;
  return (range.low != 0) == (measure.kind != MeasureKind::Unreliability) ? Certainty::Sure
                                                                          : Certainty::Never;
}

}  // namespace

bool can_always_fire(const Instance& instance, int transition) {
  const std::vector<double> encoding = fixed_law(instance, transition);
  if (encoding.empty()) return false;
  const double lowest = Law(encoding.data()).lowest();
  return lowest == 0 || (instance.compiled().transition(transition).keeps_age && lowest < infinity);
}

std::size_t states_in_a_glance(const Slice& slice) {
  // A state costs up to the square of the number of transitions.
  constexpr std::size_t most_states = 100'000;
  constexpr std::size_t most_work = 20'000'000;
  const std::size_t width = 1 + slice.transitions.size();
  return std::min(most_states, most_work / (width * width));
}

Certainty certainty_of(const Instance& instance, const ir::Measure& measure, Window window,
                       std::size_t max_states, const Control& control) {
  if (measure.outcome != ir::no_expr) return Certainty::Unknown;
  if (const Certainty certainty = from_ranges(instance, measure, window); is_exact(certainty))
    return certainty;
  if (instance.compiled().reads_time(measure.subject) || instance.compiled().reads_time(measure.avoiding))
    return Certainty::Unknown;
  try {
    return GraphAnalysis(instance, measure, window, max_states, control).run();
  } catch (const NotApplicable&) {
    return Certainty::Unknown;
  } catch (const ModelError&) {
    // The back ends know whether the fault can be reached.
    return Certainty::Unknown;
  }
}

}  // namespace rel
