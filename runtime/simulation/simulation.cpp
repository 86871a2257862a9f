#include "simulation/simulation.h"

#include <deque>

#include "simulation/campaign.h"
#include "simulation/extreme.h"

namespace rel::simulation {
namespace {

using ir::MeasureKind;

/// Where failure is rare, even one history to failure can be out of reach. Then this gives what a long
/// history with no failure says of the mean.
std::optional<Answer> long_first_life(Experiment& experiment) {
  constexpr std::uint64_t long_history = 300'000;
  const Script script{.watched = Watchlist::of(experiment.measure),
                      .passages = {{&experiment.measure, 0, -1, infinity, &experiment.reachability()}}};
  Recorder recorder(script, experiment.instance);
  recorder.most_events = long_history;
  const double survived =
      recorder.play(experiment.pilot(), RandomStream(experiment.request.seed, pilot_family, 0),
                    [](std::size_t /*stop*/) {});
  if (recorder.endings[0].kind != Recorder::Ending::Kind::Undecided) return std::nullopt;
  // By Markov's inequality, at 95%.
  constexpr double doubt = 0.05;
  return Answer{.estimate = {doubt * survived, infinity, ErrorKind::Confidence},
                .method = method_for(experiment.measure),
                .shortfall = "no failure was observed, so this is only a lower bound"};
}

/// The answer that the model's structure gives, where even one history may be out of reach.
std::optional<Answer> without_histories(Experiment& experiment) {
  const ir::Measure& measure = experiment.measure;
  if (measure.is_probability && experiment.window.to == infinity && !is_long_run(measure.kind) &&
      is_exact(experiment.certainty()))
    return Answer{.estimate = Estimate::certain(experiment.certainty() == Certainty::Sure),
                  .method = graph_method};
  return std::nullopt;
}

/// A long run in which the subject can have only one value.
std::optional<Answer> settled_value(Experiment& experiment) {
  const ir::Measure& measure = experiment.measure;
  if (measure.kind != MeasureKind::Steady || measure.impulses >= 0 || measure.is_blamed) return std::nullopt;
  ValueRanges ranges(experiment.instance, experiment.influence(), infinity);
  const bool can_vary = !ranges.range(measure.subject).is_point();
  ranges.keep_long_run();
  const ir::Interval range = ranges.range(measure.subject);
  if (!range.is_point() || !std::isfinite(range.low) || (!can_vary && measure.is_probability))
    return std::nullopt;
  // A fault on the way there must still be found.
  experiment.reachability();
  return Answer{.estimate = {range.low + 0, 0, ErrorKind::Estimate,
                             experiment.is_share() ? 1 - range.low : not_a_number},
                .method = graph_method};
}

/// Measures with the same key can share their histories. A long curve is dealt into several groups, since
/// each batch has a tally for each point.
std::pair<int, std::size_t> group_of(const Experiment& experiment, std::size_t index, std::size_t count) {
  constexpr std::size_t most_in_group = 1000;
  const MeasureKind kind = experiment.measure.kind;
  if (is_until(kind)) return {0, index};
  if (is_long_run(kind)) return {1, 0};
  if (experiment.window.to == infinity) return {2, 0};
  return {3, experiment.is_of_curve ? index % (1 + count / most_in_group) : 0};
}

}  // namespace

const char* method_for(const ir::Measure& measure) {
  if (is_extreme(measure.kind)) return "independent histories on a grid of times";
  return is_long_run(measure.kind) ? "independent long histories" : "independent histories";
}

std::vector<Answer> simulate(const Instance& instance, std::span<const Task> tasks, const Request& request) {
  Laboratory laboratory(instance, request, tasks);
  std::deque<Experiment> experiments;
  std::vector<std::optional<Answer>> answers(tasks.size());
  std::vector<std::optional<Answer>> bounds(tasks.size());
  std::map<std::pair<int, std::size_t>, std::vector<Experiment*>> groups;
  Campaign campaign(request);
  for (std::size_t index = 0; index < tasks.size(); ++index) {
    const bool repeats = index > 0 && tasks[index].measure == tasks[index - 1].measure;
    Experiment& experiment =
        experiments.emplace_back(laboratory, tasks[index], repeats ? &experiments.back() : nullptr);
    answers[index] = without_histories(experiment);
    if (!answers[index]) answers[index] = settled_value(experiment);
    if (!answers[index] && is_extreme(experiment.measure.kind)) answers[index] = simulate_extreme(experiment);
    const bool may_be_long =
        experiment.measure.kind == MeasureKind::Mttf && !request.runs && !experiment.reads_time();
    if (answers[index]) continue;
    if (may_be_long) bounds[index] = long_first_life(experiment);
    if (bounds[index] && request.is_rough) answers[index] = bounds[index];
    if (bounds[index] && (request.is_rough || campaign.add_split(experiment))) continue;
    groups[group_of(experiment, index, tasks.size())].push_back(&experiment);
  }
  for (const auto& [key, members] : groups) campaign.add(members);
  campaign.run();
  std::vector<Answer> all;
  for (std::size_t index = 0; index < tasks.size(); ++index) {
    const std::optional<Answer>& known = answers[index];
    Answer answer = known ? *known : campaign.answer_of(experiments[index]);
    all.push_back(std::isnan(answer.estimate.value) ? bounds[index].value_or(answer) : std::move(answer));
  }
  return all;
}

}  // namespace rel::simulation
