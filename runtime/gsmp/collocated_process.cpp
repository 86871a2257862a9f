#include "gsmp/collocated_process.h"

#include <numeric>

#include "gsmp/laps.h"
#include "gsmp/transform.h"

namespace rel::gsmp {

CollocatedProcess::CollocatedProcess(ClockGraph clocks, Calendar calendar, const CompiledModel& compiled,
                                     Horizon horizon)
    : Process(clocks.graph),
      clocks_(std::move(clocks)),
      calendar_(std::move(calendar)),
      compiled_(compiled),
      horizon_(horizon) {}

std::string CollocatedProcess::class_reason() const {
  return std::string("few clocks at a time carry their ages through other steps") +
         (clocks_.is_lumped ? "; identical parts are counted" : "");
}

std::string CollocatedProcess::method(Question question) const {
  const char* over_time =
      runs_laps() ? ", followed up to the time asked" : ", and inversion of the Laplace transform";
  return std::string("collocation in the carried ages") + (question == Question::Trajectory ? over_time : "");
}

std::string CollocatedProcess::refusal(Question question) const {
  if (question == Question::Operational) return "it has no method for a mission that starts in the long run";
  return horizon_ == Horizon::Clock && question != Question::Trajectory
             ? "the measure is not over a finite time"
             : "";
}

bool CollocatedProcess::runs_laps() const {
  return horizon_ == Horizon::Clock ||
         std::ranges::any_of(calendar_.sources, [](const auto& source) { return source.period < infinity; });
}

GridKind CollocatedProcess::grid(Question question, const Effort& effort) {
  if (question != Question::Trajectory || !runs_laps())
    return plan_for(infinity, effort).first->is_rough() ? GridKind::Kinked : GridKind::Collocated;
  // The horizon runs obliquely to any other deadline.
  const std::vector<int> ticks = calendar_.transitions();
  const bool is_smooth = std::ranges::all_of(graph().clocks, [&](const StateGraph::Clock& clock) {
    if (std::ranges::binary_search(ticks, clock.transition)) return true;
    return clock.law >= 0 && graph().law(clock).edges() == std::vector{0.0};
  });
  return is_smooth ? GridKind::Collocated : GridKind::Kinked;
}

std::pair<std::shared_ptr<Plan>, double> CollocatedProcess::plan_for(double time, const Effort& effort) {
  constexpr std::size_t most_kept = 8;
  std::optional<Laps> laps;
  double count = 1;
  if (time > 0 && time < infinity && runs_laps()) {
    laps = {time, infinity};
    const std::optional<Cycle> cycle =
        horizon_ == Horizon::Clock ? std::nullopt : Timeline(calendar_, compiled_, time).cycle();
    if (cycle) {
      count = std::ceil(time / cycle->length * (1 - tie_tolerance));
      const bool is_whole = same_instant(count * cycle->length, time);
      laps = {is_whole ? cycle->length : time - (count - 1) * cycle->length, cycle->length};
    }
  }
  if (!plans_.contains(time)) {
    if (plans_.size() >= most_kept) plans_.erase(plans_.begin());
    plans_[time] = std::make_shared<Plan>(clocks_, laps, time, effort);
  }
  return {plans_.at(time), count};
}

const Fate& CollocatedProcess::fate(const Effort& effort, bool wants_long_run) {
  const std::shared_ptr<Plan> plan = plan_for(infinity, effort).first;
  const std::tuple key(wants_long_run, effort.tolerance, effort.level);
  if (!fates_.contains(key)) fates_.emplace(key, find_fate(*plan, effort, wants_long_run));
  const Fate& own = fates_.at(key);
  // Where the future has kinks, points that are never reached can leak into other classes, by amounts that
  // change with the mesh. The answer may rest on such a leak and yet not show it.
  const auto before = fates_.find({wants_long_run, effort.tolerance, effort.level - 1});
  const auto differ = [](double a, double b) { return !(std::fabs(a - b) <= 0.1 * a); };
  if (effort.level >= 2 && before != fates_.end() && !plan->is_smooth() && own.may_never_stop &&
      (differ(own.never, before->second.never) ||
       (plan->is_rough() && differ(own.steps, before->second.steps))))
    throw NotApplicable("it cannot be told whether a set of states is ever reached");
  return own;
}

const LongRun& CollocatedProcess::long_run(const Effort& effort) {
  const Fate& own = fate(effort, true);
  const Ledger& ledger = plan_for(infinity, effort).first->ledger();
  long_run_ = {Accrual(graph()), own.accuracy.relative, own.settles,
               own.accuracy.absolute + std::fabs(own.per_hour[ledger.forgotten()])};
  ledger.add(own.per_hour, 1, long_run_->per_hour);
  return *long_run_;
}

void CollocatedProcess::visit_flows(const Effort& effort, const FlowVisitor& visit) {
  plan_for(infinity, effort).first->ledger().visit_flows(fate(effort, true).per_hour, 1, visit);
}

Passage CollocatedProcess::passage(const std::vector<bool>& /*targets*/, const Effort& effort) {
  const Fate& own = fate(effort, false);
  Passage result{own.arrival, own.may_never_stop ? std::max(own.never, negligible) : 0};
  for (double& chance : result.arrival) chance = std::max(chance, 0.0);
  result.mean =
      std::accumulate(own.on_the_way.begin(), own.on_the_way.begin() + std::ssize(own.arrival), 0.0);
  const double forgotten = std::fabs(own.on_the_way[plan_for(infinity, effort).first->ledger().forgotten()]);
  result.absolute_error = own.accuracy.absolute + (forgotten > 0 ? forgotten / std::fabs(result.mean) : 0);
  result.relative_error = own.accuracy.relative;
  return result;
}

std::unique_ptr<Trajectory> CollocatedProcess::trajectory(const std::vector<bool>& /*absorbing*/,
                                                          double horizon, const Effort& effort) {
  return course(horizon, 0, effort);
}

std::unique_ptr<Course> CollocatedProcess::course(double horizon, double discount, const Effort& effort) {
  if (!runs_laps())
    return std::make_unique<TransformCourse>(plan_for(horizon, effort).first, horizon, discount, effort);
  return std::make_unique<LapCourse>(
      graph(), [this, effort](double time) { return plan_for(time, effort); }, discount, effort);
}

// An endless total is the transform itself, at the rate.
Discounted CollocatedProcess::discounted(double rate, Window window, const Effort& effort) {
  const bool is_endless = window.to == infinity;
  const Window finite = is_endless ? Window{0, window.from} : window;
  Discounted result{Accrual(graph())};
  if (finite.from < finite.to) {
    const std::unique_ptr<Course> path = course(finite.to, rate, effort);
    result = {path->over(finite.from, finite.to), path->accuracy()};
    result.accuracy.absolute *= finite.to - finite.from;
  }
  if (!is_endless) return result;
  for (std::vector<double>* values : {&result.accrual.time, &result.accrual.firings})
    std::ranges::transform(*values, values->begin(), std::negate());
  const std::shared_ptr<Plan> plan = plan_for(infinity, effort).first;
  const Fate all = find_discounted(*plan, rate, effort);
  plan->ledger().add(all.on_the_way, 1, result.accrual);
  result.accuracy = {(result.accuracy.relative + all.accuracy.relative) * std::exp(rate * window.from),
                     result.accuracy.absolute + all.accuracy.absolute * all.steps / rate +
                         std::fabs(all.on_the_way[plan->ledger().forgotten()])};
  return result;
}

void CollocatedProcess::visit_flows_over(Trajectory& trajectory, Window window, const Accrual& /*accrual*/,
                                         const FlowVisitor& visit) {
  dynamic_cast<Course&>(trajectory).visit_flows(window, visit);
}

}  // namespace rel::gsmp
