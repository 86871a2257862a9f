#include "simulation/compiled_steps.h"

#include <set>
#include <utility>

#include "model/clock_rules.h"
#include "model/time_switches.h"

namespace rel::simulation {
namespace {

using Code = jit::Instruction::Kind;
using LinkKind = DependencyGraph::Kind;

/// A longer list of readers is walked by the simulator, so that the code of an array stays linear in its
/// size.
constexpr std::size_t most_inlined = 12;
constexpr std::size_t most_steps_of_transition = 64;

/// Writes the routine of one step.
class StepWriter {
 public:
  struct Move {
    int transition;
    /// -1 if it has no machine.
    int from;
    int branch;
  };

  StepWriter(const DependencyGraph& dependencies, const CompiledSteps::Procedures& procedures)
      : dependencies_(dependencies), compiled_(dependencies.instance.compiled()), procedures_(procedures) {}

  /// Empty if the step must take the general way.
  jit::Routine write(const std::vector<Move>& step) {
    if (!list_changes(step)) return {};
    for (const Move& move : step) hold_values(move.transition);
    for (const Move& move : step)
      for_each_purse(move.transition,
                     [&](int /*purse*/, ir::ExprId amount) { add(Code::HoldAmount, {}, amount); });
    add(Code::Commit);
    for (const Change& change : changes_)
      add(change.to < 0 ? Code::Write : Code::Set, {change.variable, change.to});
    for (const Move& move : step) {
      for_each_purse(move.transition, [&](int purse, ir::ExprId /*amount*/) { add(Code::Earn, {purse}); });
      for_each_restart(compiled_, move.transition, [&](int clock) {
        if (dependencies_.links[clock].has_clock()) call(procedures_.discard_clock, clock);
        restarted_.insert(clock);
      });
    }
    for (const auto& [total, gain] : gains_) {
      if (gain != 0) add(Code::Add, {static_cast<std::int64_t>(dependencies_.totals[total].word), gain});
    }
    bool moves_levels = false;
    for (const Change& change : changes_) {
      if (dependencies_.variables[change.variable].crossings.empty()) continue;
      call(procedures_.notice_for_levels, change.variable);
      moves_levels = true;
    }
    if (moves_levels) call(procedures_.update_levels, 0);
    for (const Change& change : changes_) spread(change);
    for (const auto& [total, gain] : gains_) spread_total(total, gain);
    for (const Move& move : step)
      for_each_restart(compiled_, move.transition, [&](int clock) { refresh(clock); });
    if (moves_levels) call(procedures_.spread_levels, 0);
    return std::move(routine_);
  }

 private:
  struct Change {
    int variable;
    /// The states of a machine; -1 for another variable.
    int from = -1;
    int to = -1;
  };

  void add(Code kind, std::array<std::int64_t, 3> numbers = {}, ir::ExprId value = ir::no_expr) {
    routine_.push_back({kind, numbers, value});
  }
  void call(jit::Procedure procedure, int argument, bool condition = false, ir::ExprId guard = ir::no_expr) {
    add(Code::Call, {std::bit_cast<std::int64_t>(procedure), argument, condition ? 1 : 0}, guard);
  }
  void change_bits(Code kind, BitSet::Place place, ir::ExprId condition = ir::no_expr) {
    add(kind, {static_cast<std::int64_t>(place.word), std::bit_cast<std::int64_t>(place.bit)}, condition);
  }
  void put(const BitSet& set, int number, std::optional<bool> is_in, ir::ExprId condition = ir::no_expr) {
    change_bits(!is_in   ? Code::PutBits
                : *is_in ? Code::SetBits
                         : Code::ClearBits,
                set.place_of(number), is_in ? ir::no_expr : condition);
    if (is_in != false && !set.is_small()) change_bits(Code::SetBits, set.summary_of(number));
  }

  template <class Visit>
  void for_each_purse(int transition, const Visit& visit) {
    for (const CompiledModel::Earning& earning : compiled_.earnings[transition]) {
      if (dependencies_.purses[earning.set] >= 0) visit(dependencies_.purses[earning.set], earning.amount);
    }
  }

  /// Gives false for a step that writes a variable twice, or one that a varying pace or a total of
  /// real terms reads; and for one that sets a level or passes on an age.
  bool list_changes(const std::vector<Move>& step) {
    std::set<int> written;
    for (const Move& move : step) {
      const ir::Transition& transition = compiled_.transition(move.transition);
      if (dependencies_.links[move.transition].moves_levels ||
          dependencies_.links[move.transition].passes_on_age)
        return false;
      if (transition.machine >= 0) {
        const int to = transition.branches[move.branch].target;
        if (!written.insert(transition.machine).second) return false;
        if (to != move.from) changes_.push_back({transition.machine, move.from, to});
        machines_[transition.machine] = {transition.machine, move.from, to};
      }
      for (const ir::Assignment& assignment : transition.assignments) {
        if (!written.insert(assignment.variable).second) return false;
        changes_.push_back({assignment.variable});
      }
    }
    for (const Change& change : changes_) {
      const DependencyGraph::Variable& variable = dependencies_.variables[change.variable];
      if (!variable.varying.empty()) return false;
      for (const DependencyGraph::Term& term : variable.terms) {
        if (!dependencies_.totals[term.total].is_counted) return false;
        gains_[term.total] += dependencies_.gain_of(term, change.from, change.to);
      }
    }
    return true;
  }

  void hold_values(int transition) {
    for (const ir::Assignment& assignment : compiled_.transition(transition).assignments) {
      const ir::Variable& variable = compiled_.model.variables[assignment.variable];
      add(assignment.adds ? Code::HoldSum : Code::HoldValue,
          {assignment.variable, variable.low, variable.high}, assignment.value);
    }
  }

  void touch(const std::vector<int>& subjects) {
    std::map<std::size_t, std::uint64_t> words;
    for (const int subject : subjects) {
      const BitSet& touched = dependencies_.touched;
      words[touched.place_of(subject).word] |= touched.place_of(subject).bit;
      if (!touched.is_small()) words[touched.summary_of(subject).word] |= touched.summary_of(subject).bit;
    }
    for (const auto& [word, bits] : words) change_bits(Code::SetBits, {word, bits});
  }

  void spread(const Change& change) {
    const DependencyGraph::Variable& variable = dependencies_.variables[change.variable];
    is_conditional_ = change.to < 0;
    if (is_conditional_) add(Code::IfChanged);
    touch(variable.watchers);
    if (variable.first_state >= 0) {
      if (variable.leaf >= 0) put(dependencies_.stale_leaves, variable.leaf, true);
      for (const int state : {change.from, change.to}) {
        for (const int transition : dependencies_.states[variable.first_state + state].others)
          refresh(transition);
      }
    }
    refresh_all(variable.readers, procedures_.refresh_readers, change.variable);
    if (std::exchange(is_conditional_, false)) add(Code::End);
  }

  void spread_total(int index, std::int64_t gain) {
    const DependencyGraph::Total& total = dependencies_.totals[index];
    if (gain == 0 || (total.readers.empty() && total.watchers.empty())) return;
    is_conditional_ = compiled_.model.expressions[total.id].op != ir::Op::Sum;
    if (is_conditional_) add(Code::IfCrossed, {static_cast<std::int64_t>(total.word), gain});
    refresh_all(total.readers, procedures_.refresh_total_readers, index);
    touch(total.watchers);
    if (std::exchange(is_conditional_, false)) add(Code::End);
  }

  void refresh_all(const std::vector<int>& readers, jit::Procedure walk, int list) {
    if (readers.size() > most_inlined) {
      has_walked_ = true;
      return call(walk, list);
    }
    for (const int transition : readers) refresh(transition);
  }

  /// As `Simulator::refresh`.
  void refresh(int index) {
    if (settled_.contains(index)) return;
    const bool is_first = seen_.insert(index).second && !has_walked_;
    if (!is_conditional_) settled_.insert(index);
    const DependencyGraph::Link& link = dependencies_.links[index];
    const ir::Transition& transition = compiled_.transition(index);
    const auto machine = machines_.find(link.machine);
    const auto is_source = [&](int state) { return std::ranges::count(transition.sources, state) > 0; };
    const bool is_known = machine != machines_.end() &&
                          (link.needs_only_source || link.line > 0 || !is_source(machine->second.to));
    const std::optional<bool> is_enabled =
        is_known ? std::optional(is_source(machine->second.to)) : std::nullopt;
    if (link.is_pushed || link.kind == LinkKind::Varying || (link.line > 0 && !is_known))
      return call(procedures_.refresh, index);
    if (link.kind == LinkKind::Rate) return put(dependencies_.stale_leaves, link.leaf, true);
    if (link.kind == LinkKind::Immediate)
      return put(dependencies_.lines[link.line].ready, link.slot, is_enabled, transition.guard);
    if (link.kind != LinkKind::Clock) return;
    if (is_known && is_first && link.needs_only_source) {
      switch (clock_change({.restarts = restarted_.contains(index),
                            .was_enabled = is_source(machine->second.from),
                            .is_enabled = *is_enabled,
                            .keeps_age = link.keeps_age,
                            .changes_speed = link.has_speed})) {
        case ClockChange::Keep: return;
        case ClockChange::Start: {
          const bool is_plain = link.stock >= 0 && !link.has_speed && !dependencies_.has_ties;
          return call(is_plain ? procedures_.start_clock_plainly : procedures_.start_clock, index);
        }
        case ClockChange::Discard:
          return restarted_.contains(index) ? void() : call(procedures_.discard_clock, index);
        default: break;
      }
    }
    call(procedures_.refresh_clock, index, is_enabled.value_or(false),
         is_known ? ir::no_expr : transition.guard);
  }

  const DependencyGraph& dependencies_;
  const CompiledModel& compiled_;
  const CompiledSteps::Procedures& procedures_;
  jit::Routine routine_;
  std::vector<Change> changes_;
  std::map<int, Change> machines_;
  /// By total.
  std::map<int, std::int64_t> gains_;
  std::set<int> restarted_;
  /// The transitions that may have been refreshed, and those that surely have.
  std::set<int> seen_;
  std::set<int> settled_;
  bool has_walked_ = false;
  bool is_conditional_ = false;
};

}  // namespace

CompiledSteps::CompiledSteps(const DependencyGraph& dependencies, const Procedures& procedures)
    : entries_(dependencies.links.size()) {
  const CompiledModel& compiled = dependencies.instance.compiled();
  std::vector<jit::Routine> routines;
  for (const Watchlist::Subject& subject : dependencies.watched.subjects)
    routines.push_back({{Code::Return, {}, subject.id}});
  // Every change must then be told to the search for the next switch.
  const bool has_moving_switches = TimeSwitches(dependencies.instance, dependencies.switching).reads_state();
  for (int index = 0; index < compiled.transition_count() && !has_moving_switches; ++index) {
    const ir::Transition& transition = compiled.transition(index);
    const std::vector<int>& listeners = compiled.listeners[index];
    const std::vector<int> sources = transition.machine < 0 ? std::vector{-1} : transition.sources;
    const int branches = Ways::branch_count(transition);
    if (transition.trigger == ir::Trigger::On ||
        sources.size() * branches * (listeners.size() + 1) > most_steps_of_transition)
      continue;
    const auto by_branch = static_cast<std::int16_t>(listeners.size() + 1);
    entries_[index] = {{},
                       dependencies.links[index].way,
                       static_cast<int>(routines.size()),
                       static_cast<std::int16_t>(branches * by_branch),
                       by_branch};
    for (const int source : sources) {
      for (int branch = 0; branch < branches; ++branch) {
        routines.push_back(StepWriter(dependencies, procedures).write({{index, source, branch}}));
        for (const int listener : listeners) {
          const ir::Transition& joined = compiled.transition(listener);
          const bool is_plain = !joined.has_choice && joined.sources.size() <= 1;
          const StepWriter::Move move{listener, joined.machine < 0 ? -1 : joined.sources[0], 0};
          routines.push_back(is_plain
                                 ? StepWriter(dependencies, procedures).write({{index, source, branch}, move})
                                 : jit::Routine{});
        }
      }
    }
  }
  std::map<ir::ExprId, std::int64_t> counted;
  for (const DependencyGraph::Total& total : dependencies.totals) {
    if (total.is_counted) counted[total.id] = static_cast<std::int64_t>(total.word);
  }
  const std::scoped_lock lock(compiled.routine_mutex);
  routines_.emplace(compiled.model.expressions, compiled.kernels, routines, counted,
                    compiled.model.parameters.size(), law_host(), compiled.routine_cache,
                    compiled.model.main_source->limits());
  for (int index = 0; index < compiled.transition_count(); ++index) {
    Entry& entry = entries_[index];
    if (entry.by_source == 1 && compiled.transition(index).sources.size() <= 1 &&
        !dependencies.links[index].is_pushed)
      entry.only = step(entry, 0, 0, 0);
  }
}

}  // namespace rel::simulation
