#include <fmt/core.h>
#include <nlopt.h>

#include <boost/math/tools/minima.hpp>
#include <utility>

#include "studies/crossing.h"
#include "studies/scan.h"

namespace rel::studies {
namespace {

struct Trial {
  Point point;
  Estimate objective;
  /// What is minimised. NaN where the point could not be read.
  double cost = not_a_number;
  /// Each in units of its spread over the scan.
  std::vector<Estimate> margins;

  bool ok() const { return !std::isnan(cost); }
  Estimate margin() const {
    Estimate least{infinity, 0};
    for (const Estimate& one : margins) least = one.value < least.value ? one : least;
    return least;
  }
  bool is_feasible() const { return ok() && margin().value >= 0; }
  bool may_be_feasible() const { return ok() && margin().value + margin().error >= 0; }
  bool is_better_than(const Trial& other) const {
    if (!ok() || !other.ok()) return ok();
    if (is_feasible() != other.is_feasible()) return is_feasible();
    return is_feasible() ? cost < other.cost : margin().value > other.margin().value;
  }
};

/// Scans a grid, since calendars make several peaks; then refines the most promising ones.
class Optimiser {
 public:
  Optimiser(Subject& subject, bool maximises)
      : subject_(subject),
        ranges_(subject.ranges),
        sign_(maximises ? -1 : 1),
        noisy_(is_noisy(subject)),
        grid_(scan_grid()) {}

  Findings run() {
    scan(grid_, true);
    if (noisy_) {
      zoom();
    } else {
      for (const std::size_t index : peaks()) summits_.push_back(refine(scanned_[index]));
      if (ranges_.size() == 1 && !is_discrete(0) && sure_peaks() > 1) look_closer();
    }
    Findings& findings = subject_.findings;
    if (const char* reason = subject_.request.control.stop_reason()) return cut_short(reason);
    if (!best_.is_feasible()) {
      findings.is_unmet = true;
      findings.notes.push_back(
          "nothing in the range is feasible; the constraints are nearest to being met at " +
          describe(best_.point));
      return std::move(findings);
    }
    const bool is_flat = check_flatness();
    if (!is_flat) prefer_bounds();
    conclude(is_flat);
    if (!is_flat) mention_twins();
    if (const char* reason = subject_.request.control.stop_reason()) return cut_short(reason);
    return std::move(findings);
  }

 private:
  bool is_discrete(std::size_t axis) const {
    return ranges_[axis].is_whole || !ranges_[axis].values.empty() || ranges_[axis].low == ranges_[axis].high;
  }

  /// What was not looked at may be better by any amount.
  Findings cut_short(const char* reason) {
    Findings& findings = subject_.findings;
    findings.shortfall = reason;
    findings.notes = {best_.is_feasible() ? "this is the best point so far"
                                          : "no feasible point was found so far"};
    findings.arguments.clear();
    for (std::size_t axis = 0; best_.is_feasible() && axis < ranges_.size(); ++axis) {
      findings.arguments.push_back({ranges_[axis].label, ranges_[axis].unit, {best_.point[axis], infinity}});
    }
    findings.estimate = {best_.is_feasible() ? best_.objective.value : not_a_number, infinity};
    return std::move(findings);
  }

  Grid scan_grid() const {
    const double budget = noisy_ ? 17 * std::pow(3, ranges_.size() - 1) : ranges_.size() == 1 ? 192 : 900;
    const auto count =
        static_cast<std::size_t>(std::max(3.0, std::pow(budget, 1.0 / static_cast<double>(ranges_.size()))));
    std::vector<std::vector<double>> values;
    values.reserve(ranges_.size());
    for (const Range& range : ranges_) values.push_back(scan_values(range, count));
    return Grid(std::move(values));
  }

  Trial make_trial(Point point, std::span<const Estimate> values) {
    Trial trial{std::move(point)};
    if (values.empty() || std::isnan(values[0].value)) return trial;
    trial.objective = values[0];
    // Near 1 a probability is told apart by its complement.
    trial.cost = sign_ * (by_complement_ ? -values[0].complement : values[0].value);
    for (std::size_t i = 1; i < values.size(); ++i)
      trial.margins.push_back({values[i].value / spreads_[i], values[i].error / spreads_[i]});
    if (trial.is_better_than(best_)) best_ = trial;
    if (trial.is_better_than(local_)) local_ = trial;
    return trial;
  }

  Trial try_point(const Point& point) {
    const Reading reading = subject_.read(point, {.is_numerical = !noisy_});
    if (reading.was_interrupted) subject_.findings.shortfall = reading.mark;
    return make_trial(point, reading.values);
  }

  void scan(const Grid& grid, bool is_first) {
    Table table = tabulate(subject_, grid, {});
    const std::size_t axes = grid.axes();
    if (is_first) {
      require_some_reading(subject_, table, grid);
      spreads_.assign(subject_.columns.size(), shortest_spread);
      by_complement_ = true;
      for (std::size_t row = 0; row < table.rows(); ++row) {
        by_complement_ &= std::isnan(table.at(row, axes).value) || table.at(row, axes).is_probability();
        for (std::size_t i = 0; i < spreads_.size(); ++i) {
          if (const double size = std::fabs(table.at(row, axes + i).value); size < infinity)
            spreads_[i] = std::max(spreads_[i], size);
        }
      }
      by_complement_ &= sign_ < 0 && spreads_[0] > 0.5;
    }
    for (std::size_t row = 0; row < table.rows(); ++row) {
      Point point(axes);
      grid.fill(row, point);
      scanned_.push_back(make_trial(point, {&table.at(row, axes), subject_.columns.size()}));
    }
    // A point that cannot be read, such as an interval of 0, is no candidate; but the user should know.
    if (!table.marks.empty() && !subject_.request.control.stop_reason()) {
      subject_.findings.notes.push_back(
          fmt::format("{}; at {}: {}", std::exchange(subject_.findings.shortfall, ""),
                      describe(scanned_[scanned_.size() - table.rows() + table.marks.begin()->first].point),
                      table.marks.begin()->second));
    }
    if (is_first) subject_.findings.survey = std::move(table);
  }

  /// The best few points of the scan that no neighbour beats.
  std::vector<std::size_t> peaks() const {
    const std::size_t most_peaks = ranges_.size() == 1 ? 12 : 4;
    std::vector<std::size_t> found;
    for (std::size_t index = 0; index < scanned_.size(); ++index) {
      bool is_peak = scanned_[index].ok();
      for (std::size_t axis = 0; axis < grid_.axes(); ++axis) {
        const std::size_t place = grid_.place(index, axis);
        if (place > 0) is_peak &= scanned_[index].is_better_than(scanned_[index - grid_.stride(axis)]);
        if (place + 1 < grid_.values(axis).size())
          is_peak &= !scanned_[index + grid_.stride(axis)].is_better_than(scanned_[index]);
      }
      if (is_peak) found.push_back(index);
    }
    std::stable_sort(found.begin(), found.end(),
                     [&](std::size_t a, std::size_t b) { return scanned_[a].is_better_than(scanned_[b]); });
    found.resize(std::min(found.size(), most_peaks));
    return found;
  }

  /// Along a single axis, those that stand out by more than the errors.
  std::size_t sure_peaks() const {
    const auto stands_out = [&](std::size_t index, std::size_t other) {
      return other >= scanned_.size() ||
             scanned_[other].cost - scanned_[index].cost >
                 2 * (scanned_[other].objective.error + scanned_[index].objective.error);
    };
    std::size_t count = 0;
    for (std::size_t index = 0; index < scanned_.size(); ++index)
      count += stands_out(index, index - 1) && stands_out(index, index + 1) ? 1 : 0;
    return count;
  }

  /// A calendar can make teeth that are finer than the scan, so the surroundings of the best are scanned
  /// again.
  void look_closer() {
    constexpr int cells_each_side = 6;
    constexpr std::size_t fine_points = 300;
    constexpr std::size_t many_peaks = 12;
    if (!best_.ok()) return;
    Range near = ranges_[0];
    near.low = near.high = best_.point[0];
    for (int cell = 0; cell < cells_each_side; ++cell) {
      near.low = around(0, near.low).first;
      near.high = around(0, near.high).second;
    }
    const std::size_t coarse_peaks = sure_peaks();
    Grid coarse = std::exchange(grid_, Grid({near.spread(fine_points, false)}));
    const std::vector<Trial> earlier = std::exchange(scanned_, {});
    scan(grid_, false);
    for (const std::size_t index : peaks()) summits_.push_back(refine(scanned_[index]));
    if (std::max(coarse_peaks, sure_peaks()) > many_peaks)
      subject_.findings.notes.emplace_back(
          "the objective has many peaks, and a narrow one may have been missed");
    grid_ = std::move(coarse);
    scanned_.insert(scanned_.end(), earlier.begin(), earlier.end());
  }

  /// The values of the scan on either side of one.
  std::pair<double, double> around(std::size_t axis, double value) const {
    const std::vector<double>& values = grid_.values(axis);
    const auto below = std::lower_bound(values.begin(), values.end(), value);
    const auto above = std::upper_bound(values.begin(), values.end(), value);
    return {below == values.begin() ? value : *std::prev(below), above == values.end() ? value : *above};
  }

  Trial refine(const Trial& start) {
    Trial current = polish(start);
    for (bool has_moved = true; has_moved;) {
      has_moved = false;
      for (std::size_t axis = 0; axis < ranges_.size(); ++axis) {
        for (const double value :
             is_discrete(axis) ? neighbours(axis, current.point[axis]) : std::vector<double>{}) {
          Point point = current.point;
          point[axis] = value;
          const Trial other = polish(try_point(point));
          if (!other.is_better_than(current)) continue;
          current = other;
          has_moved = true;
        }
      }
    }
    return current;
  }

  std::vector<double> neighbours(std::size_t axis, double value) const {
    const auto [below, above] = around(axis, value);
    std::vector<double> found;
    if (!ranges_[axis].values.empty()) found = {below, above};
    for (double step = 1; ranges_[axis].values.empty() && step < above - below; step *= 2)
      found.insert(found.end(), {value - step, value + step});
    std::erase_if(found, [&](double other) {
      return other == value || other < ranges_[axis].low || other > ranges_[axis].high;
    });
    return found;
  }

  /// The best that changing the continuous values of a trial gives.
  Trial polish(const Trial& start) {
    std::vector<std::size_t> free;
    for (std::size_t axis = 0; axis < ranges_.size(); ++axis) {
      if (!is_discrete(axis)) free.push_back(axis);
    }
    local_ = start;
    if (start.ok() && free.size() > 1) polish_together(start.point, free);
    for (const std::size_t axis : free) {
      for (bool is_at_edge = start.ok(); is_at_edge;) {
        const double before = local_.point[axis];
        const auto [low, high] = around(axis, before);
        polish_along(local_, axis, low, high);
        const double now = local_.point[axis];
        is_at_edge = now != before && (now == low || now == high);
      }
    }
    return local_;
  }

  // NOLINTNEXTLINE(performance-unnecessary-value-param): the trial that it is given changes on the way.
  void polish_along(const Trial centre, std::size_t axis, double low, double high) {
    const auto trial_at = [&](double value) {
      Point point = centre.point;
      point[axis] = value;
      return try_point(point);
    };
    const Margin margin = [&](double value) {
      const Trial trial = trial_at(value);
      return trial.ok() ? trial.margin() : Estimate{};
    };
    const double middle = centre.point[axis];
    for (double* end : {&low, &high}) {
      const Trial outer = trial_at(*end);
      if (!centre.is_feasible() || !outer.ok() || outer.is_feasible() || centre.margin().value == 0) continue;
      const Bracket bracket = *end < middle ? Bracket{*end, middle, outer.margin(), centre.margin()}
                                            : Bracket{middle, *end, centre.margin(), outer.margin()};
      *end = find_crossing(margin, bracket, 1e-11).inside;
    }
    std::uintmax_t steps = 80;
    boost::math::tools::brent_find_minima(
        [&](double share) {
          const Trial trial = trial_at(low + share * (high - low));
          if (centre.is_feasible())
            return trial.is_feasible() ? std::clamp(trial.cost, -1e150, 1e150) : 1e200;
          return trial.ok() ? -trial.margin().value : 1e200;
        },
        0.0, 1.0, 26, steps);
  }

  /// NLopt works on values scaled to the range, and asks for the objective and each margin apart.
  struct Joint {
    Optimiser& optimiser;
    const std::vector<std::size_t>& free;
    Trial last;
    double scale;
    nlopt_opt search = nullptr;
    std::exception_ptr failure;

    const Trial& at(const double* shares) {
      Point point = last.point;
      for (std::size_t i = 0; i < free.size(); ++i) point[free[i]] = optimiser.from_share(free[i], shares[i]);
      try {
        if (point != last.point) last = optimiser.try_point(point);
      } catch (...) {
        failure = std::current_exception();
      }
      if (failure || optimiser.subject_.request.control.stop_reason()) nlopt_force_stop(search);
      return last;
    }
  };

  double from_share(std::size_t axis, double share) const {
    const Range& range = ranges_[axis];
    return std::clamp(range.is_wide() ? range.low * std::pow(range.high / range.low, share)
                                      : range.low + share * (range.high - range.low),
                      range.low, range.high);
  }

  void polish_together(Point start, const std::vector<std::size_t>& free) {
    const auto margins = static_cast<unsigned>(local_.margins.size());
    const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> search(
        nlopt_create(margins > 0 ? NLOPT_LN_COBYLA : NLOPT_LN_BOBYQA, static_cast<unsigned>(free.size())),
        nlopt_destroy);
    Joint joint{*this, free, local_, std::fabs(local_.cost) + shortest_spread, search.get()};
    std::vector<double> shares;
    for (const std::size_t axis : free) {
      const Range& range = ranges_[axis];
      const double share = range.is_wide()
                               ? std::log(start[axis] / range.low) / std::log(range.high / range.low)
                               : (start[axis] - range.low) / (range.high - range.low);
      shares.push_back(std::clamp(share, 0.0, 1.0));
    }
    nlopt_set_lower_bounds1(joint.search, 0);
    nlopt_set_upper_bounds1(joint.search, 1);
    nlopt_set_initial_step1(joint.search, 0.02);
    nlopt_set_xtol_abs1(joint.search, 1e-10);
    nlopt_set_maxeval(joint.search, 1000 * static_cast<int>(free.size()));
    nlopt_set_min_objective(
        joint.search,
        [](unsigned /*size*/, const double* at, double* /*gradient*/, void* data) {
          Joint& self = *static_cast<Joint*>(data);
          const double cost = self.at(at).cost / self.scale;
          return std::isnan(cost) ? 1e6 : std::clamp(cost, -1e6, 1e6);
        },
        &joint);
    nlopt_add_inequality_mconstraint(
        joint.search, margins,
        [](unsigned count, double* excess, unsigned /*size*/, const double* at, double* /*gradient*/,
           void* data) {
          const Trial& trial = static_cast<Joint*>(data)->at(at);
          // It aims a hair inside, so that the points that it closes in on are feasible.
          for (unsigned i = 0; i < count; ++i) excess[i] = trial.ok() ? 1e-12 - trial.margins[i].value : 1;
        },
        &joint, nullptr);
    double ignored = 0;
    const nlopt_result status = nlopt_optimize(joint.search, shares.data(), &ignored);
    if (joint.failure) std::rethrow_exception(joint.failure);
    if (status == NLOPT_OUT_OF_MEMORY) throw std::bad_alloc();
    if (status == NLOPT_INVALID_ARGS) throw std::logic_error("the optimiser was set up wrongly");
    // Being stopped by rounding is a normal end. Running out of steps is not.
    has_run_out_ |= status == NLOPT_MAXEVAL_REACHED || status == NLOPT_FAILURE;
  }

  /// Simulated points share their random numbers, so a second, finer grid around the best is worth comparing.
  void zoom() {
    std::vector<std::vector<double>> values;
    for (std::size_t axis = 0; axis < ranges_.size(); ++axis) {
      Range near = ranges_[axis];
      std::tie(near.low, near.high) = around(axis, best_.point[axis]);
      values.push_back(near.values.empty() ? near.spread(ranges_.size() == 1 ? 9 : 5, false)
                                           : std::vector{best_.point[axis]});
    }
    const Grid fine(std::move(values));
    const std::size_t first = scanned_.size();
    scan(fine, false);
    // Between the best point and its neighbours the objective may go on falling, up to a jump or a turn.
    const auto best = std::min_element(scanned_.begin() + static_cast<std::ptrdiff_t>(first), scanned_.end(),
                                       [](const Trial& a, const Trial& b) { return a.is_better_than(b); });
    const std::size_t index = best - scanned_.begin();
    for (std::size_t axis = 0; axis < ranges_.size(); ++axis) {
      const std::size_t place = fine.place(index - first, axis);
      if (is_discrete(axis) || place == 0 || place + 1 == fine.values(axis).size()) continue;
      const double below = std::fabs(scanned_[index - fine.stride(axis)].cost - best->cost);
      const double above = std::fabs(scanned_[index + fine.stride(axis)].cost - best->cost);
      unsettled_ = std::max({unsettled_, std::fmin(below, above), std::fmax(below, above) / 4});
    }
  }

  bool rivals_best(const Trial& trial, double slack = 0) const {
    if (std::isinf(best_.cost)) return trial.may_be_feasible() && trial.cost == best_.cost;
    return trial.may_be_feasible() &&
           !(trial.cost - best_.cost >
             slack + trial.objective.error + best_.objective.error + 4 * epsilon * std::fabs(best_.cost));
  }

  bool check_flatness() {
    const auto feasible = std::count_if(scanned_.begin(), scanned_.end(),
                                        [](const Trial& trial) { return trial.is_feasible(); });
    const bool is_flat =
        feasible > 1 && std::all_of(scanned_.begin(), scanned_.end(), [&](const Trial& trial) {
          return !trial.is_feasible() || rivals_best(trial);
        });
    if (is_flat)
      subject_.findings.notes.emplace_back(
          "the objective is flat: within its error, no choice in the range is better than another");
    return is_flat;
  }

  /// On a plateau that runs to a bound, noise picks some inner point; the bound is the honest answer.
  void prefer_bounds() {
    for (std::size_t axis = 0; axis < ranges_.size(); ++axis) {
      const Range& range = ranges_[axis];
      const Trial kept = best_;
      std::array<Trial, 2> ends;
      for (const int side : {0, 1}) {
        Point point = kept.point;
        point[axis] = side == 0 ? range.low : range.high;
        ends[side] = point == kept.point ? kept : try_point(point);
      }
      const auto is_as_good = [&](const Trial& trial) { return trial.is_feasible() && rivals_best(trial); };
      if (range.low == range.high || (!is_as_good(ends[0]) && !is_as_good(ends[1]))) continue;
      if (is_as_good(ends[0]) && is_as_good(ends[1])) {
        subject_.findings.notes.push_back(
            fmt::format("the objective is flat in {}: both ends of its range do as well", range.label));
        continue;
      }
      const bool is_upper = is_as_good(ends[1]);
      unsettled_ = std::max(unsettled_, ends[is_upper ? 1 : 0].cost - best_.cost);
      best_ = ends[is_upper ? 1 : 0];
      subject_.findings.notes.push_back(fmt::format(
          "the optimum lies on the {} bound of {}: no value inside the range {}{}",
          is_upper ? "upper" : "lower", range.label, noisy_ ? "is seen to do better" : "does better",
          is_upper && range.unit == "h" ? ", so acting any earlier does not pay" : ""));
    }
  }

  /// The best with one value held, since a valley or a constraint may run across the axes.
  Trial adjust_others(const Trial& start, std::size_t held) {
    local_ = start;
    for (std::size_t axis = 0; start.ok() && axis < ranges_.size(); ++axis) {
      if (axis == held || is_discrete(axis)) continue;
      const auto [low, high] = around(axis, local_.point[axis]);
      // From outside the constraints, one pass only gets back in.
      if (!local_.is_feasible()) polish_along(local_, axis, low, high);
      polish_along(local_, axis, low, high);
    }
    return local_;
  }

  /// How far an argument can move before the objective is surely worse, and what might be gained on the way.
  double reach_of(const Trial& best, std::size_t axis) {
    const Range& range = ranges_[axis];
    double reach = 0;
    bool is_joint = false;
    for (std::size_t other = 0; other < ranges_.size(); ++other)
      is_joint |= other != axis && !is_discrete(other);
    // A constraint is followed only to about eleven digits.
    const double slack =
        is_joint && !noisy_ && best.margin().value <= 1e-9 ? 1e-10 * std::fabs(best.cost) : 0;
    unsettled_ = std::max(unsettled_, slack);
    for (const Trial& trial : scanned_) {
      if (!rivals_best(trial) || (!noisy_ && !is_discrete(axis))) continue;
      const auto [below, above] = is_discrete(axis) ? std::pair(trial.point[axis], trial.point[axis])
                                                    : around(axis, trial.point[axis]);
      reach = std::max({reach, best.point[axis] - below, above - best.point[axis]});
      unsettled_ =
          std::max(unsettled_, best.cost - trial.cost + trial.objective.error - best.objective.error);
    }
    for (const double side : {-1, 1}) {
      for (double step = (is_joint ? 1e-7 : 1e-11) *
                         std::max(std::fabs(best.point[axis]), 1e-3 * (range.high - range.low));
           !noisy_ && !is_discrete(axis); step *= is_joint ? 8 : 4) {
        Point point = best.point;
        point[axis] = std::clamp(point[axis] + side * step, range.low, range.high);
        const Trial trial = adjust_others(try_point(point), axis);
        reach = std::max(reach, std::fabs(point[axis] - best.point[axis]));
        // Just past a constraint lies a point that the constraint's own error may yet allow.
        if (is_joint ? trial.may_be_feasible() : trial.ok())
          unsettled_ = std::max(unsettled_, best.cost - trial.cost);
        if (!rivals_best(trial, slack) || point[axis] == range.low || point[axis] == range.high) break;
      }
    }
    return reach;
  }

  void conclude(bool is_flat) {
    Findings& findings = subject_.findings;
    const Trial best = best_;
    findings.estimate = best.objective;
    for (std::size_t axis = 0; axis < ranges_.size(); ++axis) {
      const Range& range = ranges_[axis];
      const double reach = is_flat ? std::max(best.point[axis] - range.low, range.high - best.point[axis])
                                   : reach_of(best, axis);
      findings.arguments.push_back({range.label, range.unit, {best.point[axis], reach, best.objective.kind}});
    }
    // The best of many noisy readings flatters itself, so it is read again with other random numbers.
    const Reading again = subject_.read(best.point, {.sharpens = true, .is_fresh = noisy_});
    if (again.ok()) findings.estimate = again.values[0];
    if (findings.shortfall.empty()) findings.shortfall = again.mark;
    findings.estimate.error += unsettled_;
    const bool is_constrained =
        !best.margins.empty() && best.margin().value <= std::max(1e-9, best.margin().error);
    if (is_constrained)
      findings.notes.emplace_back(noisy_ ? "a constraint is met only within its error"
                                         : "the optimum lies on a constraint");
    const bool is_rough = !noisy_ && !findings.estimate.meets(subject_.request.numerical_precision) &&
                          unsettled_ > best.objective.error;
    if (findings.shortfall.empty() && (has_run_out_ || is_rough))
      findings.shortfall = "the search did not settle to the precision asked";
  }

  void mention_twins() {
    const std::vector<Argument>& best = subject_.findings.arguments;
    for (const Trial& summit : summits_) {
      bool is_apart = false;
      for (std::size_t axis = 0; axis < best.size(); ++axis) {
        const auto [below, above] = around(axis, best[axis].estimate.value);
        is_apart |= std::fabs(summit.point[axis] - best[axis].estimate.value) >
                    best[axis].estimate.error + (above - below);
      }
      if (!is_apart || !summit.is_feasible() || !rivals_best(summit)) continue;
      subject_.findings.notes.push_back("the optimum is not the only one: " + describe(summit.point) +
                                        " does as well");
      return;
    }
  }

  std::string describe(const Point& point) const {
    std::string text;
    for (std::size_t axis = 0; axis < point.size(); ++axis)
      text += fmt::format("{}{} = {}", axis > 0 ? ", " : "", ranges_[axis].label,
                          ranges_[axis].show(point[axis]));
    return text;
  }

  static constexpr double shortest_spread = 1e-300;

  Subject& subject_;
  const std::vector<Range>& ranges_;
  double sign_;
  bool noisy_;
  Grid grid_;
  std::vector<double> spreads_;
  bool by_complement_ = false;
  std::vector<Trial> scanned_;
  /// The refined peaks.
  std::vector<Trial> summits_;
  /// The best so far, overall and of the refinement under way.
  Trial best_;
  Trial local_;
  /// How much better the true optimum may be than the point that is reported.
  double unsettled_ = 0;
  bool has_run_out_ = false;
};

}  // namespace

Findings optimise(Subject& subject, bool maximises) { return Optimiser(subject, maximises).run(); }

}  // namespace rel::studies
