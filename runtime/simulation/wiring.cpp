#include "simulation/wiring.h"

#include <algorithm>

namespace rel::simulation {
namespace {

using ir::Trigger;

bool needs_only_source(const ir::Expressions& expressions, const ir::Transition& transition) {
  if (transition.machine < 0) return false;
  const ir::Node& guard = expressions[transition.guard];
  // A guard of the user's own makes the whole a conjunction.
  return guard.op == ir::Op::Equal || guard.op == ir::Op::Any;
}

bool is_continuous(const ir::Expressions& expressions, ir::ExprId law) {
  const ir::Node& node = expressions[law];
  const auto kind = static_cast<ir::LawKind>(node.index);
  if (node.op == ir::Op::Law && (kind == ir::LawKind::Deterministic || kind == ir::LawKind::Drift))
    return false;
  return std::all_of(node.operands.begin(), node.operands.end(), [&](ir::ExprId operand) {
    return expressions[operand].type != ir::Type::Law || is_continuous(expressions, operand);
  });
}

Wiring::Kind kind_of(const CompiledModel& compiled, const ir::Transition& transition, bool may_bundle) {
  using Kind = Wiring::Kind;
  switch (transition.trigger) {
    case Trigger::Rate:
      if (compiled.reads_time(transition.timing)) return Kind::Varying;
      return may_bundle && !compiled.reads_state(transition.timing) ? Kind::Bundled : Kind::Rate;
    case Trigger::After: return compiled.reads_time(transition.speed) ? Kind::Varying : Kind::Clock;
    case Trigger::Every: return Kind::Tick;
    case Trigger::Immediately: return Kind::Immediate;
    case Trigger::On: break;
  }
  return Kind::Listener;
}

}  // namespace

Wiring::Wiring(const Instance& of, const std::vector<ir::ExprId>& watched, bool bundles)
    : instance(of),
      variables(of.model().variables.size()),
      switching(watched),
      ticks(of.model().transitions.size()) {
  const CompiledModel& compiled = instance.compiled();
  const ir::Expressions& expressions = compiled.model.expressions;
  const auto is_fixed = [&](ir::ExprId id) {
    return !expressions.reads(id, ir::reads_state | ir::reads_time);
  };
  for (std::size_t index = 0; index < variables.size(); ++index) {
    const std::size_t count = compiled.model.variables[index].states.size();
    if (count > 0) variables[index].first_state = static_cast<int>(states.size());
    states.resize(states.size() + count);
  }
  for (const ir::ExprId id : watched) {
    for (const int variable : expressions.leaves(id, ir::Op::Variable)) variables[variable].is_watched = true;
  }

  for (int index = 0; index < compiled.transition_count(); ++index) {
    const ir::Transition& transition = compiled.transition(index);
    Link& link = links.emplace_back();
    link.needs_only_source = needs_only_source(expressions, transition);
    link.kind = kind_of(compiled, transition, bundles && link.needs_only_source);
    link.only_moves = bundles && transition.machine >= 0 && transition.assignments.empty() &&
                      transition.renews.empty() && compiled.listeners[index].empty();
    link.has_fixed_law = is_fixed(transition.timing);
    link.is_continuous = link.kind == Kind::Clock && is_continuous(expressions, transition.timing);
    link.has_fixed_branches =
        std::all_of(transition.branches.begin(), transition.branches.end(),
                    [&](const ir::Branch& branch) { return is_fixed(branch.probability); });
    link.first_cell = cell_count;
    link.first_branch = branch_count;
    if (transition.trigger == Trigger::After) cell_count += expressions[transition.timing].cells;
    if (transition.has_choice) branch_count += static_cast<int>(transition.branches.size());
    if (link.kind == Kind::Tick) ticks[index] = ticks_of(instance, index);
    if (link.kind == Kind::Tick || link.kind == Kind::Listener) continue;

    int& leaf = link.kind == Kind::Bundled ? variables[transition.machine].leaf : link.leaf;
    if (leaf < 0 && (link.kind == Kind::Bundled || link.kind == Kind::Rate)) {
      leaf = static_cast<int>(leaves.size());
      leaves.push_back(link.kind == Kind::Bundled ? ~transition.machine : index);
    }
    for (const int source : transition.sources) {
      State& state = states[variables[transition.machine].first_state + source];
      (link.kind == Kind::Bundled ? state.bundled : state.others).push_back(index);
    }

    const ir::ExprId pace = transition.trigger == Trigger::Rate ? transition.timing : transition.speed;
    std::vector<int> read = expressions.leaves(transition.guard, ir::Op::Variable);
    for (const int variable : expressions.leaves(pace, ir::Op::Variable)) read.push_back(variable);
    std::sort(read.begin(), read.end());
    read.erase(std::unique(read.begin(), read.end()), read.end());
    for (const int variable : read) {
      if (variable != transition.machine) variables[variable].readers.push_back(index);
      if (link.kind == Kind::Varying) variables[variable].varying.push_back(index);
    }
    if (compiled.reads_time(transition.guard) || link.kind == Kind::Varying) {
      timed.push_back(index);
      switching.insert(switching.end(), {transition.guard, pace});
    }
  }
  for (State& state : states) {
    state.first_rate = rate_count;
    rate_count += static_cast<int>(state.bundled.size());
  }
}

}  // namespace rel::simulation
