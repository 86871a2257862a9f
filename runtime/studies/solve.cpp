// Finds the values of one parameter at which a margin is 0. A scan brackets each change of sign between
// readings whose signs are sure. Each bracket is then narrowed by root finding (crossing.h), or by bisection
// for whole values. Readings that cannot be told from 0 count as a solution, as wide as the gap between their
// sure neighbours. Where the scan comes near 0 and turns away, Brent's minimisation looks for a pair of
// solutions between its points. A dip that leaves no trace in the scan is missed.

#include <fmt/format.h>

#include <boost/math/tools/minima.hpp>

#include "studies/crossing.h"
#include "studies/scan.h"

namespace rel::studies {
namespace {

/// More points miss fewer close pairs of solutions. Simulated ones are dear.
constexpr std::size_t solve_points = 97;
constexpr std::size_t simulated_solve_points = 13;
constexpr std::size_t toothed_solve_points = 2000;
/// The share of a bracket to which a root is placed: near rounding, or as far as noise makes worthwhile.
constexpr double root_tolerance = 1e-11;
constexpr double simulated_root_tolerance = 1e-3;

/// The whole value nearest to the crossing at which the margin is not negative.
Crossing whole_crossing(const Margin& margin, Bracket bracket) {
  while (bracket.high - bracket.low > 1) {
    const double middle = std::floor((bracket.low + bracket.high) / 2);
    const std::optional<Estimate> value = margin(middle);
    const bool has_sure_sign = value && std::fabs(value->value) > value->error;
    if (!has_sure_sign) break;
    if ((value->value < 0) == (bracket.at_low.value < 0)) {
      bracket.low = middle;
    } else {
      bracket.high = middle;
    }
  }
  const double inside = bracket.at_low.value >= 0 ? bracket.low : bracket.high;
  return {inside, bracket.high - bracket.low - 1, inside};
}

int sign_changes(const StudyTable& table) {
  int count = 0;
  for (std::size_t row = 1; row < table.rows(); ++row)
    count += table.at(row - 1, 1).value * table.at(row, 1).value < 0 ? 1 : 0;
  return count;
}

/// Values between those of the scan at which the margin has the other sign.
std::vector<double> hidden_dips(const StudyTable& table, const Margin& margin, bool is_whole) {
  constexpr int bits = 20;
  std::vector<double> found;
  for (std::size_t row = 1; row + 1 < table.rows(); ++row) {
    const Estimate& middle = table.at(row, 1);
    const double sign = middle.value < 0 ? -1 : 1;
    const double left = sign * (table.at(row - 1, 1).value - middle.value);
    const double right = sign * (table.at(row + 1, 1).value - middle.value);
    if (!(std::min(left, right) >= 0 && std::max(left, right) > 2 * middle.stated_error())) continue;
    const double low = table.at(row - 1, 0).value;
    const double width = table.at(row + 1, 0).value - low;
    const auto place = [&](double share) {
      return is_whole ? std::round(low + share * width) : low + share * width;
    };
    std::uintmax_t steps = 40;
    const auto [share, least] = boost::math::tools::brent_find_minima(
        [&](double at) { return sign * margin(place(at)).value_or(middle).value; }, 0.0, 1.0, bits, steps);
    if (least < 0) found.push_back(place(share));
  }
  return found;
}

}  // namespace

Findings solve(Subject& subject, bool is_equation) {
  const Range& range = subject.ranges[0];
  const bool noisy = is_noisy(subject);
  const Grid grid({scan_values(range, noisy ? simulated_solve_points : solve_points)});
  StudyTable table = tabulate(subject, grid, {});
  require_some_reading(subject, table, grid);
  // A calendar makes teeth, and where the scan meets a few, more lie between its points.
  if (!noisy && subject.findings.shortfall.empty() && sign_changes(table) > 2)
    table = tabulate(subject, Grid({scan_values(range, toothed_solve_points)}), {});
  const Margin margin = [&](double at) {
    const Reading reading = subject.read({at}, {.is_numerical = !noisy});
    if (reading.was_interrupted) subject.findings.shortfall = reading.mark;
    return reading.ok() ? std::optional(reading.values[0]) : std::nullopt;
  };

  if (std::vector<double> values = noisy ? std::vector<double>{} : hidden_dips(table, margin, range.is_whole);
      !values.empty()) {
    for (std::size_t row = 0; row < table.rows(); ++row) values.push_back(table.at(row, 0).value);
    sort_instants(values);
    table = tabulate(subject, Grid({values}), {});
  }

  // Between two readings whose signs are sure, any others could not be told from 0.
  std::vector<Crossing> crossings;
  std::optional<std::size_t> sure;
  std::vector<double> in_doubt;
  const auto close_doubts = [&](double from, double to) {
    const double at = in_doubt[in_doubt.size() / 2];
    double error = std::max(at - from, to - at);
    if (in_doubt.size() == 1 && range.is_whole) {
      error = 0;
    } else if (in_doubt.size() == 1 && !noisy && subject.findings.grid < GridKind::Collocated) {
      error = subject.request.numerical_precision / 2 * std::fabs(at);
    }
    crossings.push_back({at, error, at});
  };
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double at = table.at(row, 0).value;
    const Estimate& value = table.at(row, 1);
    if (!has_value(value)) continue;
    if (std::fabs(value.value) <= value.error) {
      in_doubt.push_back(at);
      continue;
    }
    const double before = sure ? table.at(*sure, 0).value : range.low;
    if (sure && (table.at(*sure, 1).value < 0) != (value.value < 0) &&
        (in_doubt.empty() || !range.is_whole)) {
      const Bracket bracket{before, at, table.at(*sure, 1), value};
      crossings.push_back(
          range.is_whole ? whole_crossing(margin, bracket)
                         : find_crossing(margin, bracket, noisy ? simulated_root_tolerance : root_tolerance));
    } else if (!in_doubt.empty()) {
      close_doubts(before, at);
    }
    in_doubt.clear();
    sure = row;
  }
  if (!in_doubt.empty()) close_doubts(sure ? table.at(*sure, 0).value : range.low, range.high);

  const auto is_jump = [](const Crossing& crossing) { return crossing.is_jump; };
  if (is_equation && !std::all_of(crossings.begin(), crossings.end(), is_jump))
    std::erase_if(crossings, is_jump);

  Findings& findings = subject.findings;
  const std::string within = fmt::format("{}{} in {} .. {}", range.is_whole ? "whole " : "", range.label,
                                         range.show(range.low), range.show(range.high));
  if (crossings.empty() && !findings.shortfall.empty()) {
    findings.notes.emplace_back("no solution was found among the points that could be read");
    return std::move(findings);
  }
  if (crossings.empty()) {
    const bool always_holds = !is_equation && table.at(*sure, 1).value > 0;
    findings.is_unmet = !always_holds;
    findings.notes.push_back(
        always_holds ? fmt::format("no solution: every {} meets the requirement with room to spare", within)
                     : fmt::format("no solution: no {} meets the requirement", within));
    return std::move(findings);
  }
  findings.estimate = {crossings[0].at, crossings[0].error,
                       noisy ? ErrorKind::Confidence : ErrorKind::Estimate};
  findings.arguments = {{range.label, range.unit, findings.estimate}};
  if (!sure) findings.notes.push_back(fmt::format("the two sides cannot be told apart for any {}", within));
  if (crossings[0].is_jump)
    findings.notes.emplace_back("the two sides are never equal: one jumps past the other here");
  if (range.is_whole)
    findings.notes.push_back(
        fmt::format("{} takes whole values; this is the nearest at which the left side is {}", range.label,
                    is_equation ? "no greater than the right" : "as required"));
  if (crossings.size() > 1) {
    std::vector<std::string> shown;
    shown.reserve(crossings.size());
    for (const Crossing& crossing : crossings) shown.push_back(range.show(crossing.at));
    constexpr std::size_t most_shown = 8;
    if (shown.size() > most_shown + 1) {
      shown[most_shown] = fmt::format("and {} more", shown.size() - most_shown);
      shown.resize(most_shown + 1);
    }
    findings.notes.push_back(fmt::format(
        "the range holds several solutions, of which this is the lowest found: {}", fmt::join(shown, ", ")));
  }
  // A solution at 0 has no digits of its own, so it is judged against this share of the range.
  constexpr double least_scale = 1e-3;
  if (!noisy && findings.shortfall.empty() &&
      crossings[0].error > subject.precision() *
                               std::max(std::fabs(crossings[0].at), least_scale * (range.high - range.low))) {
    findings.shortfall =
        "the two sides are too close over a stretch of values to place the solution to the precision asked";
  }
  return std::move(findings);
}

}  // namespace rel::studies
