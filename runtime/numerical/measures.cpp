#include "numerical/measures.h"

#include <fmt/core.h>

#include <numeric>

#include "invariant.h"
#include "model/time_switches.h"
#include "numerical/discounting.h"
#include "numerical/until.h"
#include "process/curve.h"
#include "statespace/discount_horizon.h"

namespace rel {
namespace {

using ir::MeasureKind;
using Side = Trajectory::Side;

class Evaluation {
 public:
  Evaluation(Process& process, const Instance& instance, const ir::Measure& measure, Window window,
             const Effort& effort)
      : process_(process),
        graph_(process.graph()),
        measure_(measure),
        effort_(effort),
        executor_(instance),
        window_(window) {
    if (graph_.slice.variables.size() < executor_.state().size())
      executor_.restrict_to(graph_.slice.transitions, graph_.slice.variables);
    if (!is_timed()) observe();
  }

  Outcome run() {
    if (const std::optional<Outcome> sure = unanimous()) return *sure;
    if (is_until(measure_.kind)) return {until()};
    if (is_first_passage(measure_.kind)) return {first_passage()};
    if (is_long_run(measure_.kind)) return {long_run()};
    if (const double rate = discount_of(executor_.instance(), measure_); rate > 0)
      return {discounted_total(rate)};
    trajectory_ = follow({});
    if (measure_.kind == MeasureKind::Failures) return {failures()};
    if (measure_.kind == MeasureKind::At)
      return {value_in(trajectory_->at(window_.to, Side::After), window_.to)};
    if (measure_.kind == MeasureKind::Lowest || measure_.kind == MeasureKind::Highest) {
      const Extreme extreme = find_extreme(curve(), window_, measure_.kind == MeasureKind::Highest, effort_);
      return {extreme.estimate, extreme.time};
    }
    const double length = window_.to - window_.from;
    if (length == 0) return {{0, 0}};
    Accrual accrual = trajectory_->over(window_.from, window_.to);
    const Accuracy accuracy = trajectory_->accuracy();
    const Estimate earned = earnings(accrual, {accuracy.relative, accuracy.absolute * length});
    for (double& share : accrual.time) share /= length;
    const Estimate mean =
        is_timed() ? average_of(curve(), window_, effort_) : expectation(accrual.time, accuracy);
    return {accumulated(measure_, mean, earned, length)};
  }

 private:
  bool is_timed() const { return executor_.compiled().reads_time(measure_.subject); }

  /// A condition that is the same in every state needs no solving, however long or stiff that would be.
  std::optional<Outcome> unanimous() const {
    const bool avoids = measure_.avoiding != ir::no_expr &&
                        !executor_.compiled().model.expressions.is_constant(measure_.avoiding, 0);
    if (!measure_.is_probability || is_timed() || avoids || std::ranges::count(holds_, !holds_[0]) > 0)
      return std::nullopt;
    Outcome outcome{Estimate::certain(holds_[0] != (measure_.kind == MeasureKind::Unreliability))};
    if (measure_.kind == MeasureKind::Lowest || measure_.kind == MeasureKind::Highest)
      outcome.time = window_.from;
    return outcome;
  }

  void observe() {
    values_ = graph_.observe(executor_, measure_.subject, measure_.span);
    holds_.assign(values_.begin(), values_.end());
  }

  Estimate value_in(const std::vector<double>& distribution, double time) {
    if (is_timed()) {
      executor_.set_time(time);
      observe();
    }
    return expectation(distribution, trajectory_->accuracy());
  }

  Curve curve() {
    Curve result{[this](double time, Side side) {
      return value_in(trajectory_->sample(time, side),
                      side == Side::After ? std::nextafter(time, infinity) : time * (1 - 4 * epsilon));
    }};
    result.follow({trajectory_.get()});
    if (!is_timed()) {
      const auto [least, most] = std::ranges::minmax(values_);
      result.bounds = {least, most};
      return result;
    }
    result.exactly_at = [this](double time) {
      return value_in(trajectory_->sample(time, Side::After), time);
    };
    const auto switches = std::make_shared<TimeSwitches>(executor_.instance(), std::vector{measure_.subject});
    if (switches->reads_state())
      throw NotApplicable("the measured value switches at times that depend on the state");
    result.cycle_hint = 0;
    // The subject may change faster than the process does.
    constexpr double share_of_window = 1e-3;
    result.shortest_scale = std::min(result.shortest_scale, share_of_window * (window_.to - window_.from));
    result.breaks = [switches, own = result.breaks](double from, double to) {
      std::vector<double> times = own(from, to);
      for (const double time : switches->all(from, to)) times.push_back(time);
      for (const double time : switches->cuts_around_peaks(from, to)) times.push_back(time);
      return times;
    };
    return result;
  }

  Estimate expectation(const std::vector<double>& distribution, const Accuracy& accuracy) const {
    if (measure_.is_probability) return chance_of(holds_, distribution, accuracy);
    WeightedSum sum;
    sum.add(distribution, values_);
    return sum.estimate(accuracy);
  }

  Estimate earnings(const Accrual& accrual, const Accuracy& accuracy) const {
    WeightedSum sum;
    if (measure_.impulses >= 0) sum.add_earnings(graph_, measure_.impulses, accrual);
    return sum.estimate(accuracy);
  }

  /// What each node earns per hour, by the subject and by firings.
  std::vector<double> flows() const {
    std::vector<double> all = values_;
    if (measure_.impulses < 0) return all;
    const std::vector<double>& by_firing = graph_.rate_earnings[measure_.impulses];
    for (std::size_t node = 0; node < by_firing.size(); ++node) all[node] += by_firing[node];
    return all;
  }

  Estimate discounted_total(double rate) {
    if (window_.from == window_.to) return {0, 0};
    Estimate total{0, 0};
    const auto add = [&](const Estimate& part) {
      total = {total.value + part.value, total.error + part.error};
    };
    if (!is_timed() || measure_.impulses >= 0) {
      const auto [accrual, accuracy] = discounted_accrual(process_, rate, window_, effort_);
      add(earnings(accrual, accuracy));
      if (!is_timed()) add(expectation(accrual.time, accuracy));
    }
    if (!is_timed()) return total;
    const double exponent = discount_exponent(effort_);
    const double end = window_.to;
    window_ = within_discount_horizon(executor_.instance(), measure_, window_, exponent);
    trajectory_ = process_.trajectory({}, window_.to, effort_);
    Curve weighed = curve();
    weighed.discount(rate);
    add(with_cut_tail(average_of(weighed, window_, effort_), window_,
                      window_.to < end ? exponent : infinity));
    return total;
  }

  Estimate failures() {
    if (window_.from == window_.to) return {0, 0};
    const Accrual accrual = trajectory_->over(window_.from, window_.to);
    long double count = 0;
    process_.visit_flows_over(*trajectory_, window_, accrual, [&](NodeId from, NodeId to, double expected) {
      count += holds_[from] && !holds_[to] ? expected : 0;
    });
    const Accuracy accuracy = trajectory_->accuracy();
    const auto value = static_cast<double>(count);
    return {value, (2 * accuracy.relative + 2 * epsilon) * std::fabs(value) + accuracy.absolute +
                       unsettled_flow(accuracy) * (window_.to - window_.from)};
  }

  Estimate until() {
    if (measure_.kind == MeasureKind::EarnedUntil)
      return earned_until(graph_, flows(), measure_.avoiding == ir::no_expr, effort_);
    const std::vector<double> avoided = graph_.observe(executor_, measure_.avoiding, measure_.span);
    return chance_until(graph_, holds_, {avoided.begin(), avoided.end()}, window_, effort_);
  }

  std::shared_ptr<Trajectory> follow(const std::vector<bool>& absorbing) {
    const std::vector<double> subject = flows();
    Effort effort = effort_;
    if (measure_.kind != MeasureKind::Failures) effort.subject = subject;
    return process_.shared_trajectory(absorbing, window_.to, effort);
  }

  Estimate long_run() {
    if (measure_.kind == MeasureKind::Operational) {
      holds_.flip();
      return process_.operational(holds_, window_.to, effort_);
    }
    const LongRun& limit = process_.long_run(effort_);
    const Accuracy accuracy = limit.accuracy();
    if (measure_.kind == MeasureKind::Steady)
      return accumulated(measure_, expectation(limit.per_hour.time, accuracy),
                         earnings(limit.per_hour, accuracy), 1);
    const Estimate up = chance_of(holds_, limit.per_hour.time, accuracy);
    long double failures = 0;
    process_.visit_flows(effort_, [&](NodeId from, NodeId to, double per_hour) {
      failures += holds_[from] && !holds_[to] ? per_hour : 0;
    });
    const auto frequency = static_cast<double>(failures);
    const double unsettled_firings =
        accuracy.absolute * std::reduce(limit.per_hour.firings.begin(), limit.per_hour.firings.end());
    return cycle_measure(measure_, up,
                         {frequency, (2 * accuracy.relative + 2 * epsilon) * frequency +
                                         unsettled_flow(accuracy) + unsettled_firings});
  }

  /// The most that flows out of the chances that have not settled.
  double unsettled_flow(const Accuracy& accuracy) const {
    return accuracy.absolute > 0 ? accuracy.absolute * std::ranges::max(graph_.rates.exit_rates()) : 0;
  }

  Estimate first_passage() {
    const std::vector<bool>& ends = graph_.stopped;
    if (window_.to < infinity) {
      const auto trajectory = follow(ends);
      const std::vector<double> distribution = trajectory->at(window_.to, Side::After);
      const Estimate chance = chance_of(holds_, distribution, trajectory->accuracy());
      return measure_.kind == MeasureKind::Unreliability ? chance.opposite() : chance;
    }
    const Passage passage = process_.passage(ends, effort_);
    if (measure_.kind == MeasureKind::Mttf) {
      if (passage.never > 0) return {infinity, 0};
      // A longer mean rests on chances so small that underflow may have changed them.
      constexpr double longest_mean = 1e-6 / negligible;
      if (!(passage.mean < longest_mean))
        throw NotApplicable("failure is too rare for numbers to hold its mean time");
      return {passage.mean, std::fabs(passage.mean) * (passage.relative_error + passage.absolute_error)};
    }
    double reached = 0;
    double missed = passage.never;
    for (std::size_t node = 0; node < graph_.size(); ++node) {
      if (holds_[node]) {
        reached += passage.arrival[node];
      } else {
        missed += passage.arrival[node];
      }
    }
    Estimate chance = Estimate::share(reached, missed, passage.relative_error);
    chance.error += passage.absolute_error + (chance.scale() > 0 ? 4 * negligible : 0);
    return chance;
  }

  Process& process_;
  const StateGraph& graph_;
  const ir::Measure& measure_;
  const Effort& effort_;
  Executor executor_;
  Window window_;
  std::vector<double> values_;
  std::vector<bool> holds_;
  std::shared_ptr<Trajectory> trajectory_;
};

}  // namespace

Outcome evaluate_measure(Process& process, const Instance& instance, const ir::Measure& measure,
                         Window window, const Effort& effort) {
  return Evaluation(process, instance, measure, window, effort).run();
}

Process::Question question_of(const ir::Measure& measure, Window window) {
  if (measure.kind == MeasureKind::Operational) return Process::Question::Operational;
  if (window.to < infinity) return Process::Question::Trajectory;
  return is_first_passage(measure.kind) ? Process::Question::Passage : Process::Question::LongRun;
}

void WeightedSum::add(const std::vector<double>& weights, const std::vector<double>& values) {
  REL_ASSERT(weights.size() >= values.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    value_ += weights[i] * values[i];
    size_ += std::fabs(weights[i] * values[i]);
    largest_ = std::max(largest_, std::fabs(values[i]));
  }
}

void WeightedSum::add_earnings(const StateGraph& graph, int impulses, const Accrual& accrual) {
  add(accrual.time, graph.rate_earnings[impulses]);
  add(accrual.firings, graph.clock_earnings[impulses]);
}

Estimate WeightedSum::estimate(const Accuracy& accuracy) const {
  return {static_cast<double>(value_),
          (2 * accuracy.relative + 2 * epsilon) * static_cast<double>(size_) + accuracy.absolute * largest_};
}

Estimate accumulated(const ir::Measure& measure, const Estimate& mean, const Estimate& earned,
                     double length) {
  if (measure.is_probability) return mean;
  const double rounding = 2 * epsilon * (std::fabs(mean.value * length) + std::fabs(earned.value));
  const Estimate total{mean.value * length + earned.value, mean.error * length + earned.error + rounding};
  return measure.kind == MeasureKind::Total ? total : Estimate{total.value / length, total.error / length};
}

Estimate with_cut_tail(const Estimate& mean, Window window, double exponent) {
  // The largest value may be some times the mean.
  constexpr double margin = 100;
  const double length = window.to - window.from;
  return {mean.value * length,
          (mean.error + (margin * std::exp(-exponent) + epsilon) * std::fabs(mean.value)) * length};
}

Estimate cycle_measure(const ir::Measure& measure, const Estimate& up, const Estimate& failures) {
  if (measure.kind == MeasureKind::FailureFrequency) return failures;
  const bool of_up = measure.kind == MeasureKind::Mut;
  const Estimate share = of_up ? up : up.opposite();
  if (share.value == 0 && failures.value == 0) {
    throw ModelError(measure.span,
                     fmt::format("in the long run the system is never {0}, so it has no mean {0} time",
                                 of_up ? "up" : "down"));
  }
  return ratio(share, failures);
}

}  // namespace rel
