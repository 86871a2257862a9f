#include "simulation/dependency_graph.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <set>
#include <utility>

#include "diagnostics.h"

namespace rel::simulation {
namespace {

using ir::Trigger;

bool is_fixed(const Instance& instance, ir::ExprId id) {
  return !instance.model().expressions.reads(id, ir::reads_state | ir::reads_time);
}

/// A fault counts only if a history meets it.
template <class Work>
bool succeeds(const Work& work) {
  try {
    work();
    return true;
  } catch (const ModelError&) {
    return false;
  }
}

bool has_law(const ir::Expressions& expressions, ir::ExprId law, ir::LawKind kind) {
  const ir::Node& node = expressions[law];
  return (node.op == ir::Op::Law && static_cast<ir::LawKind>(node.index) == kind) ||
         std::ranges::any_of(node.operands, [&](ir::ExprId operand) {
           return expressions[operand].type == ir::Type::Law && has_law(expressions, operand, kind);
         });
}

DependencyGraph::Kind kind_of(const CompiledModel& compiled, const ir::Transition& transition,
                              bool may_bundle) {
  using Kind = DependencyGraph::Kind;
  switch (transition.trigger) {
    case Trigger::Rate:
      if (compiled.flows(transition.timing)) return Kind::Varying;
      return may_bundle && !compiled.reads_state(transition.timing) && !compiled.reads_time(transition.timing)
                 ? Kind::Bundled
                 : Kind::Rate;
    case Trigger::After: return compiled.flows(transition.speed) ? Kind::Varying : Kind::Clock;
    case Trigger::Every: return Kind::Tick;
    case Trigger::Immediately: return Kind::Immediate;
    case Trigger::Crossing: return Kind::Crossing;
    case Trigger::On: break;
  }
  return Kind::Listener;
}

}  // namespace

bool needs_only_source(const ir::Expressions& expressions, const ir::Transition& transition) {
  if (transition.machine < 0) return false;
  const ir::Node& guard = expressions[transition.guard];
  // A guard of the user's own makes the whole a conjunction.
  return guard.op == ir::Op::Equal || guard.op == ir::Op::Any;
}

bool is_continuous_clock(const CompiledModel& compiled, int transition) {
  const ir::Transition& source = compiled.transition(transition);
  const ir::Expressions& expressions = compiled.model.expressions;
  return source.trigger == Trigger::After && !compiled.reads_time(source.speed) &&
         !has_law(expressions, source.timing, ir::LawKind::Deterministic) &&
         !has_law(expressions, source.timing, ir::LawKind::Drift);
}

DependencyGraph::DependencyGraph(const Instance& of, Watchlist to_watch, Tilt pushes, Shortcuts shortcuts)
    : instance(of),
      watched(std::move(to_watch)),
      ways(of.model()),
      tilt(std::move(pushes)),
      purses(of.model().impulse_sets.size(), -1),
      links(of.model().transitions.size()),
      variables(of.model().variables.size()),
      has_own_streams(shortcuts == Shortcuts::Paired) {
  const CompiledModel& compiled = instance.compiled();
  const ir::Expressions& expressions = compiled.model.expressions;
  const bool may_shortcut = shortcuts != Shortcuts::None;
  for (std::size_t index = 0; index < variables.size(); ++index) {
    const std::size_t count = compiled.model.variables[index].states.size();
    if (count > 0) variables[index].first_state = static_cast<int>(states.size());
    states.resize(states.size() + count);
  }
  if (may_shortcut) {
    for (const ir::ExprId id : compiled.totals) add_total(id);
  }
  for (int subject = 0; subject < std::ssize(watched.subjects); ++subject) add_watcher(subject);
  for (int purse = 0; purse < std::ssize(watched.impulse_sets); ++purse)
    purses[watched.impulse_sets[purse]] = purse;
  const auto pushes_any = [&](int first, int end) {
    return tilt.lower_bound(first) != tilt.lower_bound(end);
  };
  form_lines();
  Executor executor(instance);
  std::map<std::vector<double>, int> stocks;
  for (int index = 0; index < compiled.transition_count(); ++index) {
    const ir::Transition& transition = compiled.transition(index);
    Link& link = links[index];
    link.needs_only_source = needs_only_source(expressions, transition);
    link.way = ways.branch(index);
    link.law_way = ways.law(index);
    link.is_pushed = tilt.contains(ways.hazard(index));
    link.has_pushed_branches = pushes_any(ways.branch(index), ways.law(index));
    link.draws_by_ways = pushes_any(ways.law(index), ways.end(index)) ||
                         (transition.trigger == Trigger::After &&
                          has_law(expressions, transition.timing, ir::LawKind::Mixture));
    link.earns = std::ranges::any_of(compiled.earnings[index],
                                     [&](const auto& earning) { return purses[earning.set] >= 0; });
    link.kind = kind_of(compiled, transition, may_shortcut && link.needs_only_source && !link.is_pushed);
    link.is_continuous = is_continuous_clock(compiled, index);
    copy_step(index);
    if (transition.trigger == Trigger::After) store_law(index, executor);
    if (link.kind == Kind::Bundled && has_own_streams) clock_rate(index, executor);
    if (link.has_fixed_law && !link.draws_by_ways && !link.inherits_age && shortcuts == Shortcuts::All)
      stock_law(index, stocks);
    if (transition.has_choice) store_branches(index, executor);
    if (link.kind == Kind::Tick) {
      link.law_start = static_cast<int>(ticks.size());
      ticks.push_back({index, ticks_of(instance, index)});
    } else if (link.kind == Kind::Crossing) {
      connect_crossing(index);
    } else if (link.kind != Kind::Listener) {
      connect(index);
    }
  }
  for (State& state : states) store_bundle(state, executor);
  lay_out();
}

void DependencyGraph::lay_out() {
  has_ties = !switching.empty() || std::ranges::any_of(links, [](const Link& link) {
    return link.kind == Kind::Tick || link.kind == Kind::Crossing ||
           (link.has_clock() && !link.is_continuous);
  });
  // By machine: its slots, each with the states in which it is taken.
  std::map<int, std::vector<std::pair<int, std::uint64_t>>> shared;
  for (const int index : instance.compiled().firing_order) {
    Link& link = links[index];
    if (link.kind == Kind::Immediate) {
      link.slot = static_cast<int>(lines[link.line].members.size());
      lines[link.line].members.push_back(index);
    } else if (link.has_clock() && !has_ties && link.needs_only_source && link.sources != 0) {
      auto& slots = shared[link.machine];
      const auto is_free = [&](const auto& slot) { return (slot.second & link.sources) == 0; };
      if (std::ranges::none_of(slots, is_free)) slots.emplace_back(slot_count++, 0);
      auto& [slot, taken] = *std::ranges::find_if(slots, is_free);
      link.slot = slot;
      taken |= link.sources;
    } else if (link.has_clock() || link.kind == Kind::Tick || link.kind == Kind::Crossing) {
      link.slot = slot_count++;
    }
  }
  touched = BitSet(watched.subjects.size(), word_count);
  stale_leaves = BitSet(leaves.size(), word_count);
  for (Line& line : lines) line.ready = BitSet(line.members.size(), word_count);
  for (Total& total : totals) total.word = word_count++;
}

void DependencyGraph::clock_rate(int index, Executor& executor) {
  double rate = 0;
  if (!succeeds([&] { rate = executor.rate(index); }) || rate == 0) return;
  Link& link = links[index];
  link.kind = Kind::Clock;
  link.is_continuous = link.has_fixed_law = true;
  link.keeps_age = link.has_speed = false;
  link.law_start = static_cast<int>(fixed_laws.size());
  fixed_laws.insert(fixed_laws.end(),
                    {static_cast<double>(ir::LawKind::Exponential), ir::law_header_size + 1, rate});
}

void DependencyGraph::stock_law(int index, std::map<std::vector<double>, int>& stocks) {
  Link& link = links[index];
  const Law law(&fixed_laws[link.law_start]);
  const bool is_lognormal = law.kind() == ir::LawKind::Lognormal;
  if (!is_lognormal && law.kind() != ir::LawKind::Weibull && law.kind() != ir::LawKind::Gamma) return;
  std::vector<double> unit(law.encoding(), law.encoding() + ir::law_header_size + 2);
  link.scale = std::exchange(unit[ir::law_header_size + (is_lognormal ? 0 : 1)], 1);
  const auto [known, is_new] = stocks.try_emplace(unit, static_cast<int>(stocked_laws.size()));
  if (is_new) stocked_laws.push_back(unit);
  link.stock = known->second;
}

void DependencyGraph::connect(int index) {
  const CompiledModel& compiled = instance.compiled();
  const ir::Transition& transition = compiled.transition(index);
  Link& link = links[index];
  const bool is_bundled = link.kind == Kind::Bundled;
  if (link.kind == Kind::Rate) {
    link.leaf = static_cast<int>(leaves.size());
    leaves.push_back({.is_bundle = false, .owner = index});
  } else if (is_bundled && variables[transition.machine].leaf < 0) {
    variables[transition.machine].leaf = static_cast<int>(leaves.size());
    leaves.push_back({.is_bundle = true, .owner = transition.machine});
  }
  for (const int source : transition.sources) {
    State& state = states[variables[transition.machine].first_state + source];
    (is_bundled ? state.bundled : state.others).push_back(index);
  }
  if (link.line == 0) add_reader(index, {transition.guard, pace_of(transition)});
  if (compiled.reads_time(transition.guard) || compiled.reads_time(pace_of(transition))) {
    timed.push_back(index);
    switching.insert(switching.end(), {transition.guard, pace_of(transition)});
  }
}

void DependencyGraph::connect_crossing(int index) {
  const ir::ExprId rate = instance.compiled().transition(index).timing;
  for_each_read(
      {rate}, [&](int variable) { variables[variable].crossings.push_back(index); }, nullptr);
  if (!instance.compiled().reads_time(rate)) return;
  timed.push_back(index);
  switching.push_back(rate);
}

void DependencyGraph::store_law(int index, Executor& executor) {
  Link& link = links[index];
  std::vector<double> encoding(executor.law_size(index));
  link.has_fixed_law = is_fixed(instance, instance.compiled().transition(index).timing) &&
                       succeeds([&] { executor.law(index, encoding.data()); });
  if (link.has_fixed_law) {
    link.law_start = static_cast<int>(fixed_laws.size());
    fixed_laws.insert(fixed_laws.end(), encoding.begin(), encoding.end());
  } else {
    link.law_start = varying_law_size;
    varying_law_size += static_cast<int>(encoding.size());
  }
}

void DependencyGraph::store_branches(int index, Executor& executor) {
  const auto is_fixed_branch = [&](const ir::Branch& branch) {
    return is_fixed(instance, branch.probability);
  };
  if (!std::ranges::all_of(instance.compiled().transition(index).branches, is_fixed_branch)) return;
  links[index].first_branch = static_cast<int>(cumulative_chances.size());
  links[index].has_fixed_branches = succeeds([&] {
    const std::span<const double> chances = executor.branch_probabilities(index);
    std::partial_sum(chances.begin(), chances.end(), std::back_inserter(cumulative_chances));
  });
}

void DependencyGraph::store_bundle(State& state, Executor& executor) {
  state.first_rate = static_cast<int>(cumulative_rates.size());
  double sum = 0;
  for (const int transition : state.bundled) {
    if (!succeeds([&] { sum += executor.rate(transition); })) {
      state.invalid_rate = transition;
      return;
    }
    cumulative_rates.push_back(sum);
  }
}

void DependencyGraph::add_total(ir::ExprId id) {
  const ir::Model& model = instance.model();
  std::vector<std::int32_t> state(variables.size());
  ir::Evaluator evaluator = instance.evaluator();
  evaluator.state = state.data();
  const auto states_with_one = [&](ir::ExprId term, int machine) {
    const std::size_t count = model.variables[machine].states.size();
    std::uint64_t bits = 0;
    for (std::size_t i = 0; i < count && count <= 64; ++i) {
      state[machine] = static_cast<std::int32_t>(i);
      const double value = evaluator.value(term);
      if (value != 0 && value != 1) return std::uint64_t{0};
      bits |= static_cast<std::uint64_t>(value) << i;
    }
    return bits;
  };
  int place = 0;
  bool is_counted = true;
  for (const ir::ExprId term : model.expressions[id].operands) {
    const std::vector<int> read = model.expressions.leaves(term, ir::Op::Variable);
    for (const int variable : read)
      variables[variable].terms.push_back(
          {static_cast<int>(totals.size()), place, read.size() == 1 ? states_with_one(term, variable) : 0});
    is_counted &= read.size() == 1 && variables[read[0]].terms.back().states != 0;
    ++place;
  }
  totals.push_back({.id = id, .is_counted = is_counted});
}

void DependencyGraph::copy_step(int index) {
  const CompiledModel& compiled = instance.compiled();
  const ir::Expressions& expressions = compiled.model.expressions;
  const ir::Transition& transition = compiled.transition(index);
  Link& link = links[index];
  link.has_choice = transition.has_choice;
  link.has_listeners = !compiled.listeners[index].empty();
  link.inherits_age = compiled.inherits_age[index];
  link.moves_levels = !transition.fills.empty() || transition.trigger == Trigger::Crossing;
  link.passes_on_age =
      !transition.rejuvenations.empty() ||
      std::ranges::any_of(transition.renews, [&](int clock) { return compiled.inherits_age[clock]; });
  link.machine = transition.machine;
  link.keeps_age = transition.keeps_age;
  link.has_speed = transition.speed != ir::no_expr && !expressions.is_constant(transition.speed, 1);
  if (transition.machine < 0 || compiled.model.variables[link.machine].states.size() > BitSet::width) return;
  for (const int source : transition.sources) link.sources |= std::uint64_t{1} << source;
}

void DependencyGraph::form_lines() {
  // A line is asked after every step, which pays only if it spares many guards.
  constexpr std::size_t shortest_line = 8;
  const ir::Model& model = instance.model();
  std::map<ir::ExprId, std::vector<int>> by_guard;
  for (int index = 0; index < std::ssize(links); ++index) {
    const ir::Transition& transition = model.transitions[index];
    const ir::Node& guard = model.expressions[transition.guard];
    if (transition.trigger == Trigger::Immediately && transition.machine >= 0 && guard.op == ir::Op::All &&
        guard.operands.size() == 2 && !model.expressions.reads(transition.guard, ir::reads_time))
      by_guard[guard.operands[1]].push_back(index);
  }
  for (const auto& [guard, waiting] : by_guard) {
    if (waiting.size() < shortest_line) continue;
    for (const int index : waiting) links[index].line = static_cast<int>(lines.size());
    lines.push_back({guard});
  }
}

void DependencyGraph::for_each_read(const std::vector<ir::ExprId>& roots,
                                    const std::function<void(int)>& on_variable,
                                    const std::function<void(Total&)>& on_total) {
  const ir::Expressions& expressions = instance.model().expressions;
  std::vector<ir::ExprId> pending = roots;
  std::set<ir::ExprId> seen;
  while (!pending.empty()) {
    const ir::ExprId id = pending.back();
    pending.pop_back();
    if (!expressions.reads(id, ir::reads_state) || !seen.insert(id).second) continue;
    const ir::Node& node = expressions[id];
    const auto total = std::ranges::lower_bound(totals, id, {}, &Total::id);
    if (total != totals.end() && total->id == id && on_total) {
      on_total(*total);
    } else if (node.op == ir::Op::Variable) {
      on_variable(node.index);
    } else {
      pending.insert(pending.end(), node.operands.begin(), node.operands.end());
    }
  }
}

void DependencyGraph::add_reader(int index, const std::vector<ir::ExprId>& roots) {
  const bool varies = links[index].kind == Kind::Varying;
  const auto on_variable = [&](int variable) {
    if (variable != links[index].machine) variables[variable].readers.push_back(index);
    if (varies) variables[variable].varying.push_back(index);
  };
  if (varies) return for_each_read(roots, on_variable, nullptr);
  for_each_read(roots, on_variable, [&](Total& total) { total.readers.push_back(index); });
}

void DependencyGraph::add_watcher(int subject) {
  const ir::ExprId id = watched.subjects[subject].id;
  if (instance.compiled().reads_time(id)) switching.push_back(id);
  if (instance.compiled().flows(id)) return;
  if (instance.compiled().reads_time(id)) timed_subjects.push_back(subject);
  for_each_read(
      {id}, [&](int variable) { variables[variable].watchers.push_back(subject); },
      [&](Total& total) { total.watchers.push_back(subject); });
}

}  // namespace rel::simulation
