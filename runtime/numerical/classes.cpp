#include "numerical/classes.h"

#include "ctmc/calendar_chain.h"
#include "ctmc/markov_chain.h"
#include "ctmc/varying_chain.h"
#include "gsmp/collocated_process.h"
#include "semimarkov/ageing.h"
#include "semimarkov/regenerative.h"
#include "semimarkov/time_change.h"
#include "statespace/chain_explorer.h"

namespace rel {
namespace {

using Clocks = Exploration::Clocks;
using Reach = Calendar::Reach;
using SharedGraph = std::shared_ptr<const StateGraph>;

// Graphs that follow ages grow quickly, and their methods are for far fewer states than a chain's.
constexpr std::size_t most_ageing_states = 4000;
constexpr std::size_t most_collocated_states = 4000;
constexpr std::size_t most_regenerative_states = 1'000'000;

Membership refused(std::string why) { return {nullptr, std::move(why)}; }

/// A transition of the graph whose rate depends on time.
std::optional<int> varying_rate_in(const StateGraph& graph, const CompiledModel& compiled) {
  for (const StateGraph::Clock& clock : graph.clocks) {
    if (compiled.transition(clock.transition).trigger == ir::Trigger::Rate) return clock.transition;
  }
  return std::nullopt;
}

Membership refused_for_varying(int transition, const CompiledModel& compiled) {
  return refused(compiled.cite(transition) +
                 " depends on time, and is solved only beside exponential transitions");
}

Exploration without_clocks(const Need& need, const Calendar& calendar, const Request& request) {
  return {need.slice, Clocks::None, calendar.transitions(), need.stop.holds, {}, request.max_states};
}

/// A state takes a word for every 64 clocks, so a wide model is allowed fewer.
Exploration with_clocks(Exploration exploration, Clocks clocks, std::size_t most_states) {
  const std::size_t width = 1 + exploration.slice.transitions.size() / 64;
  exploration.clocks = clocks;
  exploration.max_states = std::min(exploration.max_states, most_states / width);
  return exploration;
}

SharedGraph graph_of(const Instance& instance, const Exploration& exploration, const Calendar& calendar,
                     const Request& request) {
  auto graph = std::make_shared<const StateGraph>(explore(instance, exploration, request.control));
  // Such a delay would take its turn among the ticks of its instant, which the graph cannot show.
  if (graph->has_zero_delays && !calendar.sources.empty())
    throw NotApplicable("the model has both a calendar and a delay of 0");
  return graph;
}

Membership chain_under(Calendar calendar, const Instance& instance, const Need& need,
                       const Request& request) {
  const SharedGraph graph = graph_of(instance, without_clocks(need, calendar, request), calendar, request);
  if (varying_rate_in(*graph, instance.compiled()))
    return {std::make_shared<ctmc::VaryingChain>(graph, std::move(calendar), instance)};
  if (graph->clocks.empty()) return {std::make_shared<ctmc::MarkovChain>(graph)};
  return {std::make_shared<ctmc::CalendarChain>(graph, std::move(calendar), instance.compiled())};
}

/// By the quicker explorer, which knows only constant rates. Null where that one gives up.
std::shared_ptr<Process> large_chain(const Instance& instance, const Exploration& exploration,
                                     const std::vector<LumpedParts>& lumped, const Request& request) {
  std::optional<StateGraph> chain = explore_chain(instance, exploration, lumped, request.control);
  if (!chain) return lumped.empty() ? nullptr : large_chain(instance, exploration, {}, request);
  return std::make_shared<ctmc::MarkovChain>(std::make_shared<const StateGraph>(std::move(*chain)),
                                             !lumped.empty());
}

Membership as_markov_chain(const Instance& instance, const Need& need, const Request& request) {
  Calendar calendar(instance, need.slice, Reach::Declared);
  if (is_large_chain(instance.compiled(), need.slice)) {
    if (auto chain = large_chain(instance, without_clocks(need, calendar, request), need.lumped, request))
      return {std::move(chain)};
  }
  return chain_under(std::move(calendar), instance, need, request);
}

Membership as_ageing(const Instance& instance, const Need& need, const Request& request) {
  Calendar calendar(instance, need.slice, Reach::Implied);
  const Exploration exploration =
      with_clocks(without_clocks(need, calendar, request), Clocks::Carried, most_ageing_states);
  const SharedGraph graph = graph_of(instance, exploration, calendar, request);
  if (const std::optional<int> varying = varying_rate_in(*graph, instance.compiled()))
    return refused_for_varying(*varying, instance.compiled());
  return {std::make_shared<semimarkov::AgeingProcess>(graph, std::move(calendar), instance.compiled())};
}

Membership regenerative_from(const std::vector<Write>& start, const Instance& instance, const Need& need,
                             const Request& request) {
  // Here a periodic transition is a clock like any other.
  const Calendar none(instance, Slice{}, Reach::Implied);
  Exploration exploration =
      with_clocks(without_clocks(need, none, request), Clocks::Tracked, most_regenerative_states);
  exploration.start = start;
  const SharedGraph graph = graph_of(instance, exploration, none, request);
  if (const std::optional<int> varying = varying_rate_in(*graph, instance.compiled()))
    return refused_for_varying(*varying, instance.compiled());
  return {std::make_shared<semimarkov::RegenerativeProcess>(graph, instance.compiled())};
}

Membership as_regenerative(const Instance& instance, const Need& need, const Request& request) {
  return regenerative_from({}, instance, need, request);
}

Membership as_chain_under_fixed_delays(const Instance& instance, const Need& need, const Request& request) {
  Calendar calendar(instance, need.slice, Reach::Implied);
  if (calendar.sources.size() == Calendar(instance, need.slice, Reach::Declared).sources.size())
    return refused("no part runs through fixed delays by itself");
  return chain_under(std::move(calendar), instance, need, request);
}

Membership as_time_change(const Instance& instance, const Need& need, const Request& request) {
  const Calendar calendar(instance, need.slice, Reach::Implied);
  if (calendar.sources.empty()) return refused("the model has no calendar");
  if (!need.stop.measure) return refused("the measure is not about a first failure");
  const auto freeze = [&](const Slice& rest, const std::vector<Write>& phase) {
    Membership frozen = regenerative_from(phase, instance, {rest, need.stop, need.question}, request);
    if (!frozen.process) throw NotApplicable(frozen.refusal);
    return frozen.process;
  };
  return {
      semimarkov::TimeChangedProcess::recognise(instance, need.slice, *need.stop.measure, calendar, freeze)};
}

/// Whether no two lumped parts can be due at one instant, when their numbers would decide.
bool has_no_tied_members(const ClockGraph& graph, const Request& request) {
  constexpr std::size_t most_frames = 20'000;
  const auto has_atoms = [&](const StateGraph::Clock& clock) {
    return clock.law < 0 || !graph.graph->law(clock).atoms().empty();
  };
  try {
    if (std::ranges::any_of(graph.graph->clocks, has_atoms))
      gsmp::Frames(graph, {}, most_frames, request.control);
    return true;
  } catch (const gsmp::Frames::TiedMembers&) {
    return false;
  }
}

Membership collocated(gsmp::CollocatedProcess::Horizon horizon, const Instance& instance, const Need& need,
                      const Request& request) {
  const Calendar none(instance, Slice{}, Reach::Implied);
  const Exploration exploration =
      with_clocks(without_clocks(need, none, request), Clocks::Followed, most_collocated_states);
  std::optional<ClockGraph> graph;
  try {
    graph = explore_clocks(instance, exploration, need.lumped, request.control);
    if (!graph || (graph->is_lumped && !has_no_tied_members(*graph, request)))
      graph = explore_clocks(instance, exploration, {}, request.control);
  } catch (const TooManyStates&) {
    if (exploration.max_states == request.max_states) throw;
    return refused("it has too many states for the ages of its clocks to be followed");
  }
  return {std::make_shared<gsmp::CollocatedProcess>(
      std::move(*graph), Calendar(instance, need.slice, Reach::Implied), instance.compiled(), horizon)};
}

Membership as_collocated(const Instance& instance, const Need& need, const Request& request) {
  return collocated(gsmp::CollocatedProcess::Horizon::Transform, instance, need, request);
}

Membership as_collocated_to_horizon(const Instance& instance, const Need& need, const Request& request) {
  if (!Calendar(instance, need.slice, Reach::Implied).sources.empty())
    return refused("the model has a calendar");
  return collocated(gsmp::CollocatedProcess::Horizon::Clock, instance, need, request);
}

using enum ProcessClass::Breadth;
constexpr ir::Backend by_ctmc = ir::Backend::Ctmc;
constexpr ir::Backend by_semimarkov = ir::Backend::SemiMarkov;

// clang-format off
//                                    name                                  back end       breadth  long run, ages
constexpr ProcessClass markov_chain  {"Markov chain",                       by_ctmc,       Base,    true,  false, as_markov_chain};
constexpr ProcessClass ageing        {"ageing up to one random event",      by_semimarkov, Special, false, false, as_ageing};
constexpr ProcessClass regenerative  {"semi-Markov or Markov-regenerative", by_semimarkov, General, true,  false, as_regenerative};
constexpr ProcessClass fixed_delays  {"Markov chain under fixed delays",    by_ctmc,       Special, true,  false, as_chain_under_fixed_delays};
constexpr ProcessClass time_change   {"semi-Markov under a change of time", by_semimarkov, Special, true,  false, as_time_change};
constexpr ProcessClass carried_ages  {"generalised semi-Markov",            by_semimarkov, Last,    true,  true,  as_collocated};
constexpr ProcessClass horizon_clock {"the same, with a clock for the end", by_semimarkov, Special, false, true,  as_collocated_to_horizon};
// clang-format on

}  // namespace

Stop Stop::of(const ir::Measure& measure) {
  if (measure.kind == ir::MeasureKind::EarnedUntil && measure.avoiding != ir::no_expr)
    return {{1.0 * measure.avoiding},
            [&measure](Executor& executor) { return executor.observe(measure.avoiding, measure.span) != 0; }};
  if (!is_first_passage(measure.kind)) return {};
  return {{1.0 * measure.subject, 1.0 * measure.avoiding, measure.kind == ir::MeasureKind::Reach ? 1.0 : 0.0},
          [&measure](Executor& executor) { return ends_passage(measure, executor); },
          &measure};
}

std::array<const ProcessClass*, 7> classes_for(const Need& need) {
  // A regenerative process gives only the average over a calendar's cycle.
  if (need.needs_phase)
    return {&markov_chain, &ageing,       &fixed_delays, &regenerative,
            &time_change,  &carried_ages, &horizon_clock};
  return {&markov_chain, &ageing, &regenerative, &fixed_delays, &time_change, &carried_ages, &horizon_clock};
}

}  // namespace rel
