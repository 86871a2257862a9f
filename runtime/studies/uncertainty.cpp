#include <fmt/core.h>

#include <boost/random/sobol.hpp>
#include <numeric>

#include "core/random.h"
#include "laws/law.h"
#include "simulation/statistics.h"
#include "studies/subject.h"

namespace rel::studies {
namespace {

/// Copies of one Sobol sequence, each scrambled by its own random bits. Each is an even sample by itself, and
/// they are independent, so their spread gives honest intervals.
constexpr std::size_t copies = 16;
constexpr std::size_t most_per_copy = 4096;
constexpr std::array levels{0.05, 0.25, 0.5, 0.75, 0.95};

double quantile_of(const std::vector<double>& sorted, double level) {
  const double place = std::clamp(level * static_cast<double>(sorted.size()) - 0.5, 0.0,
                                  static_cast<double>(sorted.size() - 1));
  const auto below = static_cast<std::size_t>(place);
  const double low = sorted[below];
  const double high = sorted[std::min(below + 1, sorted.size() - 1)];
  return low == high ? low : low + (place - static_cast<double>(below)) * (high - low);
}

class Sampler {
 public:
  explicit Sampler(Subject& subject) : subject_(subject), sequence_(subject.ranges.size()), samples_(copies) {
    RandomStream random(subject.request.seed, ~std::uint64_t{0}, 0);
    scrambles_.resize(copies * subject.ranges.size());
    for (std::uint64_t& bits : scrambles_) bits = random();
  }

  /// Gives false if it was interrupted.
  bool extend_to(std::size_t per_copy) {
    const std::size_t axes = subject_.ranges.size();
    std::vector<Point> points;
    for (std::size_t drawn = samples_[0].size(); drawn < per_copy; ++drawn) {
      // The library's sequence leaves out its first point, without which the others are not balanced.
      std::vector<std::uint64_t> bits(axes);
      for (std::uint64_t& coordinate : bits) coordinate = drawn == 0 ? 0 : sequence_();
      for (std::size_t copy = 0; copy < copies; ++copy) {
        Point& point = points.emplace_back();
        for (std::size_t axis = 0; axis < axes; ++axis) {
          const Range& range = subject_.ranges[axis];
          const double value =
              Law(range.law.data())
                  .quantile((static_cast<double>((bits[axis] ^ scrambles_[copy * axes + axis]) >> 12) + 0.5) *
                            0x1p-52);
          point.push_back(range.is_whole ? std::round(value) : value);
        }
      }
    }
    const std::vector<Reading> readings = subject_.read_all(points);
    for (const Reading& reading : readings) {
      if (!reading.ok() && (!reading.was_interrupted || samples_[0].empty())) subject_.fail(reading);
      if (!reading.mark.empty()) subject_.findings.shortfall = reading.mark;
      if (!reading.ok()) return false;
    }
    for (std::size_t i = 0; i < readings.size(); ++i) {
      const Estimate& value = readings[i].values[0];
      if (!by_complement_) by_complement_ = value.is_probability() && value.value > 0.5;
      samples_[i % copies].push_back(*by_complement_ ? -value.complement : value.value);
      is_probability_ = value.is_probability();
      errors_.add(value.error);
    }
    return true;
  }

  /// A statistic of all samples, with an interval from its spread over the copies.
  template <class Statistic>
  Estimate estimate(const Statistic& of, bool is_location = true) const {
    simulation::Moments spread;
    std::vector<double> all;
    for (std::vector<double> sample : samples_) {
      std::sort(sample.begin(), sample.end());
      spread.add(of(sample));
      all.insert(all.end(), sample.begin(), sample.end());
    }
    std::sort(all.begin(), all.end());
    const double value = of(all);
    // The readings' own errors do not average out, since simulated ones share their random numbers.
    const double error = std::isinf(value) ? 0 : spread.half_width() + errors_.mean();
    if (!is_location || !is_probability_) return {value, error, ErrorKind::Confidence};
    return *by_complement_ ? Estimate{1 + value, error, ErrorKind::Confidence, -value}
                           : Estimate{value, error, ErrorKind::Confidence, 1 - value};
  }

  double inherited_error() const { return errors_.mean(); }

 private:
  Subject& subject_;
  boost::random::sobol sequence_;
  std::vector<std::uint64_t> scrambles_;
  std::vector<std::vector<double>> samples_;
  std::optional<bool> by_complement_;
  bool is_probability_ = false;
  simulation::Moments errors_;
};

double mean_of(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

double deviation_of(const std::vector<double>& values) {
  const double mean = mean_of(values);
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  return std::isinf(mean) ? infinity : std::sqrt(squares / static_cast<double>(values.size()));
}

}  // namespace

Findings uncertainty(Subject& subject) {
  Sampler sampler(subject);
  Findings& findings = subject.findings;
  const double precision = subject.request.simulated_precision;
  std::size_t drawn = 0;
  for (std::size_t per_copy = 16; sampler.extend_to(per_copy); per_copy *= 2) {
    drawn = per_copy * copies;
    Estimate mean = sampler.estimate(mean_of);
    mean.error -= sampler.inherited_error();
    if (mean.meets(precision) && (per_copy >= 128 || findings.backend == ir::Backend::Simulation)) break;
    if (per_copy < most_per_copy) continue;
    findings.shortfall = "the precision asked was not reached";
    break;
  }
  findings.estimate = sampler.estimate(mean_of);
  const Table::Column& column = subject.columns[0];
  Table& table = findings.table.emplace(Table{
      "statistic", {"mean", "sd"}, {column}, {}, {findings.estimate, sampler.estimate(deviation_of, false)}});
  const auto quantile = [&](double level) {
    return sampler.estimate([&](const std::vector<double>& sorted) { return quantile_of(sorted, level); });
  };
  for (const double level : levels) {
    table.names.push_back(fmt::format("{:g}%", 100 * level));
    table.cells.push_back(quantile(level));
  }
  Table& distribution =
      findings.survey.emplace(Table{.columns = {{"chance of no more", ""}, column}, .axis_sizes = {49}});
  for (int step = 1; step < 50; ++step)
    distribution.cells.insert(distribution.cells.end(), {Estimate{step / 50.0, 0}, quantile(step / 50.0)});
  findings.notes.push_back(fmt::format("from {} draws of the parameters", drawn));
  return std::move(findings);
}

}  // namespace rel::studies
