#include "simulation/levels.h"

#include <fmt/core.h>

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <utility>

#include "diagnostics.h"

namespace rel::simulation {
namespace {

std::int32_t sign_of(double a, double b) { return (a > b ? 1 : 0) - (a < b ? 1 : 0); }

}  // namespace

Levels::Levels(const DependencyGraph& dependencies, Executor& executor, Clocks& clocks, Setter set)
    : dependencies_(dependencies),
      compiled_(dependencies.instance.compiled()),
      executor_(executor),
      clocks_(clocks),
      set_(std::move(set)),
      fills_(compiled_.model.levels.size()) {
  for (const ir::Level& level : compiled_.model.levels) {
    const ir::Variable& variable = compiled_.model.variables[level.variable];
    const auto fixed = [&](ir::ExprId id) {
      return dependencies.instance.fixed(id, variable.span, "a constant of this level");
    };
    Gauge gauge{&level, fixed(level.low), fixed(level.high), fixed(level.initial)};
    if (const std::string problem =
            ir::problem_with_level(variable.name, gauge.low, gauge.high, gauge.initial);
        !problem.empty())
      throw ModelError(variable.span, problem);
    gauge.stops = {gauge.low, gauge.high};
    for (const ir::Level::Mark& mark : level.marks) {
      const double threshold = gauge.thresholds.emplace_back(fixed(mark.threshold));
      if (threshold > gauge.low && threshold < gauge.high) gauge.stops.push_back(threshold);
    }
    std::ranges::sort(gauge.stops);
    level_of_.resize(compiled_.transition_count());
    level_of_[level.crossing] = static_cast<int>(gauges_.size());
    gauges_.push_back(std::move(gauge));
  }
  form_groups();
}

void Levels::form_groups() {
  boost::disjoint_sets_with_storage<> sets(gauges_.size());
  for (std::size_t level = 0; level < gauges_.size(); ++level) {
    for (const ir::Level::Mark& mark : gauges_[level].level->marks) {
      for (const int crossing : dependencies_.variables[mark.variable].crossings)
        sets.union_set(level, static_cast<std::size_t>(level_of_[crossing]));
    }
  }
  groups_.resize(gauges_.size());
  for (std::size_t level = 0; level < gauges_.size(); ++level) {
    gauges_[level].group = sets.find_set(level);
    groups_[gauges_[level].group].push_back(static_cast<int>(level));
  }
  noticed_.reserve(gauges_.size());
  touched_.reserve(gauges_.size());
}

void Levels::reset() {
  noticed_.clear();
  touched_.clear();
  for (int level = 0; level < std::ssize(gauges_); ++level) {
    const double initial = gauges_[level].initial;
    executor_.lines()[level] = {.value = initial, .low = initial, .high = initial};
    fills_[level] = {};
    touch(level);
  }
}

void Levels::take_over(const Levels& other) {
  std::ranges::copy(other.executor_.lines(), executor_.lines().begin());
  for (std::size_t level = 0; level < gauges_.size(); ++level)
    gauges_[level].rate = other.gauges_[level].rate;
}

void Levels::notice_rate(int crossing) {
  if (std::ranges::count(noticed_, level_of_[crossing]) == 0) noticed_.push_back(level_of_[crossing]);
}

void Levels::touch(int level) {
  if (std::ranges::count(touched_, gauges_[level].group) == 0) touched_.push_back(gauges_[level].group);
}

bool Levels::is_due(int level) const {
  return clocks_[gauges_[level].level->crossing].timer.due.time <= end_of_instant(clocks_.now());
}

void Levels::notice_firing(int transition) {
  const ir::Transition& source = compiled_.transition(transition);
  // Levels that cross at one instant do so in one step.
  for (int level = 0; level < std::ssize(gauges_) && source.trigger == ir::Trigger::Crossing; ++level) {
    if (is_due(level)) touch(level);
  }
  for (const ir::Assignment& action : source.fills) {
    const ir::Variable& variable = compiled_.model.variables[action.variable];
    Fill& fill = fills_[variable.level];
    const double amount = executor_.fill(transition, action);
    if (fill.transition >= 0 && (fill.adds != action.adds || (!fill.adds && fill.amount != amount))) {
      executor_.fail(transition, fmt::format("conflicting writes to '{}' by '{}' and {}", variable.name,
                                             source.name, compiled_.cite(fill.transition)));
    }
    fill = {transition, action.adds, action.adds ? fill.amount + amount : amount,
            action.adds || compiled_.reads_time(action.value)};
    touch(variable.level);
  }
}

double Levels::value_now(int level) {
  const Gauge& gauge = gauges_[level];
  const ir::LevelLine& line = executor_.lines()[level];
  const double before = is_due(level) ? (line.slope > 0 ? line.high : line.low) : line.at(clocks_.now());
  const Fill fill = std::exchange(fills_[level], {});
  if (fill.transition < 0) return before;
  double value = fill.adds ? before + fill.amount : fill.amount;
  // A level is known as well as the time is.
  constexpr double time_rounding = 64 * epsilon;
  const double rounding = tie_tolerance * (std::fabs(before) + std::fabs(value)) +
                          time_rounding * std::fabs(line.slope) * clocks_.now();
  for (const double stop : gauge.stops) {
    if (fill.is_rounded && std::isfinite(value) && std::fabs(value - stop) <= rounding) value = stop;
  }
  if (value >= gauge.low && value <= gauge.high && std::isfinite(value)) return value;
  executor_.fail(fill.transition,
                 fmt::format("'{}' would become {}, out of its range {} .. {}, when '{}' fires",
                             compiled_.model.variables[gauge.level->variable].name, value, gauge.low,
                             gauge.high, compiled_.transition(fill.transition).name));
}

void Levels::set_sign(int variable, std::int32_t sign) {
  if (executor_.state()[variable] != sign) set_(variable, sign);
}

// A level on a mark is first taken to rest there. If its rate then moves it, its sign follows. With
// `may_rest_beyond`, one whose rate is 0 just past the mark stays there, as under `if tank >= 20 then -1/h
// else 0`.
std::optional<int> Levels::settle_signs(const std::vector<int>& group, bool may_rest_beyond) {
  const std::span<ir::LevelLine> lines = executor_.lines();
  for (const int level : group) {
    const Gauge& gauge = gauges_[level];
    for (std::size_t mark = 0; mark < gauge.thresholds.size(); ++mark)
      set_sign(gauge.level->marks[mark].variable, sign_of(lines[level].value, gauge.thresholds[mark]));
  }
  std::optional<int> unsettled;
  for (std::size_t round = 0; round < 2 * group.size() + 2; ++round) {
    unsettled.reset();
    for (const int level : group) {
      Gauge& gauge = gauges_[level];
      const double rate = gauge.rate = executor_.slope(gauge.level->crossing);
      const bool is_stopped = lines[level].value == (rate > 0 ? gauge.high : gauge.low);
      lines[level].slope = is_stopped ? 0 : rate;
      for (std::size_t mark = 0; mark < gauge.thresholds.size() && !(may_rest_beyond && rate == 0); ++mark) {
        const int variable = gauge.level->marks[mark].variable;
        if (gauge.thresholds[mark] != lines[level].value ||
            executor_.state()[variable] == sign_of(lines[level].slope, 0))
          continue;
        set_(variable, sign_of(lines[level].slope, 0));
        unsettled = level;
      }
    }
    if (!unsettled) break;
  }
  return unsettled;
}

void Levels::schedule(int level) {
  const Gauge& gauge = gauges_[level];
  ir::LevelLine& line = executor_.lines()[level];
  if (line.slope > 0) line.high = *std::ranges::upper_bound(gauge.stops, line.value);
  if (line.slope < 0) line.low = *std::prev(std::ranges::lower_bound(gauge.stops, line.value));
  const double due =
      line.slope == 0 ? infinity : clocks_.now() + (line.high - line.low) / std::fabs(line.slope);
  // Crossings that come ever faster end at one instant, where they count as an endless loop.
  clocks_.schedule_crossing(gauge.level->crossing,
                            due <= end_of_instant(clocks_.now()) ? clocks_.now() : due);
  set_sign(gauge.level->variable, sign_of(line.slope, 0));
}

void Levels::update() {
  // Most steps of a plant leave its output as it is. A rate that faults is left to be reported with its new
  // signs.
  for (const int level : noticed_) {
    if (executor_.try_value(compiled_.transition(gauges_[level].level->crossing).timing) !=
        gauges_[level].rate)
      touch(level);
  }
  noticed_.clear();
  for (const std::size_t index : touched_) {
    const std::vector<int>& group = groups_[index];
    for (const int level : group) {
      const double value = value_now(level);
      // What reads the level must catch up with the old line, and then look at the new one.
      set_(gauges_[level].level->variable, 0);
      executor_.lines()[level] = {value, clocks_.now(), 0, value, value};
    }
    if (const std::optional<int> level = settle_signs(group, false); level && settle_signs(group, true)) {
      const int crossing = gauges_[*level].level->crossing;
      executor_.fail(
          crossing,
          fmt::format("'{}' switches endlessly at one instant: its rate leads back to this value from "
                      "both sides. A level stops at its bounds by itself; elsewhere, give it a rate "
                      "of 0 or two thresholds. This happens",
                      compiled_.transition(crossing).name));
    }
    for (const int level : group) schedule(level);
  }
  touched_.clear();
}

}  // namespace rel::simulation
