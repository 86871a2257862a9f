#include "numerical/measures.h"

#include <fmt/core.h>

#include "numerical/extremes.h"

namespace rel {
namespace {

using ir::MeasureKind;
using Side = Trajectory::Side;

class Evaluation {
 public:
  Evaluation(Process& process, const Instance& instance, const ir::Measure& measure, const Effort& effort)
      : process_(process), graph_(process.graph()), measure_(measure), effort_(effort), machine_(instance),
        window_(window_of(instance, measure)) {
    machine_.restrict_to(graph_.slice.transitions, graph_.slice.variables);
    values_ = graph_.observe(machine_, measure.subject, measure.span);
    holds_.assign(values_.begin(), values_.end());
  }

  Outcome run() {
    if (is_first_passage(measure_.kind)) return {first_passage()};
    if (is_long_run(measure_.kind)) return {long_run()};
    const auto trajectory = process_.trajectory(graph_.initial_distribution(), {}, window_.to, effort_);
    const auto value_at = [&](double time, Side side) {
      const std::vector<double> distribution = trajectory->at(time, side);
      return expectation(distribution, trajectory->accuracy());
    };
    if (measure_.kind == MeasureKind::At) return {value_at(window_.to, Side::After)};
    if (measure_.kind == MeasureKind::Lowest || measure_.kind == MeasureKind::Highest) {
      const Curve curve{value_at, trajectory->breaks(window_.from, window_.to), trajectory->shortest_scale()};
      const Extreme extreme = find_extreme(curve, window_, measure_.kind == MeasureKind::Highest, effort_);
      return {extreme.estimate, extreme.time};
    }
    const Accrual accrual = trajectory->over(window_.from, window_.to);
    if (measure_.is_probability) return {chance_of(holds_, accrual.time, trajectory->accuracy())};
    const double length = window_.to - window_.from;
    const Estimate total = earned(accrual, {trajectory->accuracy().relative, trajectory->accuracy().absolute * length});
    return {measure_.kind == MeasureKind::Total ? total : Estimate{total.value / length, total.error / length}};
  }

 private:
  /// A sum of weights times values, and the error that the weights' accuracy leaves in it.
  struct Sum {
    long double value = 0;
    long double size = 0;
    double largest = 0;

    void add(const std::vector<double>& weights, const std::vector<double>& values) {
      for (std::size_t i = 0; i < values.size(); ++i) {
        value += weights[i] * values[i];
        size += std::fabs(weights[i] * values[i]);
        largest = std::max(largest, std::fabs(values[i]));
      }
    }
    Estimate estimate(const Accuracy& accuracy) const {
      return {static_cast<double>(value), (2 * accuracy.relative + 2 * epsilon) * static_cast<double>(size) + accuracy.absolute * largest};
    }
  };

  Estimate expectation(const std::vector<double>& distribution, const Accuracy& accuracy) const {
    if (measure_.is_probability) return chance_of(holds_, distribution, accuracy);
    Sum sum;
    sum.add(distribution, values_);
    return sum.estimate(accuracy);
  }

  Estimate earned(const Accrual& accrual, const Accuracy& accuracy) const {
    Sum sum;
    sum.add(accrual.time, values_);
    if (measure_.impulses >= 0) {
      sum.add(accrual.time, graph_.rate_earnings[measure_.impulses]);
      sum.add(accrual.firings, graph_.clock_earnings[measure_.impulses]);
    }
    return sum.estimate(accuracy);
  }

  Estimate long_run() {
    if (measure_.kind == MeasureKind::Operational) {
      holds_.flip();
      return process_.operational(holds_, window_.to, effort_);
    }
    const LongRun& limit = process_.long_run(effort_);
    const Accuracy accuracy{limit.relative_error, 0};
    if (measure_.kind == MeasureKind::Steady && !measure_.is_probability) return earned(limit.per_hour, accuracy);
    const Estimate up = chance_of(holds_, limit.per_hour.time, accuracy);
    if (measure_.kind == MeasureKind::Steady) return up;
    long double failures = 0;
    process_.visit_flows(effort_, [&](NodeId from, NodeId to, double per_hour) { failures += holds_[from] && !holds_[to] ? per_hour : 0; });
    const auto frequency = static_cast<double>(failures);
    return cycle_measure(measure_, up, {frequency, (2 * accuracy.relative + 2 * epsilon) * frequency});
  }

  Estimate first_passage() {
    std::vector<bool> ends(graph_.size());
    for (std::size_t node = 0; node < graph_.size(); ++node) {
      graph_.load(node, machine_);
      ends[node] = ends_passage(measure_, machine_);
    }
    if (window_.to < infinity) {
      const auto trajectory = process_.trajectory(graph_.initial_distribution(), ends, window_.to, effort_);
      const std::vector<double> distribution = trajectory->at(window_.to, Side::After);
      const Estimate chance = chance_of(holds_, distribution, trajectory->accuracy());
      return measure_.kind == MeasureKind::Unreliability ? chance.opposite() : chance;
    }
    const Passage passage = process_.passage(ends, effort_);
    if (measure_.kind == MeasureKind::Mttf) {
      if (passage.never > 0) return {infinity, 0};
      return {passage.mean, passage.mean < 1e-6 / negligible ? passage.mean * passage.relative_error : infinity};
    }
    double reached = 0;
    double missed = passage.never;
    for (std::size_t node = 0; node < graph_.size(); ++node) (holds_[node] ? reached : missed) += passage.arrival[node];
    Estimate chance = Estimate::share(reached, missed, passage.relative_error);
    if (chance.scale() > 0) chance.error += 4 * negligible;
    return chance;
  }

  Process& process_;
  const StateGraph& graph_;
  const ir::Measure& measure_;
  const Effort& effort_;
  Machine machine_;
  Window window_;
  std::vector<double> values_;
  std::vector<bool> holds_;
};

double distance(const Estimate& a, const Estimate& b) {
  if (a.value == b.value && !a.is_probability()) return 0;
  return a.is_probability() && a.value > 0.5 ? std::fabs(a.complement - b.complement) : std::fabs(a.value - b.value);
}

}  // namespace

Outcome evaluate_measure(Process& process, const Instance& instance, const ir::Measure& measure, const Effort& effort) {
  return Evaluation(process, instance, measure, effort).run();
}

Process::Question question_of(const ir::Measure& measure, Window window) {
  if (window.to < infinity) return Process::Question::Trajectory;
  return is_first_passage(measure.kind) ? Process::Question::Passage : Process::Question::LongRun;
}

Estimate cycle_measure(const ir::Measure& measure, const Estimate& up, const Estimate& failures) {
  if (measure.kind == MeasureKind::FailureFrequency) return failures;
  const bool of_up = measure.kind == MeasureKind::Mut;
  const Estimate share = of_up ? up : up.opposite();
  if (share.value == 0 && failures.value == 0) {
    throw ModelError(measure.span, fmt::format("in the long run the system is never {0}, so it has no mean {0} time", of_up ? "up" : "down"));
  }
  return ratio(share, failures);
}

Answer refine(const std::function<Outcome(const Effort&)>& evaluate, bool uses_grid, const Request& request) {
  const double precision = request.numerical_precision;
  Answer best;
  best.estimate.error = infinity;
  std::optional<Estimate> previous;
  double previous_change = infinity;
  const int levels = uses_grid ? 24 : 2;
  for (int level = 0; level < levels; ++level) {
    Outcome outcome;
    try {
      outcome = evaluate({request.control, precision / (level == 0 || uses_grid ? 8 : 400), level});
    } catch (const Interrupted& stop) {
      if (best.estimate.error == infinity) throw;
      best.shortfall = stop.what();
      return best;
    } catch (const NotApplicable&) {
      // A grid that ran out of room far from convergence says too little to be an answer.
      if (!best.estimate.meets(1e-3)) throw;
      break;
    }
    const double own_error = outcome.estimate.error;
    if (uses_grid) {
      // One small change between grids can be luck, so the one before it counts too.
      const double change = previous ? distance(*previous, outcome.estimate) : infinity;
      previous = outcome.estimate;
      outcome.estimate.error += std::max(2 * change, previous_change / 8);
      previous_change = change;
    }
    if (outcome.estimate.error <= best.estimate.error) {
      best.estimate = outcome.estimate;
      best.time = outcome.time;
    }
    if (best.estimate.meets(precision)) return best;
    if (uses_grid && outcome.estimate.error < 2 * own_error) break;
  }
  if (!(best.estimate.error < infinity)) throw NotApplicable("the numerical methods could not bound their error");
  return best;
}

}  // namespace rel
