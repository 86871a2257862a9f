#include "gsmp/transform.h"

#include <tbb/parallel_for.h>

#include <numbers>
#include <numeric>

#include "gsmp/visits.h"

namespace rel::gsmp {
namespace {

using std::numbers::pi;

/// A series for a curve serves times down to this share of its length.
constexpr double share_of_curve = 0.25;
/// The highest terms are those within this factor of the last.
constexpr double band = 1.5;
/// Waits and ages are resolved up to this multiple of the length.
constexpr double overreach = 2;

/// A long row of steps makes a narrow pulse, even if each is smooth.
bool is_smooth(const Plan& plan) {
  constexpr std::size_t long_row = 40;
  return plan.is_smooth() && plan.frames().size() < long_row;
}

}  // namespace

TransformCourse::Series::Series(Plan& plan, double of_length, double share, int level, const Control& control)
    : length(of_length) {
  constexpr double most_terms = 1e5;
  // The series gives f(t) + exp(-2 * damping) f(t + 2 * length) + ..., and magnifies rounding by
  // exp(damping).
  const int stage = plan.stage_at(level);
  const double damping = std::min(4.5 + 1.2 * stage, 10.5 + stage / 4.0);
  discount = damping / length;
  // The window must shut out the jump at time 0, which the damping magnifies.
  const double decay = damping * share + std::min(5.0 + 2 * stage, 24.0);
  width = 2 * std::sqrt(decay) / (pi * share);
  const double half = width * std::sqrt(decay + damping * (1 - share));
  const double growth = std::pow(is_smooth(plan) ? 1.5 : 1.7, level);
  const double ripples = 2 * length / plan.ripples(control).shortest_period(share * length);
  centre = half * (is_smooth(plan) ? 1 : band) + std::max(4 / share, 2.5 * ripples) * growth;
  if (!(centre < most_terms)) throw NotApplicable("its chances swing too often within that time");
  count = static_cast<int>(centre + half) + 1;
}

double TransformCourse::Series::frequency() const { return pi * centre / length; }

double TransformCourse::Series::weight(int term, double middle) const {
  return term == 0 ? 0.5 : std::erfc((term - middle) / width) / 2;
}

TransformCourse::TransformCourse(std::shared_ptr<Plan> plan, double horizon, double discount,
                                 const Effort& effort)
    : Course(*plan->frames().graph().graph, discount),
      plan_(std::move(plan)),
      horizon_(horizon),
      effort_(effort),
      subject_(effort.subject.begin(), effort.subject.end()),
      shortest_scale_(TimeScales(plan_->frames()).shortest) {}

TransformCourse::Spectrum TransformCourse::solve(const Series& series, Budget& budget) const {
  // Rounding in the terms is magnified.
  const double target = std::max(effort_.tolerance * std::exp(-series.discount * series.length), 1e-13);
  constexpr double bytes_in_batch = 1.5e8;
  constexpr double most_in_batch = 16;
  const double length = series.length;
  Spectrum spectrum{series};
  const Mesh mesh = plan_->mesh(effort_.level, series.frequency(), overreach * length);
  const Kernel kernel(mesh, series.discount + discount_, budget);
  const Visits visits(kernel, target, budget);
  const double bytes_of_term = 2 * sizeof(double) * static_cast<double>(kernel.entry_count() + 1);
  // Batches of one size, in a number that a few threads share evenly.
  const double largest = std::clamp(bytes_in_batch / bytes_of_term, 1.0, most_in_batch);
  const auto batch =
      static_cast<int>(std::ceil(series.count / (4 * std::ceil(series.count / (4 * largest)))));
  budget.check_memory(bytes_of_term * 2 +
                      2 * sizeof(double) * series.count * static_cast<double>(plan_->ledger().size()));
  spectrum.terms.resize(series.count);
  tbb::parallel_for(0, series.count, batch, [&](int first) {
    const Exponents exponents{kernel.discount(), pi / length, first, std::min(batch, series.count - first)};
    const std::vector<Rows> rows = kernel.rows_at(exponents, budget);
    for (int index = 0; index < exponents.count; ++index)
      spectrum.terms[first + index] =
          plan_->ledger().read(kernel, rows, index, visits.transform(rows, index));
  });
  spectrum.tail = plan_->tail(mesh) * (1 + length / shortest_scale_);
  return spectrum;
}

const TransformCourse::Spectrum& TransformCourse::spectrum_for(double time, bool is_one_of_many) {
  double length = is_one_of_many ? std::max(horizon_, time) : time;
  while (time < share_of_curve * length) length *= share_of_curve;
  const std::pair key(length, is_one_of_many);
  if (spectra_.contains(key)) return spectra_.at(key);
  // Against a real kernel and its solution.
  constexpr double work_of_term = 0.25;
  // A curve needs several series, which share what is allowed.
  constexpr double series_in_curve = 4;
  const double share = is_one_of_many ? share_of_curve : 1;
  Effort effort = effort_;
  effort.work /= is_one_of_many ? series_in_curve : 1;
  const auto cost = [&](int level) {
    const Series series(*plan_, length, share, level, effort.control);
    return plan_->work(level, series.frequency(), overreach * length) * work_of_term * series.count;
  };
  plan_->run(length * share, effort, cost, [&](Budget& budget) {
    spectra_.emplace(key, solve({*plan_, length, share, effort.level, effort.control}, budget));
  });
  return spectra_.at(key);
}

double TransformCourse::widest_panel(double time) {
  constexpr double windows_in_panel = 8;
  const Series& series = spectrum_for(time, true).series;
  return windows_in_panel * series.length / series.centre;
}

/// The entries of the ledger for each hour at that time, or else summed up to it, for a window of some
/// length.
std::vector<double> TransformCourse::invert(const Spectrum& spectrum, double time,
                                            std::optional<double> window) {
  const Series& series = spectrum.series;
  const std::size_t size = window ? plan_->ledger().size() : plan_->ledger().forgotten() + 1;
  const bool is_smooth = gsmp::is_smooth(*plan_);
  std::vector<double> values(size);
  std::vector<std::complex<double>> highest(is_smooth ? 0 : size);
  for (int term = 0; term < series.count; ++term) {
    const std::complex<double> exponent(series.discount, pi * term / series.length);
    const std::complex<double> factor = std::exp(exponent * time) / series.length / (window ? exponent : 1.0);
    const double weight = series.weight(term, series.centre);
    const double high_weight = weight - series.weight(term, series.centre / band);
    for (std::size_t entry = 0; entry < size; ++entry) {
      const std::complex<double> part = factor * spectrum.terms[term][entry];
      values[entry] += weight * part.real();
      if (!is_smooth) highest[entry] += high_weight * part;
    }
  }
  const double length = window.value_or(1);
  note({0, spectrum.tail + std::fabs(values[plan_->ledger().forgotten()]) / length});
  // Half a jump is 3.9 times what it adds to the band. A pulse shows only by the share of the window that it
  // fills.
  constexpr double margin = 5;
  const double dilution = window ? 1 : std::max(1.0, series.length / series.centre / shortest_scale_);
  std::vector<double> errors;
  for (const std::complex<double>& part : highest) errors.push_back(margin * dilution * std::abs(part));
  if (!is_smooth) note_errors(values, errors, length);
  return values;
}

void TransformCourse::note_errors(const std::vector<double>& values, const std::vector<double>& errors,
                                  double length) {
  Accuracy accuracy;
  if (subject_.empty()) {
    // An entry that is lost in its error must not set the relative error of all.
    constexpr double lost = 0.01;
    for (std::size_t entry = 0;
         entry < (values.size() > plan_->ledger().forgotten() + 1 ? values.size() : graph_.size()); ++entry) {
      const double share = errors[entry] / std::fabs(values[entry]);
      accuracy = share < lost ? Accuracy{std::max(accuracy.relative, share), accuracy.absolute}
                              : Accuracy{accuracy.relative, accuracy.absolute + errors[entry] / length};
    }
    return note(accuracy);
  }
  // The chances add up to 1, so the subject may be counted from the value that it mostly has.
  const double usual =
      subject_[std::max_element(values.begin(), values.begin() + std::ssize(subject_)) - values.begin()];
  double largest = 0;
  for (std::size_t node = 0; node < subject_.size(); ++node) {
    accuracy.absolute += errors[node] * std::fabs(subject_[node] - usual) / length;
    largest = std::max(largest, std::fabs(subject_[node]));
  }
  accuracy.absolute = largest > 0 ? accuracy.absolute / largest : 0;
  for (const std::vector<double>& amounts : graph_.clock_earnings) {
    double error = 0;
    double size = 0;
    for (std::size_t clock = 0; values.size() > plan_->ledger().forgotten() + 1 && clock < amounts.size();
         ++clock) {
      error += std::fabs(amounts[clock]) * errors[graph_.size() + clock];
      size += std::fabs(amounts[clock] * values[graph_.size() + clock]);
    }
    accuracy.relative = std::max(accuracy.relative, size > 0 ? error / size : 0);
  }
  note(accuracy);
}

std::vector<double> TransformCourse::chances_at(double time, Side /*side*/, bool is_one_of_many) {
  // A time near a kink is far rougher than the others, and weighs little in a mean.
  forget_accuracy();
  if (time == 0) return start_of(plan_->frames());
  std::vector<double> chances = invert(spectrum_for(time, is_one_of_many), time, std::nullopt);
  chances.resize(graph_.size());
  return chances;
}

Course::Accrued TransformCourse::until(double time, double length) {
  return {plan_->ledger(), invert(spectrum_for(time, effort_.horizon > 0), time, length)};
}

}  // namespace rel::gsmp
