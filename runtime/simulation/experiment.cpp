#include "simulation/experiment.h"

#include "simulation/outcome.h"
#include "statespace/discount_horizon.h"
#include "statespace/slicing.h"

namespace rel::simulation {
namespace {

using ir::MeasureKind;

/// Histories of a discounted total end where the weight has fallen by this, as a logarithm.
double last_exponent(const Instance& instance, const Request& request, const ir::Measure& measure) {
  constexpr double margin = 10;
  // An outcome has no allowance, so it goes on until the weight is lost in rounding; or underflows, if it
  // asks whether anything at all was earned.
  constexpr double past_rounding = 40;
  if (measure.outcome == ir::no_expr)
    return margin - std::log(std::min(request.simulated_precision, default_simulated_precision));
  const ir::Expressions& expressions = instance.model().expressions;
  bool compares_with_zero = false;
  expressions.visit(measure.outcome, ir::reads_results, [&](ir::ExprId id) {
    const auto is_zero = [&](ir::ExprId operand) {
      return !expressions.reads(operand, ir::reads_results) && instance.evaluator().value(operand) == 0;
    };
    compares_with_zero |=
        expressions[id].type == ir::Type::Bool && std::ranges::any_of(expressions[id].operands, is_zero);
  });
  return compares_with_zero ? underflow_exponent : past_rounding;
}

std::vector<Experiment::Part> parts_of(const Instance& instance, const Request& request, const Task& task) {
  const auto part_for = [&](const ir::Measure& measure, Window window) {
    return Experiment::Part{
        &measure,
        within_discount_horizon(instance, measure, window, last_exponent(instance, request, *task.measure))};
  };
  if (task.measure->outcome == ir::no_expr) return {part_for(*task.measure, task.window)};
  std::vector<Experiment::Part> parts;
  for (const int index : Outcome::parts_of(instance.model(), *task.measure)) {
    const ir::Measure& measure = instance.model().measures[index];
    parts.push_back(part_for(measure, window_of(instance, measure)));
  }
  return parts;
}

Window span_of(const std::vector<Experiment::Part>& parts) {
  Window span = parts[0].window;
  for (const Experiment::Part& part : parts)
    span = {std::min(span.from, part.window.from), std::max(span.to, part.window.to)};
  return span;
}

}  // namespace

const StateGraph* Structure::graph(bool meets_faults) {
  if (!std::exchange(has_explored_, true) && !request_.is_rough) {
    Exploration exploration{slice, Exploration::Clocks::Untimed};
    exploration.max_states = states_in_a_glance(slice);
    try {
      graph_ = explore(instance_, exploration, request_.control);
    } catch (const NotApplicable&) {
      graph_.reset();
    } catch (const ModelError& error) {
      fault_ = error;
    }
  }
  if (fault_ && meets_faults) throw ModelError(*fault_);
  return graph_ ? &*graph_ : nullptr;
}

const TimeScales& Structure::scales(double horizon) {
  std::optional<TimeScales>& scales = scales_[horizon < infinity ? 0 : 1];
  if (!scales) scales.emplace(instance_, slice, request_, horizon);
  return *scales;
}

ValueRanges& Structure::ranges(double horizon, const ValueRanges::Barred& barred) {
  return ranges_.try_emplace({horizon, barred}, instance_, slice, horizon, barred).first->second;
}

const std::vector<Cause>& Structure::causes(double horizon, const LikeParts& like) {
  if (!causes_.contains(horizon))
    causes_[horizon] = list_causes(instance_, slice, like, ranges(horizon), horizon);
  return causes_[horizon];
}

Laboratory::Laboratory(const Instance& of, const Request& wanted, std::span<const Task> tasks)
    : instance(of), request(wanted), ways(of.model()) {
  for (const Task& task : tasks) {
    for (const Experiment::Part& part : parts_of(instance, request, task)) {
      watched_.add_subject({part.measure->subject});
      watched_.add_subject({part.measure->avoiding});
    }
  }
}

Structure& Laboratory::structure_of(const Slice& slice) {
  return structures_.try_emplace(slice, instance, request, slice).first->second;
}

const LikeParts& Laboratory::like_parts() {
  if (!like_parts_) like_parts_.emplace(instance.compiled(), watched_);
  return *like_parts_;
}

Experiment::Experiment(Laboratory& shared, const Task& task, const Experiment* like)
    : laboratory(shared),
      instance(shared.instance),
      request(shared.request),
      measure(*task.measure),
      parts(parts_of(instance, request, task)),
      window(span_of(parts)),
      horizon(is_long_run(measure.kind) ? infinity : task.curve_end.value_or(window.to)),
      is_of_curve(task.curve_end.has_value()),
      structure(like ? like->structure : shared.structure_of(influence_on(instance.compiled(), measure))),
      is_cut_short_(measure.outcome == ir::no_expr && window.to < task.window.to) {}

bool Experiment::is_counted() const {
  return measure.kind == MeasureKind::Percentile ||
         (measure.is_probability && measure.kind != MeasureKind::Average && !is_long_run(measure.kind));
}

bool Experiment::is_share() {
  if (!is_share_) {
    const ir::Interval range =
        measure.is_plain_number ? ranges().range(measure.subject) : ir::Interval{-1, 1};
    is_share_ = measure.is_probability || (range.low >= 0 && range.high <= 1);
  }
  return *is_share_;
}

bool Experiment::reads_time() const {
  return std::ranges::any_of(parts, [&](const Part& part) {
    return instance.compiled().reads_time(part.measure->subject) ||
           instance.compiled().reads_time(part.measure->avoiding);
  });
}

double Experiment::telling_until() const {
  constexpr double telling_exponent = 2;
  double until = 0;
  for (const Part& part : parts) {
    const double rate = discount_of(instance, *part.measure);
    until = std::max(until, rate > 0 ? std::min(part.window.to, part.window.from + telling_exponent / rate)
                                     : part.window.to);
  }
  return until;
}

double Experiment::lost_to_horizon(double late) {
  // It holds while each quarter gives up to nine tenths of the one before. Beyond that, the last quarter is
  // so large a share that the answer is incomplete.
  constexpr double later_quarters = 10;
  if (!is_cut_short_) return 0;
  const double rate = discount_of(instance, measure);
  ValueRanges& ever = structure.ranges(infinity);
  const ir::Interval range = ever.range(measure.subject, {window.to, window.to + 1 / rate});
  double size = std::max(std::fabs(range.low), std::fabs(range.high)) / rate;
  if (measure.impulses >= 0)
    size += largest_impulse(ever, instance.model().impulse_sets[measure.impulses], {});
  return later_quarters * late + (size < infinity ? size * std::exp(-rate * window.to) : 0);
}

const Reachability& Experiment::reachability() {
  // With no clocks in the way a fault is sure to be met, unless the passage ends before it.
  if (!reachability_)
    reachability_.emplace(instance, measure, structure.graph(!is_first_passage(measure.kind)));
  return *reachability_;
}

Certainty Experiment::certainty() {
  if (!certainty_)
    certainty_ = certainty_of(instance, measure, window,
                              request.is_rough ? 0 : states_in_a_glance(influence()), request.control);
  return *certainty_;
}

double Experiment::settling_time() {
  if (!settling_time_) settling_time_ = simulation::settling_time(instance, influence(), measure);
  return *settling_time_;
}

Census count_ways(Experiment& experiment, double length) {
  std::vector<std::uint64_t> counts(experiment.laboratory.ways.size());
  Simulator simulator(experiment.replicator().dependencies, experiment.request.control);
  simulator.forcing().count_in(counts.data());
  simulator.start(RandomStream(experiment.request.seed, pilot_family, 0), length);
  while (!ends_passage(experiment.measure, simulator.executor()) && is_by(simulator.next_time(), length))
    simulator.advance();
  Census census{.histories = 1};
  for (std::size_t way = 0; way < counts.size(); ++way)
    census.counts.push_back(
        {0, experiment.laboratory.like_parts().ways[way], static_cast<double>(counts[way])});
  census.tidy();
  return census;
}

Replicator& Experiment::replicator() {
  if (!replicator_)
    replicator_ = std::make_unique<Replicator>(instance, request, Watchlist::of(measure), Tilt{},
                                               std::to_string(measure.span.begin));
  return *replicator_;
}

double discounted_spread(Experiment& experiment, const ir::Measure& measure) {
  const double rate = discount_of(experiment.instance, measure);
  const auto [from, to] = experiment.window;
  if (&measure != &experiment.measure || rate == 0 || rate * (to - from) > underflow_exponent ||
      !experiment.instance.compiled().reads_time(measure.subject))
    return infinity;
  double sum = 0;
  for (double step = 0; from + step / rate < to; ++step) {
    const Window part{from + step / rate, std::min(to, from + (step + 1) / rate)};
    const ir::Interval range = experiment.ranges().range(measure.subject, {part.from, part.to});
    sum += (range.high - range.low) * discounted_length(rate, part);
  }
  return sum;
}

double unseen_size(Experiment& experiment, const ir::Measure& measure, double length, double seen) {
  const ir::Model& model = experiment.instance.model();
  const ir::Interval range = experiment.ranges().range(measure.subject);
  double spread = range.high - range.low;
  if (model.expressions[measure.subject].type == ir::Type::Bool) {
    spread = 1;
  } else if (spread > 0 && &measure == &experiment.measure) {
    spread = std::fmin(spread, experiment.reachability().spread().value_or(infinity));
  }
  double size = std::fmin(length * spread, discounted_spread(experiment, measure));
  if (measure.impulses >= 0)
    size += largest_impulse(experiment.ranges(), model.impulse_sets[measure.impulses], {});
  return size < infinity || seen == 0 ? size : std::fabs(seen);
}

}  // namespace rel::simulation
