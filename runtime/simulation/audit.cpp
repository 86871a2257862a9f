#include "simulation/audit.h"

#include "simulation/outcome.h"

namespace rel::simulation {
namespace {

using ir::MeasureKind;
using CauseKind = Cause::Kind;

/// The 97.5% bound on the mean of a Poisson count that came out as 0.
constexpr double unseen_count = 3.7;
/// With so many occurrences the variance speaks for a cause. In the long run some fall in the warm-up, and
/// `Settling` needs enough to show a lasting effect.
constexpr double enough_occurrences = 30;
constexpr double enough_in_long_run = 100;
/// Over a finite time, so many show that nothing holds up the way back from it.
constexpr double telling_occurrences = 5;
/// Forcing must leave a history less weight than this for what lies beyond the cause to count for less.
constexpr double light_weight = 0.1;

double times(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

bool is_draw(const Cause& cause) {
  return cause.kind != CauseKind::Firing && cause.kind != CauseKind::Branch;
}

/// A cause that has been seen too seldom.
struct Gap {
  const Cause* cause;
  double enough;
  /// How often a history takes it as the stage plays them, and at most in the model.
  double frequency = 0;
  double most_frequency = infinity;
  /// On the estimate, of one occurrence in every history.
  double effect = 0;
  /// The same if its stay is what the model's delays suggest.
  double likely_effect = 0;
  bool can_force = false;
};

class Auditor {
 public:
  Auditor(Experiment& experiment, const Evidence& evidence, Verdict& verdict)
      : experiment_(experiment),
        evidence_(evidence),
        design_(evidence.design),
        verdict_(verdict),
        estimate_(verdict.answer.estimate),
        stakes_(experiment, evidence, estimate_.value),
        count_(evidence.sample.count()),
        until_(experiment.is_of_curve ? experiment.horizon
               : design_.length > 0   ? infinity
                                      : experiment.telling_until()),
        // An ordinary history weighs more where others are forced.
        unseen_(unseen_count * std::exp(design_.plan.total_share())) {
    enough_ = design_.length > 0 ? enough_in_long_run : enough_occurrences;
    const Window window{experiment.window.from, experiment.telling_until()};
    // What a firing earns, and a failure, count only inside the window.
    if (design_.length == 0 &&
        (experiment.measure.impulses >= 0 || experiment.measure.kind == MeasureKind::Failures) &&
        window.to < infinity && !experiment.is_of_curve)
      enough_ *= window.to / (window.to - window.from);
    length_ = design_.length > 0  ? 1.5 * design_.length
              : until_ < infinity ? until_
                                  : std::fabs(estimate_.value);
  }

  void run() {
    experiment_.ordinary.resize(experiment_.laboratory.ways.size());
    const bool is_covered = experiment_.is_counted() && !design_.is_weighted();
    if (!is_covered) find_gaps();
    if (!is_covered && !design_.splitting) episode_ = unseen_ * stakes_of_episode();
    if (!(episode_ < infinity)) episode_ = unseen_ * std::fabs(estimate_.value);
    const double natural =
        histories_for([&](double count) { return sampling_at(count) + episode_at(count); });
    verdict_.wanted =
        histories_for([&](double count) { return sampling_at(count) + episode_at(count) + gaps_at(count); });
    verdict_.natural_count = natural;
    weigh_gaps(natural);
    if (verdict_.to_force.empty() && episode_ > 0) force_gateways(natural);
    // An answer that is cut short names what it lacks, and is of more use with a likely error than with none.
    for (Gap& gap : gaps_) gap.effect = gap.effect < infinity ? gap.effect : gap.likely_effect;
    const double allowance = episode_at(count_) + gaps_at(count_);
    estimate_.error += allowance;
    estimate_.bias += allowance;
  }

 private:
  double sampling_at(double count) const {
    return (estimate_.error - estimate_.bias) * std::sqrt(count_ / count);
  }
  double episode_at(double count) const { return std::min(episode_ / count, stakes_.most()); }

  /// It fades as the occurrences come to speak for themselves.
  double allowance(const Gap& gap, double count) const {
    const double fading = std::max(0.0, 1 - gap.frequency * count / gap.enough);
    return times(fading,
                 std::min(times(gap.effect, std::min(unseen_ / count, gap.most_frequency)), stakes_.most()));
  }
  double gaps_at(double count) const {
    double largest = 0;
    for (const Gap& gap : gaps_) largest = std::max(largest, allowance(gap, count));
    return largest;
  }

  /// The least count at which an error that falls with it meets the target, beside the bias that is there.
  template <class Error>
  double histories_for(const Error& error_at) const {
    // Aiming a little past the projected need spares a last round of a few histories.
    constexpr double overshoot = 1.05;
    constexpr double most_growth = 1e15;
    const double room = verdict_.target - estimate_.bias;
    if (error_at(count_) <= std::max(room, 10 * negligible)) return 0;
    double low = count_;
    double high = most_growth * count_;
    if (!(error_at(high) <= room)) return infinity;
    while (high > 1.01 * low) {
      const double middle = std::sqrt(low * high);
      (error_at(middle) <= room ? high : low) = middle;
    }
    return std::max(overshoot * high, count_ + 1);
  }

  double taken(int way) const { return evidence_.census.taken(way, until_); }

  TimeScales::Stay stay_of(const Cause& cause) {
    const TimeScales& scales = experiment_.scales();
    const int owner = cause.owners[0];
    switch (cause.kind) {
      case CauseKind::Firing: return scales.stay_after(owner, scales.likeliest_branch(owner));
      case CauseKind::Branch: return scales.stay_after(owner, cause.branch);
      case CauseKind::Start:
        return scales.stay_from(
            owner, experiment_.instance.model().variables[owner].initial_states[cause.branch].target);
      default: return {cause.delay, false};
    }
  }

  /// A firing can be forced by its hazard. One that wins its race in good time is rare only by what comes
  /// before.
  bool can_force(const Cause& cause) {
    constexpr double good_time = 0.1;
    if (experiment_.request.runs) return false;
    if (cause.kind != CauseKind::Firing) return true;
    const CompiledModel& compiled = experiment_.instance.compiled();
    const int owner = cause.owners[0];
    const bool has_draws = std::ranges::any_of(experiment_.causes(), [&](const Cause& other) {
      return is_draw(other) && other.kind != CauseKind::Start && other.owners[0] == owner &&
             design_.plan.share_of(other) > 0;
    });
    const bool has_hazard =
        compiled.transition(owner).trigger == ir::Trigger::Rate || is_continuous_clock(compiled, owner);
    const TimeScales& scales = experiment_.scales();
    return has_hazard && !has_draws &&
           !(scales.is_first_exit(owner) && scales.delay(owner).value_or(infinity) < good_time * length_);
  }

  double most_frequency(const Cause& cause) const {
    const auto members = static_cast<double>(cause.ways.size());
    if (cause.kind == CauseKind::Start) return cause.most * members;
    if (cause.kind == CauseKind::Firing)
      return experiment_.window.to < infinity || design_.length > 0 ? cause.most * members * length_
                                                                    : infinity;
    // The draws are themselves counted, not known.
    return cause.most * 2 * (taken(cause.drawn_at) + unseen_count) / evidence_.census.histories;
  }

  /// Whether the state graph shows that no state lets it occur.
  bool is_impossible(const Cause& cause) {
    if (is_draw(cause)) return false;
    const StateGraph* graph = experiment_.structure.graph(false);
    return graph && std::ranges::none_of(cause.owners, [&](int owner) {
             const std::vector<bool>& taken = graph->taken[owner];
             return cause.kind == CauseKind::Branch ? taken[cause.branch]
                                                    : std::ranges::count(taken, true) > 0;
           });
  }

  void find_gaps() {
    const Census& census = evidence_.census;
    gaps_.reserve(experiment_.causes().size());
    for (const Cause& cause : experiment_.causes()) {
      const bool is_pushed = design_.plan.share_of(cause) > 0;
      const double seen = cause.kind == CauseKind::Tail && !is_pushed
                              ? taken(cause.drawn_at) * cause.tail.depth
                              : taken(cause.way);
      if (seen >= 2 * telling_occurrences && !design_.is_weighted()) experiment_.ordinary[cause.way] = true;
      // What is never drawn for waits on its transition, which is listed itself.
      // What happens only on the way in decides a history's fate once, like a cause in a finite history.
      const bool is_transient = design_.length > 0 && !design_.splitting && seen >= telling_occurrences &&
                                cause.kind != CauseKind::Tail && census.taken(cause.way, 0) == seen;
      const double enough = is_transient ? enough_occurrences : enough_;
      if (seen >= enough || (cause.drawn_at >= 0 && taken(cause.drawn_at) == 0)) continue;
      if (design_.splitting && !is_draw(cause)) continue;
      Gap gap{&cause,
              enough,
              seen / census.histories,
              most_frequency(cause),
              0,
              0,
              can_force(cause) && !design_.plan.knows(cause)};
      const bool is_being_forced =
          is_pushed && (design_.splitting || census.chances_of(cause.way).exposure > 0);
      if (is_being_forced && seen == 0)
        gap.frequency = std::min(design_.plan.share_of(cause), 1 / census.histories);
      const TimeScales::Stay stay = stay_of(cause);
      const bool is_unknown = !stay.is_sure && (seen < telling_occurrences || design_.length > 0) &&
                              (gap.can_force || is_being_forced);
      // A passage that never ends is found by the graph, or by a history.
      const bool is_past_end =
          design_.length == 0 && until_ == infinity && !is_draw(cause) && !gap.can_force && !is_being_forced;
      if (is_past_end && stay.duration == infinity) continue;
      const std::optional<int> fired = is_draw(cause) ? std::nullopt : std::optional(cause.owners[0]);
      gap.likely_effect = stakes_.of(stay.duration, fired);
      gap.effect = is_unknown ? stakes_.of(infinity, fired) : gap.likely_effect;
      if (is_transient)
        gap.effect = gap.likely_effect = std::min(gap.likely_effect, stakes_.of(design_.length, fired));
      gaps_.push_back(gap);
    }
  }

  /// The longest stay that ordinary steps begin.
  double longest_episode() {
    const ir::Model& model = experiment_.instance.model();
    double longest = 0;
    double shortest = infinity;
    for (const Cause& cause : experiment_.causes()) {
      if (is_draw(cause)) continue;
      const ir::Transition& transition = model.transitions[cause.owners[0]];
      if (transition.machine >= 0 && model.variables[transition.machine].is_regime) continue;
      // A step that leads to a longer stay than the wait for it is the way back to the usual.
      // So is an instant move into a state that is common too, as where two units take turns.
      const double wait = experiment_.scales().delay(cause.owners[0]).value_or(0);
      if (wait == 0 && transition.machine >= 0 && cause.kind != CauseKind::Start) {
        const int branch = cause.kind == CauseKind::Branch
                               ? cause.branch
                               : experiment_.scales().likeliest_branch(cause.owners[0]);
        if (experiment_.scales().is_common(transition.machine, transition.branches[branch].target)) continue;
      }
      const double stay = std::min(stay_of(cause).duration, wait > 0 ? wait : infinity);
      if (stay > 0) shortest = std::min(shortest, stay);
      if (stay < infinity && experiment_.ordinary[cause.way]) longest = std::max(longest, stay);
    }
    return longest > 0 || shortest == infinity ? longest : shortest;
  }

  /// What an episode is worth in the model without these causes.
  double stakes_without(const std::vector<const Cause*>& causes) {
    ValueRanges::Barred barred;
    for (const Cause* cause : causes) {
      for (const int owner : cause->owners) {
        const int branches = Ways::branch_count(experiment_.instance.compiled().transition(owner));
        for (int branch = 0; branch < branches; ++branch) {
          if (cause->kind == CauseKind::Firing || branch == cause->branch) barred.emplace(owner, branch);
        }
      }
    }
    return Stakes(experiment_, evidence_, estimate_.value, barred).of(longest_episode());
  }

  /// A state that lies beyond a forced cause counts only with the weight of the histories that take it.
  double stakes_of_episode() {
    std::vector<const Cause*> forced;
    double weight = 0;
    for (const Cause& cause : experiment_.causes()) {
      if (is_draw(cause) || design_.plan.share_of(cause) == 0) continue;
      const double frequency = taken(cause.way) / evidence_.census.histories;
      if (!(most_frequency(cause) < light_weight * frequency)) continue;
      weight += most_frequency(cause) / frequency;
      forced.push_back(&cause);
    }
    const double whole = stakes_.of(longest_episode());
    return forced.empty() ? whole : std::min(whole, stakes_without(forced) + weight * whole);
  }

  /// Causes that would show by themselves in the end are still worth forcing if the dear states lie beyond
  /// them.
  void force_gateways(double natural) {
    constexpr double worth_restarting = 16;
    if (natural < worth_restarting * count_ || episode_at(count_) < sampling_at(count_)) return;
    std::vector<const Cause*> light;
    for (const Gap& gap : gaps_) {
      if (gap.can_force && !is_draw(*gap.cause) && gap.most_frequency < light_weight)
        light.push_back(gap.cause);
    }
    if (!light.empty() && worth_restarting * unseen_ * stakes_without(light) < episode_)
      verdict_.to_force = light;
  }

  void weigh_gaps(double natural) {
    // Where no count is in sight, the causes are judged by what a good many more histories would show.
    constexpr double good_many = 16;
    const double count = natural < infinity ? std::max(natural, count_) : good_many * count_;
    const double tolerated =
        share_for_allowance * std::max(verdict_.target, experiment_.request.runs ? estimate_.error : 0);
    const auto matters = [&](const Gap& gap) { return allowance(gap, count) > tolerated; };
    if (std::ranges::any_of(gaps_, [&](const Gap& gap) { return gap.frequency == 0 && matters(gap); })) {
      std::erase_if(gaps_, [&](const Gap& gap) { return gap.frequency == 0 && is_impossible(*gap.cause); });
      verdict_.wanted =
          histories_for([&](double at) { return sampling_at(at) + episode_at(at) + gaps_at(at); });
    }
    // The counts must be seen, and not just foreseen, unless nothing hangs on them.
    verdict_.is_audited = std::ranges::none_of(gaps_, [&](Gap gap) {
      gap.frequency = 0;
      return matters(gap);
    });
    const auto worst =
        std::ranges::max_element(gaps_, {}, [&](const Gap& gap) { return allowance(gap, count_); });
    if (worst != gaps_.end() && allowance(*worst, count_) > tolerated) {
      verdict_.obstacle =
          worst->cause->name(experiment_.instance.compiled()) + " is too rare to have shown its effect";
      verdict_.answer.is_in_doubt |= worst->effect == infinity && !experiment_.is_counted();
    }
    if (std::ranges::none_of(gaps_, matters)) return;
    for (const Gap& gap : gaps_) {
      if (gap.can_force && gap.frequency * count < gap.enough) verdict_.to_force.push_back(gap.cause);
      // Children do not outlast the window.
      if (gap.effect == infinity && matters(gap) && design_.length > 0) verdict_.can_split = false;
    }
  }

  Experiment& experiment_;
  const Evidence& evidence_;
  const Design& design_;
  Verdict& verdict_;
  Estimate& estimate_;
  Stakes stakes_;
  double count_;
  /// The time up to which occurrences count, and about how long a history is.
  double until_;
  double length_;
  double unseen_;
  double enough_;
  std::vector<Gap> gaps_;
  /// The allowance for an unseen run of ordinary steps, times the number of histories.
  double episode_ = 0;
};

}  // namespace

Stakes::Stakes(Experiment& experiment, const Evidence& evidence, double value,
               const ValueRanges::Barred& barred)
    : experiment_(experiment),
      ranges_(experiment.structure.ranges(experiment.horizon, barred)),
      length_(evidence.design.length),
      value_(std::fabs(value)),
      bottom_(evidence.sample.total().whole.bottom / evidence.sample.total().weight) {
  const ir::Measure& measure = experiment.measure;
  if (experiment.is_share()) {
    most_ = 1;
  } else if (length_ > 0) {
    const ir::Interval range = experiment.ranges().range(measure.subject);
    const double width =
        measure.kind == MeasureKind::Steady && measure.impulses < 0 ? range.high - range.low : infinity;
    if (width < infinity) most_ = width;
  }
}

double Stakes::of_part(const Experiment::Part& part, double value, double duration,
                       std::optional<int> transition) const {
  const ir::Measure& measure = *part.measure;
  const ir::Interval range = ranges_.range(measure.subject);
  double size = duration < infinity ? ranges_.jump(measure.subject) : range.high - range.low;
  const double span = discounted_length(discount_of(experiment_.instance, measure), part.window);
  const double mean_rate = measure.kind == MeasureKind::Total ? value / span : value;
  if (!(size < infinity)) size = mean_rate;
  double earned = 0;
  if (measure.impulses >= 0) {
    // During the stay the usual firings may stop.
    size = std::max(size, measure.kind == MeasureKind::EarnedUntil ? 0 : mean_rate);
    const std::vector<ir::Impulse>& impulses = experiment_.instance.model().impulse_sets[measure.impulses];
    if (transition) earned = largest_impulse(ranges_, impulses, transition);
    for (const ir::Impulse& impulse : transition ? std::vector<ir::Impulse>{} : impulses)
      earned = std::max(earned, ranges_.jump(impulse.amount));
  }
  switch (measure.kind) {
    case MeasureKind::At: return size;
    case MeasureKind::Total:
      return earned + std::fmin(times(size, std::min(duration, span)),
                                measure.impulses < 0 ? discounted_spread(experiment_, measure) : infinity);
    case MeasureKind::Average: return (times(size, std::min(duration, span)) + earned) / span;
    case MeasureKind::Failures: return 1 + value * std::min(duration / span, 1.0);
    case MeasureKind::Steady: return (times(size, duration) + earned) / length_;
    case MeasureKind::Operational: return (duration + part.window.to) / length_;
    case MeasureKind::FailureFrequency:
      return duration < infinity ? (1 + value * duration) / length_ : infinity;
    case MeasureKind::Mttf: return length_ > 0 ? (duration + value) / bottom_ : duration;
    case MeasureKind::Mut:
    case MeasureKind::Mdt: return (duration + value) / bottom_;
    case MeasureKind::EarnedUntil:
      return times(std::max(std::fabs(range.low), std::fabs(range.high)), duration) + earned;
    default: return 1;
  }
}

double Stakes::of(double duration, std::optional<int> transition) const {
  const ir::Measure& measure = experiment_.measure;
  if (measure.outcome == ir::no_expr) return of_part(experiment_.parts[0], value_, duration, transition);
  std::vector<ir::Interval> moved;
  for (std::size_t part = 0; part < experiment_.parts.size(); ++part) {
    const double centre = experiment_.centre[part];
    const double effect = of_part(experiment_.parts[part], std::fabs(centre), duration, transition);
    moved.push_back({centre >= 0 ? std::max(centre - effect, centre / 2) : centre - effect, centre + effect});
  }
  const ir::Interval range = Outcome(experiment_.instance, measure).range(moved);
  const double effect = std::max(range.high - experiment_.pivot, experiment_.pivot - range.low);
  return measure.kind == MeasureKind::Deviation && value_ > 0 ? effect * effect / (2 * value_) : effect;
}

void audit(Experiment& experiment, const Evidence& evidence, Verdict& verdict) {
  Auditor(experiment, evidence, verdict).run();
}

std::vector<const Cause*> rare_draws(Experiment& experiment, const Census& census) {
  // A family makes about so many draws of each law.
  constexpr double rare_chance = 0.01;
  std::vector<const Cause*> found;
  for (const Cause& cause : experiment.causes()) {
    const double draws = cause.drawn_at < 0 ? census.histories : census.taken(cause.drawn_at, infinity);
    const bool is_rare = cause.most < rare_chance ||
                         (cause.most == 1 && census.taken(cause.way, infinity) <= rare_chance * draws);
    if (is_draw(cause) && is_rare) found.push_back(&cause);
  }
  return found;
}

}  // namespace rel::simulation
