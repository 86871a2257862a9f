#include "simulation/time_scales.h"

#include <boost/container/small_vector.hpp>

#include "diagnostics.h"
#include "ir/interval.h"
#include "simulation/replicator.h"
#include "simulation/sampling.h"

namespace rel::simulation {

using ir::Trigger;

// The mean of a skewed law says too little of how long it takes to forget the start. For an exponential law,
// both these quantiles give about the mean.
double typical_delay(Law law) {
  constexpr double middling = 0.6;
  constexpr double late = 0.999;
  constexpr double means_to_late = 7;
  const double mean = law.mean();
  const double ending = 1 - law.never();
  return std::max(mean < infinity ? mean : law.quantile(middling * ending),
                  law.quantile(late * ending) / means_to_late);
}

std::optional<double> TimeScales::typical_delay(Executor& executor, int transition) const {
  const ir::Transition& source = compiled_.transition(transition);
  if (source.trigger == Trigger::Rate) return 1 / executor.try_value(source.timing);
  if (source.trigger == Trigger::Every) {
    const Ticks ticks = ticks_of(instance_, transition);
    return std::max(ticks.first, ticks.period);
  }
  if (source.trigger == Trigger::On) return std::nullopt;
  if (source.trigger == Trigger::Immediately) return 0;
  ir::Evaluator evaluator = executor.evaluator();
  if (source.trigger == Trigger::Crossing) {
    // The time to go across all the values that matter.
    const ir::Level& level = compiled_.model.levels[compiled_.model.variables[source.follows[0]].level];
    std::vector<double> values{evaluator.value(level.low), evaluator.value(level.high),
                               evaluator.value(level.initial)};
    for (const ir::Level::Mark& mark : level.marks)
      values.push_back(std::clamp(evaluator.value(mark.threshold), values[0], values[1]));
    std::erase_if(values, [](double value) { return !std::isfinite(value); });
    const auto [least, most] = std::ranges::minmax(values);
    return (most - least) / std::fabs(executor.try_value(source.timing));
  }
  constexpr std::size_t usual_size = 32;
  const int size = compiled_.model.expressions[source.timing].law_size;
  boost::container::small_vector<double, usual_size> encoding(size);
  evaluator.write_law(source.timing, encoding.data(), size);
  const Law law(encoding.data());
  if (law.problem()) return std::nullopt;
  return simulation::typical_delay(law) /
         (source.speed == ir::no_expr ? 1 : executor.try_value(source.speed));
}

void TimeScales::look_at(Executor& executor, int transition) {
  const std::optional<double> delay = typical_delay(executor, transition);
  if (delay && *delay >= 0 && *delay < infinity) delays_[transition] = std::max(delays_[transition], delay);
}

bool TimeScales::varies(int transition) const {
  const ir::Transition& source = compiled_.transition(transition);
  return compiled_.model.expressions.reads(source.timing, ir::reads_state | ir::reads_time) ||
         compiled_.model.expressions.reads(source.speed, ir::reads_state | ir::reads_time);
}

/// Gives the events per hour.
double TimeScales::play_pilot(Simulator& simulator, const Slice& slice, double horizon) {
  // Enough for every transition to fire a few times, if they were alike.
  const std::uint64_t instants = 1000 + 4 * delays_.size();
  // Looking at all transitions is dear, so after the start it is done now and then: at odd intervals, which
  // do not keep step with a cycle of two.
  constexpr std::uint64_t first_looks = 16;
  const std::uint64_t between_looks = instants / 64 | 1;
  constexpr double as_good_as_never = 1e200;
  Executor& executor = simulator.executor();
  const std::uint64_t events_before = simulator.events();
  for (std::uint64_t instant = 0; instant < instants; ++instant) {
    const double next = std::min(simulator.next_time(), horizon);
    const bool is_last = next >= std::min(horizon, as_good_as_never);
    if (instant < first_looks || instant % between_looks == 0 || is_last) {
      for (const int index : slice.transitions) {
        if (varies(index) && executor.try_value(compiled_.transition(index).guard) == 1)
          look_at(executor, index);
      }
      // A state of rest may be a rare fate, so it does not count as usual.
      const double stay = next < as_good_as_never ? next - simulator.now() : shortest_delay;
      for (auto& [machine, times] : occupancy_) times[executor.state()[machine]] += stay;
    }
    if (is_last) {
      slowest_ = std::max(slowest_, simulator.now());
      return 0;
    }
    simulator.advance();
  }
  return static_cast<double>(simulator.events() - events_before) / simulator.now();
}

TimeScales::TimeScales(const Instance& instance, const Slice& slice, const Request& request, double horizon)
    : instance_(instance),
      compiled_(instance.compiled()),
      delays_(compiled_.transition_count()),
      usual_states_(compiled_.model.variables.size(), -1) {
  const int pilots = horizon < infinity ? 1 : 4;
  for (const int variable : slice.variables) {
    if (!compiled_.model.variables[variable].states.empty()) occupancy_[variable];
  }
  const DependencyGraph dependencies(instance, {}, {});
  Simulator simulator(dependencies, request.control);
  for (int pilot = 0; pilot < pilots; ++pilot) {
    try {
      simulator.start(RandomStream(request.seed, pilot_family, pilot), horizon);
      density_ += play_pilot(simulator, slice, horizon) / pilots;
    } catch (const ModelError&) {
      // The histories that count will report it, unless they end before it.
      continue;
    }
  }
  for (const auto& [machine, times] : occupancy_) {
    if (!times.empty())
      usual_states_[machine] =
          std::ranges::max_element(times, {}, &std::pair<const int, double>::second)->first;
  }
  for (const int index : slice.transitions) {
    if (!delays_[index]) look_at(simulator.executor(), index);
  }
  for (const int index : slice.transitions) {
    for (const int heard : compiled_.transition(index).listens_to)
      delays_[index] =
          delays_[index] && delays_[heard] ? std::min(delays_[index], delays_[heard]) : delays_[heard];
  }
  find_exits(slice);
  for (const int index : slice.transitions) {
    if (compiled_.transition(index).trigger == Trigger::Crossing)
      slowest_level_ = std::max(slowest_level_.value_or(0), delays_[index].value_or(0));
  }
  for (const int index : slice.transitions) {
    const double delay = delays_[index].value_or(0);
    if (delay <= slowest_ || compiled_.transition(index).trigger == Trigger::On) continue;
    // A rare exponential step has no age to remember; what takes time to forget is the stay that follows it.
    const bool has_no_age = compiled_.transition(index).trigger == Trigger::Rate;
    double stay = has_no_age ? 0 : delay;
    for (int branch = 0; has_no_age && branch < Ways::branch_count(compiled_.transition(index)); ++branch)
      stay = std::max(stay, stay_after(index, branch).duration);
    slowest_ = std::max(slowest_, std::min(delay, stay));
  }
  if (slowest_ == 0) slowest_ = density_ > 0 ? 1 / density_ : 1;
}

// An expression has settled at T if it does in (T, 2T) all that it will ever do: it is then constant or
// cycling.
double settling_time(const Instance& instance, const Slice& slice, const ir::Measure& measure) {
  constexpr double far_future = 1e100;
  constexpr double end_of_time = 10 * far_future;
  // A double cannot count hours beyond the latest.
  constexpr double earliest = 1e-6;
  constexpr double latest = 1e15;
  // A hundredth of the usual precision of a simulation.
  constexpr double tolerance = 1e-4;
  constexpr double vanishing_share = 1e-20;
  const CompiledModel& compiled = instance.compiled();
  Executor executor(instance);
  const Ways ways(compiled.model);
  Forcing forcing(ways, {});
  RandomStream random(0, pilot_family, 0);
  draw_initial_state(executor, ways, forcing, random);
  ir::Evaluator evaluator = executor.evaluator();
  double settled = 0;
  const ir::Expressions& expressions = compiled.model.expressions;
  std::vector<ir::ExprId> pending{measure.subject};
  for (const int index : slice.transitions) {
    for (const ir::ExprId id : ir::expressions_of(compiled.transition(index))) pending.push_back(id);
  }
  if (measure.impulses >= 0) {
    for (const ir::Impulse& impulse : compiled.model.impulse_sets[measure.impulses])
      pending.push_back(impulse.amount);
  }
  while (!pending.empty()) {
    const ir::ExprId id = pending.back();
    pending.pop_back();
    if (!compiled.reads_time(id)) continue;
    const ir::Node& node = expressions[id];
    // A profile has shown all that it does only after its last value.
    expressions.visit(id, ir::reads_time, [&](ir::ExprId piece) {
      if (expressions[piece].op == ir::Op::Profile)
        settled = std::max(settled, evaluator.period_of_profile(piece));
    });
    if (node.op == ir::Op::Profile) {
      pending.insert(pending.end(), node.operands.begin() + 1, node.operands.end());
      continue;
    }
    const bool is_comparison = node.op == ir::Op::Less || node.op == ir::Op::LessEqual;
    if (node.type == ir::Type::Law || (compiled.reads_state(id) && !is_comparison)) {
      pending.insert(pending.end(), node.operands.begin(), node.operands.end());
      continue;
    }
    const auto range = [&](double from, double to) {
      return ir::range_in_long_run(evaluator, id, {from, to});
    };
    const ir::Interval last = range(far_future, end_of_time);
    const ir::Interval ever = range(0, end_of_time);
    const double size = std::max(std::fabs(last.low), std::fabs(last.high));
    // What decays to nothing is judged by the size that it once had.
    const bool lasts = size > vanishing_share * std::fabs(ever.high) || ever.high == infinity;
    const double slack = tolerance * (lasts ? size : std::fabs(ever.high));
    const auto matches = [&](ir::Interval other) {
      return std::fabs(other.low - last.low) <= slack && std::fabs(other.high - last.high) <= slack;
    };
    double time = earliest;
    while (time < latest && !(matches(range(time, 2 * time)) && matches(range(time, end_of_time)))) time *= 2;
    settled = std::max(settled, time < latest ? time : infinity);
  }
  return settled;
}

std::optional<int> TimeScales::quickest_exit(int machine, int state) const {
  const auto found = exits_.find({machine, state});
  return found == exits_.end() ? std::nullopt : std::optional(found->second);
}

void TimeScales::find_exits(const Slice& slice) {
  for (const int index : slice.transitions) {
    const ir::Transition& transition = compiled_.transition(index);
    for (const int state : transition.sources) {
      if (std::ranges::count(transition.branches, state, &ir::Branch::target) ==
          std::ssize(transition.branches))
        continue;
      int& quickest = exits_.try_emplace({transition.machine, state}, index).first->second;
      if (delays_[index].value_or(infinity) < delays_[quickest].value_or(infinity)) quickest = index;
    }
  }
}

int TimeScales::likeliest_branch(int transition) const {
  const ir::Transition& source = compiled_.transition(transition);
  if (!source.has_choice) return 0;
  const auto chance_of = [&](const ir::Branch& branch) {
    const bool is_fixed =
        !compiled_.model.expressions.reads(branch.probability, ir::reads_state | ir::reads_time);
    return is_fixed ? instance_.evaluator().value(branch.probability) : 0.5;
  };
  return static_cast<int>(std::ranges::max_element(source.branches, {}, chance_of) - source.branches.begin());
}

bool TimeScales::is_common(int machine, int state) const {
  constexpr double good_share = 0.25;
  const auto times = occupancy_.find(machine);
  if (times == occupancy_.end() || !times->second.contains(state)) return false;
  double all = 0;
  for (const auto& [other, time] : times->second) all += time;
  return times->second.at(state) >= good_share * all;
}

bool TimeScales::is_first_exit(int transition) const {
  const ir::Transition& source = compiled_.transition(transition);
  return needs_only_source(compiled_.model.expressions, source) && !varies(transition) &&
         std::ranges::all_of(source.sources,
                             [&](int state) { return quickest_exit(source.machine, state) == transition; });
}

TimeScales::Stay TimeScales::way_back(int machine, int state, std::span<const int> ends) const {
  // The quickest exits may lead round in a circle.
  constexpr int longest_way_back = 32;
  Stay stay;
  for (int steps = 0; state != usual_states_[machine] && std::ranges::count(ends, state) == 0; ++steps) {
    const std::optional<int> exit = quickest_exit(machine, state);
    if (!exit) return {infinity};
    // Units that take turns have two usual states.
    if (steps > 0 && is_common(machine, state)) break;
    if (steps == longest_way_back) return {infinity, false};
    const ir::Transition& transition = compiled_.transition(*exit);
    stay.duration += delays_[*exit].value_or(0);
    stay.is_sure &= delays_[*exit] && is_first_exit(*exit) && transition.assignments.empty() &&
                    transition.trigger != Trigger::On;
    state = transition.branches[likeliest_branch(*exit)].target;
  }
  return stay;
}

/// Whether it takes its variable back to, or towards, the value that it starts with.
bool TimeScales::restores(const ir::Assignment& assignment) const {
  const ir::Variable& variable = compiled_.model.variables[assignment.variable];
  if (compiled_.model.expressions.reads(assignment.value, ir::reads_state | ir::reads_time)) return false;
  const double value = instance_.evaluator().value(assignment.value);
  const double initial = instance_.evaluator().value(variable.initial);
  return assignment.adds ? initial == (value < 0 ? variable.low : variable.high) : value == initial;
}

TimeScales::Stay TimeScales::stay_after(int transition, int branch) const {
  const ir::Transition& source = compiled_.transition(transition);
  Stay stay =
      source.machine < 0 ? Stay{} : way_back(source.machine, source.branches[branch].target, source.sources);
  stay.is_sure &=
      source.assignments.empty() && source.renews.empty() && compiled_.listeners[transition].empty();
  for (const ir::Assignment& assignment : source.assignments) {
    if (restores(assignment)) continue;
    // Many parts may write one variable, and any of them will do for a guess.
    const std::vector<int>& writers = compiled_.writers[assignment.variable];
    constexpr std::size_t most_asked = 64;
    std::optional<double> quickest;
    for (const int writer : std::span(writers).first(std::min(writers.size(), most_asked))) {
      if (writer == transition) continue;
      const double delay = delays_[writer].value_or(0);
      if (!quickest || *quickest == 0 || (delay > 0 && delay < *quickest)) quickest = delay;
    }
    stay.duration = std::max(stay.duration, quickest.value_or(infinity));
  }
  // A level takes its own time to come back, and an age that is passed on may never be lost.
  if (slowest_level_) stay = {stay.duration + *slowest_level_, false};
  stay.is_sure &= !compiled_.inherits_age[transition];
  return stay;
}

}  // namespace rel::simulation
