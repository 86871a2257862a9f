// The derivative of a query by a parameter, from readings that carry errors. Difference quotients are taken
// at halving steps and extrapolated to a step of 0 in a Richardson tableau (Ridders' method). Each entry
// carries the readings' errors and its distance from its neighbours, and the one with the least sum is kept.
// The error is thus an estimate, not a bound. Central, forward and backward quotients each have a tableau, so
// that a kink or the edge of what is valid shows. A simulated query gets paired readings at two wide steps
// instead, extrapolated once.
// Source: "Ridders' Method" in docs/source/numerical_derivatives.rst,
// https://github.com/ceres-solver/ceres-solver

#include <fmt/format.h>

#include "diagnostics.h"
#include "studies/paired.h"

namespace rel::studies {
namespace {

/// Near 1 a probability's changes are those of its complement, which has the digits.
double change(const Estimate& from, const Estimate& to) {
  return from.is_probability() && to.is_probability() && from.value > 0.5 ? from.complement - to.complement
                                                                          : to.value - from.value;
}

/// Richardson's extrapolation of difference quotients whose step halves each time. The readings' errors are
/// carried through, and the entry with the least total error is kept.
class RichardsonTableau {
 public:
  /// The error of the quotients goes with the powers of the step that are multiples of `order`.
  explicit RichardsonTableau(int order) : order_(order) {}

  void add(const Estimate& quotient) {
    // Each column cancels one more power of the step, but magnifies the noise.
    constexpr std::size_t most_columns = 7;
    // A margin on distances between entries, which only estimate the error.
    constexpr double safety = 2;
    std::vector<Estimate> row{quotient};
    if (!std::isfinite(quotient.value)) row.clear();
    for (std::size_t column = 0; !row.empty() && column < std::min(last_.size(), most_columns); ++column) {
      const double gain = std::exp2(order_ * static_cast<double>(column + 1)) - 1;
      const Estimate finer = row.back();
      const Estimate& coarser = last_[column];
      const Estimate& next = row.emplace_back(Estimate{finer.value + (finer.value - coarser.value) / gain,
                                                       finer.error + (finer.error + coarser.error) / gain});
      if (column + 1 >= last_.size()) continue;
      const double error = next.error + safety * std::max(std::fabs(next.value - finer.value),
                                                          std::fabs(next.value - last_[column + 1].value));
      // Large steps can agree by both lying on a plateau, so what smaller steps contradict is dropped.
      if (error < best.error || std::fabs(next.value - best.value) > safety * (error + best.error))
        best = {next.value, error};
    }
    noise = quotient.error;
    last_ = std::move(row);
  }

  Estimate best{not_a_number, infinity};
  /// What the readings' errors alone make of the latest quotient.
  double noise = 0;

 private:
  int order_;
  std::vector<Estimate> last_;
};

/// Watches the readings on one side of a point as the step shrinks.
struct Side {
  /// Gives the reading, or none if this side is out of bounds.
  Estimate take(const Estimate& centre, const Estimate& reading, double step) {
    // A probability may stray by a hair, so steps below that would seem valid again.
    constexpr double hair = 1e-7;
    is_closed |= !has_value(reading) && step < hair;
    if (is_closed) {
      jumps = false;
      return {};
    }
    // A smooth change halves with the step. A jump keeps nearly all of it, and stands far above the noise.
    constexpr double share_kept_by_jump = 0.9;
    constexpr double times_noise = 100;
    const double size = std::fabs(change(centre, reading));
    const double noise = centre.error + reading.error + epsilon * centre.scale();
    jumps = last_change && size > share_kept_by_jump * *last_change && size > times_noise * noise;
    last_change = size;
    return reading;
  }

  bool is_closed = false;
  /// The change has not shrunk with the step.
  bool jumps = false;
  std::optional<double> last_change;
};

class Differentiator {
 public:
  explicit Differentiator(Subject& subject) : subject_(subject) {
    for (const Range& range : subject.ranges) point_.push_back(range.current);
    const Reading reading = subject.read(point_, {.is_paired = true});
    if (!reading.ok()) subject.fail(reading);
    centre = reading.values[0];
    subject.findings.shortfall = reading.mark;
    noisy_ = reading.is_simulated();
    if (!std::isfinite(centre.value))
      throw ModelError(subject.span, "the value is infinite, so it has no derivative");
  }

  /// A simulated slope is sought to the precision, or to `enough` if that is more; for so many events at
  /// most.
  Estimate along(std::size_t axis, double enough, double most_events) {
    const double at = point_[axis];
    Estimate slope = noisy_ ? from_paired_steps(axis, enough, most_events) : from_shrinking_steps(axis);
    slope.gross = at == 0 ? 0 : std::fabs(centre.scale() / at);
    return slope;
  }

  Estimate centre;

 private:
  Estimate reading_at(std::size_t axis, double step) {
    Point point = point_;
    point[axis] += step;
    const Reading reading = subject_.read(point, {.is_numerical = !noisy_});
    if (reading.was_interrupted) subject_.fail(reading);
    return reading.ok() ? reading.values[0] : Estimate{};
  }

  static Estimate quotient(const Estimate& from, const Estimate& to, double step) {
    return {change(from, to) / step, (from.error + to.error + epsilon * from.scale()) / std::fabs(step)};
  }

  /// Steps that span many evenly spaced jumps agree with each other, on the trend and not on the slope.
  bool holds_up_close(std::size_t axis, const Estimate& slope, double side) {
    if (point_[axis] == 0 || !has_value(slope)) return true;
    // A step so short seldom spans a jump. The quotient is not extrapolated, so it is allowed some bias.
    constexpr int close_halvings = 24;
    constexpr double allowed_bias = 1e-4;
    const double step = side * std::ldexp(std::fabs(point_[axis]), -close_halvings);
    const Estimate close = quotient(centre, reading_at(axis, step), step);
    return !(std::fabs(close.value - slope.value) >
             close.error + slope.error + allowed_bias * std::fabs(slope.value));
  }

  Estimate from_shrinking_steps(std::size_t axis) {
    // The first step is an eighth of the value, and a few more are always taken, since wide ones can agree by
    // chance.
    constexpr int first_halvings = 3;
    constexpr int least_halvings = 5;
    // Once the noise of a quotient is this many times the best error, shorter steps cannot improve on it.
    constexpr double hopeless_noise = 4;
    // The two sides must differ by this many times their errors before a kink is reported.
    constexpr double kink_margin = 4;
    // A parameter that is 0 gives no scale for the step, so the steps then go a long way down.
    const double at = point_[axis];
    const int most_steps = at == 0 ? 60 : 24;
    RichardsonTableau central(2);
    RichardsonTableau forward(1);
    RichardsonTableau backward(1);
    Side upper;
    Side lower;
    for (int halvings = 0; halvings < most_steps; ++halvings) {
      const double step = std::ldexp(at == 0 ? 1 : std::fabs(at), -first_halvings - halvings);
      const Estimate above = upper.take(centre, reading_at(axis, step), step);
      const Estimate below = lower.take(centre, reading_at(axis, -step), step);
      central.add(quotient(below, above, 2 * step));
      forward.add(quotient(centre, above, step));
      backward.add(quotient(below, centre, step));
      const double least = std::min({central.best.error, forward.best.error, backward.best.error});
      const bool sides_agree =
          !(std::fabs(forward.best.value - backward.best.value) > forward.best.error + backward.best.error);
      if (halvings >= least_halvings && sides_agree && !upper.jumps && !lower.jumps &&
          std::fmin(forward.noise, backward.noise) > hopeless_noise * least &&
          holds_up_close(axis, forward.best, 1) && holds_up_close(axis, backward.best, -1))
        break;
    }
    if (upper.jumps || lower.jumps) {
      subject_.findings.shortfall =
          fmt::format("the value jumps just {} this {}, so it has no derivative there",
                      upper.jumps ? "above" : "below", subject_.ranges[axis].label);
      return {};
    }
    if (const double gap = std::fabs(forward.best.value - backward.best.value);
        gap > kink_margin * (forward.best.error + backward.best.error)) {
      subject_.findings.notes.push_back(
          fmt::format("the value has a kink in {}: its slope is {:.6g} below and {:.6g} above",
                      subject_.ranges[axis].label, backward.best.value, forward.best.value));
      return {(forward.best.value + backward.best.value) / 2,
              gap / 2 + forward.best.error + backward.best.error};
    }
    return std::min({central.best, forward.best, backward.best},
                    [](const Estimate& a, const Estimate& b) { return a.error < b.error; });
  }

  /// One extrapolation from the steps h and 2h. Half of what it corrects stands for the bias that is left.
  Estimate over_step(std::size_t axis, double step, Manner& manner, double& events) {
    std::vector<Point> points(4, point_);
    for (std::size_t i = 0; i < points.size(); ++i)
      points[i][axis] += (i < 2 ? 1 : -1) * (i % 2 == 0 ? step : 2 * step);
    std::vector<Reading> readings = subject_.read_all(points, manner);
    const bool has_above = readings[0].ok() && readings[1].ok();
    const bool has_below = readings[2].ok() && readings[3].ok();
    if (!has_above || !has_below) readings.push_back(subject_.read(point_, manner));
    for (const Reading& reading : readings) {
      if (reading.was_interrupted || reading.is_out_of_time) throw Interrupted(reading.mark);
      events += reading.events;
      manner.least_histories = std::max(manner.least_histories, reading.histories);
    }
    if ((!has_above && !has_below) || !readings.back().ok()) return {};
    const Reading* at = readings.data();
    const Reading* near = has_above ? at : at + 2;
    const double unit = (has_above ? 1 : -1) / step;
    Estimate slope;
    Estimate correction;
    if (has_above && has_below) {
      slope = paired_sum(
          {{8 * unit / 12, at}, {-unit / 12, at + 1}, {-8 * unit / 12, at + 2}, {unit / 12, at + 3}});
      correction = paired_sum(
          {{2 * unit / 12, at}, {-unit / 12, at + 1}, {-2 * unit / 12, at + 2}, {unit / 12, at + 3}});
    } else {
      slope = paired_sum({{2 * unit, near}, {-unit / 2, near + 1}, {-3 * unit / 2, at + 4}});
      correction = paired_sum({{unit, near}, {-unit / 2, near + 1}, {-unit / 2, at + 4}});
    }
    step_bias_ = std::fabs(correction.value) > correction.error ? std::fabs(correction.value) / 2 : 0;
    slope.error += std::fabs(correction.value) / 2;
    slope.bias += std::fabs(correction.value) / 2;
    return slope;
  }

  /// Noise forbids small steps. Each round has four times the histories, or half the step if its bias shows.
  Estimate from_paired_steps(std::size_t axis, double enough, double most_events) {
    constexpr double first_relative_step = 0.125;
    constexpr double first_step_at_zero = 0.025;
    constexpr double first_precision = 0.1;
    constexpr int most_rounds = 24;
    const Request& request = subject_.request;
    double step = point_[axis] == 0 ? first_step_at_zero : first_relative_step * std::fabs(point_[axis]);
    Manner manner{.is_paired = true, .precision = std::max(first_precision, request.simulated_precision)};
    Estimate best{not_a_number, infinity};
    double spent = 0;
    for (int round = 0; round < most_rounds; ++round) {
      double events = 0;
      Estimate slope;
      try {
        slope = over_step(axis, step, manner, events);
      } catch (const Interrupted& stop) {
        if (!has_value(best)) throw;
        subject_.findings.shortfall = stop.what();
        break;
      }
      if (!has_value(slope)) break;
      if (!(slope.error > best.error) || std::fabs(slope.value - best.value) > slope.error + best.error)
        best = slope;
      const double target = std::max(request.simulated_precision * best.scale(), enough);
      const bool is_step_too_wide = step_bias_ > std::max(target, slope.error) / 2;
      const std::uint64_t growth = is_step_too_wide ? 1 : slope.error < 1.35 * target ? 2 : 4;
      spent += events;
      const bool is_spent =
          spent + static_cast<double>(growth) * events > most_events && !request.control.deadline;
      if (best.error <= target || is_spent || request.is_rough || (request.runs && !is_step_too_wide)) break;
      step /= is_step_too_wide ? 2 : 1;
      manner.least_histories *= growth;
    }
    return best;
  }

  Subject& subject_;
  Point point_;
  bool noisy_ = false;
  /// Of the last paired step, if it stood out from the noise.
  double step_bias_ = 0;
};

}  // namespace

Findings derivative(Subject& subject) {
  const Range& range = subject.ranges[0];
  if (range.is_whole)
    throw ModelError(range.span, fmt::format("'{}' takes whole values only, so there is no derivative by it",
                                             range.label));
  // Some seconds' work.
  constexpr double most_events = 4e8;
  const Estimate slope = Differentiator(subject).along(0, 0, most_events);
  if (slope.kind == ErrorKind::Confidence && subject.findings.shortfall.empty() && !subject.request.runs &&
      !slope.meets(subject.request.simulated_precision)) {
    subject.findings.shortfall =
        "the precision asked is out of reach for a simulated derivative; set --time-limit to go on";
  }
  if (!has_value(slope) && subject.findings.shortfall.empty())
    throw ModelError(range.span,
                     fmt::format("the value cannot be worked out on either side of '{}'", range.label));
  subject.findings.estimate = slope;
  return std::move(subject.findings);
}

Findings sensitivity(Subject& subject, bool is_by_transition) {
  Differentiator differentiator(subject);
  const Estimate& centre = differentiator.centre;
  std::vector<std::pair<std::string, std::array<Estimate, 3>>> rows;
  std::vector<std::string> whole;
  try {
    for (std::size_t axis = 0; axis < subject.ranges.size(); ++axis) {
      const Range& range = subject.ranges[axis];
      if (range.is_whole) {
        whole.push_back(range.label);
        continue;
      }
      // An elasticity is needed only to the precision, however small it is.
      constexpr double most_events = 4e8;
      const double enough = range.current == 0 ? 0
                                               : subject.request.simulated_precision * centre.scale() /
                                                     std::fabs(range.current);
      const Estimate slope =
          differentiator.along(axis, enough, most_events / static_cast<double>(subject.ranges.size()));
      const double factor = range.current / centre.value;
      const Estimate elasticity{
          slope.value * factor + 0,
          std::fabs(factor) * (slope.error + std::fabs(slope.value * centre.error / centre.value)),
          slope.kind};
      rows.push_back({range.label, {Estimate{range.current, 0, ErrorKind::Bound}, slope, elasticity}});
      subject.request.control.report("parameters", axis + 1, subject.ranges.size());
    }
  } catch (const Interrupted& stop) {
    subject.findings.shortfall = stop.what();
  }
  const auto size_of = [](const auto& row) { return std::fmax(std::fabs(row.second[2].value), 0.0); };
  std::stable_sort(rows.begin(), rows.end(),
                   [&](const auto& a, const auto& b) { return size_of(a) > size_of(b); });

  StudyTable& table =
      subject.findings.table.emplace(StudyTable{is_by_transition ? "transition" : "parameter",
                                                {},
                                                {{"value", ""}, {"derivative", ""}, {"elasticity", ""}}});
  if (is_by_transition) table.columns.erase(table.columns.begin(), table.columns.end() - 1);
  for (const auto& [name, cells] : rows) {
    if (!has_value(cells[1]))
      table.marks[table.names.size()] = "the value jumps, or cannot be worked out on either side";
    table.names.push_back(name);
    for (const Estimate& cell : std::span(cells).last(table.columns.size())) table.cells.push_back(cell);
  }
  if (!table.marks.empty() && subject.findings.shortfall.empty())
    subject.findings.shortfall = "some derivatives could not be found";
  if (!whole.empty())
    subject.findings.notes.push_back(
        fmt::format("left out, since they take whole values only: {}", fmt::join(whole, ", ")));
  return std::move(subject.findings);
}

}  // namespace rel::studies
