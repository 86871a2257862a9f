// Measures of which each history of finite length gives one sample: the method of independent replications.
// A history ends at the window's end, at the end of its passage, or where the state graph shows that the
// passage can never end. One that is cut off undecided goes into the error.

#include <fmt/core.h>

#include "simulation/audit.h"

namespace rel::simulation {
namespace {

using ir::MeasureKind;

class FiniteJudge {
 public:
  FiniteJudge(Experiment& experiment, const Evidence& evidence)
      : experiment_(experiment),
        evidence_(evidence),
        measure_(experiment.measure),
        total_(evidence.sample.total()) {}

  Verdict run() {
    Estimate& estimate = verdict_.answer.estimate;
    const Window window = experiment_.window;
    if (is_mean_until() && (total_.endless > 0 || (experiment_.reachability().is_exact() &&
                                                   experiment_.reachability().has_hopeless_states()))) {
      estimate = {infinity, 0, ErrorKind::Bound};
      return verdict_;
    }
    if ((measure_.kind == MeasureKind::Total || measure_.kind == MeasureKind::Failures) &&
        window.to == window.from) {
      estimate = {0, 0, ErrorKind::Bound};
      return verdict_;
    }
    estimate = {value_of(total_), 0, ErrorKind::Confidence,
                experiment_.is_share() ? total_.whole.rest / total_.whole.bottom : not_a_number};
    if (!evidence_.used_chance && total_.undecided == 0) {
      set_rounding_error();
      estimate.error += experiment_.lost_to_horizon(total_.probe.top / total_.weight);
      return verdict_;
    }
    if (experiment_.request.is_paired)
      verdict_.answer.jackknife =
          evidence_.sample.jackknife([&](const Tally& sums) { return value_of(sums); });
    const double skew_count = set_sampling_error();
    estimate.bias += experiment_.lost_to_horizon(total_.probe.top / total_.weight);
    estimate.error += estimate.bias;
    verdict_.target = experiment_.request.simulated_precision * std::max(estimate.scale(), least_scale());
    audit(experiment_, evidence_, verdict_);
    // Weighted samples are skewed, so their variance takes longer to show.
    verdict_.wanted = std::max(
        {verdict_.wanted, skew_count, least_histories_to_stop * (evidence_.design.is_weighted() ? 2 : 1)});
    if (total_.undecided > 0) note_undecided();
    if (measure_.kind == MeasureKind::Mttf && experiment_.reachability().has_hopeless_states()) {
      verdict_.answer.is_in_doubt = true;
      verdict_.answer.shortfall =
          "every history failed, but the model has states that never fail; if it can reach one, the mean is "
          "infinite";
    }
    return verdict_;
  }

 private:
  bool is_mean_until() const {
    return measure_.kind == MeasureKind::Mttf || measure_.kind == MeasureKind::EarnedUntil;
  }

  double variance_of(const Tally& sums) const {
    const double off = sums.whole.top / sums.weight - experiment_.pivot;
    return std::max(0.0, sums.squares / sums.weight - off * off) * sums.histories /
           std::max(1.0, sums.histories - 1);
  }
  double value_of(const Tally& sums) const {
    return measure_.kind == MeasureKind::Deviation ? std::sqrt(variance_of(sums))
                                                   : sums.whole.top / sums.whole.bottom;
  }

  /// A mean near 0 has no digits of its own, and a deviation converges far more slowly than a mean.
  double least_scale() const {
    constexpr double for_mean = 0.1;
    constexpr double for_deviation = 5;
    if (!measure_.is_of_distribution) return evidence_.least_scale;
    return std::sqrt(variance_of(total_)) * (measure_.kind == MeasureKind::Mean ? for_mean : for_deviation);
  }

  void set_rounding_error() {
    const CompiledModel& compiled = experiment_.instance.compiled();
    const bool is_timed =
        experiment_.reads_time() || std::ranges::any_of(experiment_.influence().transitions, [&](int index) {
          return std::ranges::any_of(ir::expressions_of(compiled.transition(index)),
                                     [&](ir::ExprId id) { return compiled.reads_time(id); });
        });
    Estimate& estimate = verdict_.answer.estimate;
    const Window window = experiment_.window;
    // A late window is a difference of two long integrals.
    const double lateness = window.from > 0 && window.to > window.from && window.to < infinity
                                ? window.to / (window.to - window.from)
                                : 1;
    estimate.kind = ErrorKind::Estimate;
    estimate.error =
        std::max(is_timed ? error_of_timed_history : error_of_plain_history, 16 * epsilon * lateness) *
        estimate.scale();
  }

  /// Gives how many histories it takes for the interval to be trusted.
  double set_sampling_error() {
    Estimate& estimate = verdict_.answer.estimate;
    const double count = total_.histories;
    if (experiment_.is_counted() && !evidence_.design.is_weighted()) {
      estimate = proportion(std::round(total_.whole.top), count);
      verdict_.answer.unobserved = estimate.scale() == 0;
      return 0;
    }
    const bool is_deviation = measure_.kind == MeasureKind::Deviation;
    const double off = total_.whole.top / total_.weight - experiment_.pivot;
    const SampleMoments residuals = evidence_.sample.moments([&](const Tally& batch) {
      const double of_mean = residual(batch.whole, total_.whole, experiment_.is_share());
      return is_deviation ? (batch.squares - total_.squares / total_.weight * batch.weight) / total_.weight -
                                2 * off * of_mean
                          : of_mean;
    });
    const double scale =
        is_deviation ? std::pow(experiment_.pivot * error_of_plain_history, 2) / error_of_plain_history +
                           total_.squares / total_.weight
                     : estimate.scale();
    if (!varies(residuals, scale)) {
      verdict_.answer.unobserved = estimate.scale() == 0;
      estimate.error = unseen_bound(count) * size_of_unseen();
      return 0;
    }
    estimate.error = residuals.half_width();
    if (is_deviation) {
      const double variance = estimate.value * estimate.value;
      estimate.error = std::max(estimate.value - std::sqrt(std::max(0.0, variance - estimate.error)),
                                std::sqrt(variance + estimate.error) - estimate.value);
    }
    return count * residuals.count_for_normality() / residuals.count();
  }

  double size_of_unseen() const {
    const double length = experiment_.window.to - experiment_.window.from;
    const double seen = verdict_.answer.estimate.value;
    if (experiment_.is_counted() || measure_.kind == MeasureKind::Failures) return 1;
    if (measure_.outcome != ir::no_expr) return Stakes(experiment_, evidence_, 0).of(infinity);
    if (measure_.kind == MeasureKind::At) return unseen_size(experiment_, measure_, 1, seen);
    if (measure_.kind == MeasureKind::Total)
      return unseen_size(experiment_, measure_,
                         discounted_length(discount_of(experiment_.instance, measure_), experiment_.window),
                         seen);
    if (measure_.kind == MeasureKind::Average)
      return unseen_size(experiment_, measure_, length, seen * length) / length;
    return std::fabs(seen);
  }

  void note_undecided() {
    Estimate& estimate = verdict_.answer.estimate;
    const double before = estimate.error;
    estimate.error = is_mean_until()
                         ? infinity
                         : std::min(estimate.error + total_.undecided / total_.weight, 1 - estimate.scale());
    estimate.bias += std::fmax(estimate.error - before, 0);
    verdict_.answer.shortfall =
        fmt::format("{:.0f} histories were cut off undecided after {} events{}", std::ceil(total_.undecided),
                    Recorder::longest_history, is_mean_until() ? ", so this is only a lower bound" : "");
    verdict_.wanted = is_mean_until() ? 0 : infinity;
    verdict_.to_force.clear();
  }

  Experiment& experiment_;
  const Evidence& evidence_;
  const ir::Measure& measure_;
  const Tally& total_;
  Verdict verdict_;
};

}  // namespace

Verdict judge_finite(Experiment& experiment, const Evidence& evidence) {
  return FiniteJudge(experiment, evidence).run();
}

}  // namespace rel::simulation
