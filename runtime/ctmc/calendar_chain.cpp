#include "ctmc/calendar_chain.h"

#include <numeric>
#include <utility>

#include "ctmc/long_run.h"
#include "process/checkpoints.h"
#include "process/curve.h"

namespace rel::ctmc {
namespace {

using Side = Trajectory::Side;

std::vector<double> at_first_cycle(Walker& walker, Accrual* accrual, Accuracy& accuracy) {
  std::vector<double> distribution = walker.start();
  walker.walk(distribution, 0, walker.timeline().cycle()->start, Side::After, accrual, accuracy);
  return distribution;
}

/// After how many cycles the states come round again, as when every twelfth test is an overhaul.
int period_of(const SparseRows& chances) {
  constexpr std::int64_t most_repeats = 100'000;
  const Components classes(chances);
  std::vector<std::optional<std::int64_t>> depth(chances.size());
  std::int64_t repeats = 1;
  for (std::size_t component = 0; component < classes.size(); ++component) {
    std::int64_t period = 0;
    std::vector<NodeId> found{classes.members(component)[0]};
    depth[found[0]] = 0;
    for (std::size_t next = 0; next < found.size(); ++next) {
      const NodeId node = found[next];
      chances.for_row(node, [&](NodeId target, double /*chance*/) {
        if (classes.of[target] != component) return;
        if (!depth[target]) {
          depth[target] = *depth[node] + 1;
          found.push_back(target);
        }
        period = std::gcd(period, *depth[node] + 1 - *depth[target]);
      });
    }
    if (period > 0) repeats = std::lcm(repeats, period);
    if (repeats > most_repeats)
      throw NotApplicable("the states take too many cycles of the calendar to come round again");
  }
  return static_cast<int>(repeats);
}

/// Two different starts are walked until they agree, which a slowly mixing chain cannot fake.
Weights settle_by_walking(Walker& walker, std::vector<double> first, const Effort& effort) {
  // A margin, since both walks may still lie on one side of the limit.
  constexpr double gap_margin = 16;
  // Chances near those at which series are cut are not waited for, and go into the error.
  const double least_compared = 1e10 * effort.tail();
  Accuracy accuracy;
  walker.walk_cycle(first, nullptr, accuracy);
  walker.cut_series(effort);
  std::vector<double> second(first.size());
  const auto count = static_cast<double>(std::count_if(first.begin(), first.end(), is_positive));
  for (std::size_t node = 0; node < first.size(); ++node) second[node] = first[node] > 0 ? 1 / count : 0;
  const auto gap_between = [&](const std::vector<double>& a, const std::vector<double>& b) {
    double gap = 0;
    for (std::size_t node = 0; node < a.size(); ++node) {
      if (a[node] + b[node] > least_compared)
        gap = std::max(gap, std::fabs(a[node] - b[node]) / (a[node] + b[node]));
    }
    return gap;
  };
  // Walking may cost a few times what the largest map would.
  const std::size_t most_cycles = 10 + 2 * walker.affordable_nodes();
  for (std::size_t cycle = 0; cycle < most_cycles; ++cycle) {
    const std::vector<double> before = first;
    accuracy = {};
    walker.walk_cycle(first, nullptr, accuracy);
    walker.walk_cycle(second, nullptr, accuracy);
    const double error = gap_margin * std::max(gap_between(first, second), gap_between(first, before));
    if (error > effort.tolerance + gap_margin * accuracy.relative) continue;
    const bool has_tiny =
        std::ranges::any_of(first, [&](double chance) { return chance > 0 && chance <= least_compared; });
    return {first, error + 4 * accuracy.relative, has_tiny ? least_compared * count : 0};
  }
  throw NotApplicable(
      "the chain is too large to work out its map over one cycle of the calendar, and settles too slowly "
      "without it");
}

Weights limit_at_cycle_start(Walker& walker, const Effort& effort) {
  Accuracy accuracy;
  const std::vector<double> first = at_first_cycle(walker, nullptr, accuracy);
  try {
    const Walker::CycleMap& map = walker.cycle_map(first);
    const Weights limit = ctmc::limit(map.chances, map.gather(first), effort);
    return {map.scatter(limit.values, first.size()),
            limit.relative_error + map.relative_error + accuracy.relative};
  } catch (const NotApplicable&) {
    return settle_by_walking(walker, first, effort);
  }
}

class CalendarTrajectory final : public Trajectory {
 public:
  /// One that `repeats` is the same in every cycle.
  CalendarTrajectory(const StateGraph& graph, std::unique_ptr<Walker> walker, double start,
                     Checkpoints::Point point, bool repeats)
      : graph_(graph),
        walker_(std::move(walker)),
        checkpoints_(start, std::move(point.distribution)),
        start_error_(point.accuracy),
        repeats_(repeats) {}

  std::vector<double> at(double time, Side side) override {
    if (repeats_) {
      const Cycle& cycle = *walker_->timeline().cycle();
      // The second cycle stands for all, so that a time at its start has a side before it.
      time -= (std::floor((time - cycle.start) / cycle.length) - 1) * cycle.length;
    }
    return reach(time, side).distribution;
  }

  Accrual over(double from, double to) override {
    Checkpoints::Point point = reach(from, Side::After);
    Accrual accrual(graph_);
    walker_->walk(point.distribution, from, to, Side::After, &accrual, point.accuracy);
    note_with_start(point.accuracy);
    return accrual;
  }

  std::vector<double> breaks(double from, double to) override { return walker_->timeline().times(from, to); }

  void visit_jumps(double time, const FlowVisitor& visit) override {
    const Timeline& timeline = walker_->timeline();
    const Timeline::Index index = timeline.passed(time, Side::Before);
    const std::vector<int> due =
        index < timeline.passed(time, Side::After) ? timeline.transitions(index) : std::vector<int>{};
    const std::vector<double> before = at(time, Side::Before);
    for (NodeId node = 0; node < before.size(); ++node) {
      if (before[node] == 0) continue;
      for (const Entry& entry : walker_->jumps().follow(due, node))
        visit(node, entry.column, before[node] * entry.value);
    }
  }

  std::optional<Cycle> cycle() override {
    std::optional<Cycle> cycle = walker_->timeline().cycle();
    if (cycle && !repeats_)
      cycle->length *= period_of(walker_->cycle_map(reach(cycle->start, Side::After).distribution).chances);
    return cycle;
  }

  double cycle_hint() const override {
    const Timeline& timeline = walker_->timeline();
    if (!timeline.cycle() || timeline.cycle_size() == 0) return 0;
    return graph_.size() <= walker_->affordable_nodes() ? timeline.cycle()->length : 0;
  }
  double shortest_scale() const override { return walker_->shortest_scale(); }

 private:
  Checkpoints::Point reach(double time, Side side) {
    // Going on from the last instant, and not from the last time asked for, keeps rounding from piling up.
    const Timeline& timeline = walker_->timeline();
    const Timeline::Index passed = timeline.passed(time, side);
    const double anchor = passed == 0 ? 0 : static_cast<double>(timeline.time(passed - 1));
    auto [earlier, point] = checkpoints_.before(anchor);
    if (earlier < anchor) {
      const double inherited = point.accuracy.relative;
      point.accuracy.relative = 0;
      walker_->walk(point.distribution, earlier, anchor, Side::After, nullptr, point.accuracy);
      point.accuracy.relative = std::hypot(inherited, point.accuracy.relative);
      checkpoints_.add(anchor, point);
    }
    walker_->walk(point.distribution, std::max(earlier, anchor), time, side, nullptr, point.accuracy);
    note_with_start(point.accuracy);
    return point;
  }

  void note_with_start(const Accuracy& since) {
    note({since.relative + start_error_.relative, since.absolute + start_error_.absolute});
  }

  const StateGraph& graph_;
  std::unique_ptr<Walker> walker_;
  Checkpoints checkpoints_;
  Accuracy start_error_;
  bool repeats_;
};

}  // namespace

std::unique_ptr<Walker> CalendarChain::walker(std::vector<bool> absorbing, double horizon,
                                              const Effort& effort, int repeats) const {
  return std::make_unique<Walker>(graph(), calendar_, Timeline(calendar_, compiled_, horizon, repeats),
                                  std::move(absorbing), effort);
}

const LongRun& CalendarChain::long_run(const Effort& effort) {
  const bool is_sharp =
      long_run_ && long_run_->relative_error <= effort.tolerance && long_run_->absolute_error == 0;
  if (is_sharp || (long_run_ && long_run_tolerance_ <= effort.tolerance)) return *long_run_;
  const std::unique_ptr<Walker> walk = walker({}, infinity, effort);
  Weights limit = limit_at_cycle_start(*walk, effort);
  at_cycle_start_ = limit.values;
  Accrual accrual(graph());
  Accuracy accuracy;
  walk->walk_cycle(limit.values, &accrual, accuracy);
  for (std::vector<double>* values : {&accrual.time, &accrual.firings}) {
    for (double& value : *values) value /= walk->timeline().cycle()->length;
  }
  long_run_tolerance_ = effort.tolerance;
  return long_run_.emplace(std::move(accrual), limit.relative_error + accuracy.relative,
                           walk->timeline().cycle_size() == 0, limit.absolute_error);
}

// A state that is passed through between the ticks of one instant must not count.
void CalendarChain::visit_flows_over(Trajectory& trajectory, Window window, const Accrual& accrual,
                                     const FlowVisitor& visit) {
  visit_rates(accrual.time, visit);
  for (const double time : trajectory.breaks(window.from, window.to)) trajectory.visit_jumps(time, visit);
}

void CalendarChain::visit_flows(const Effort& effort, const FlowVisitor& visit) {
  visit_rates(long_run(effort).per_hour.time, visit);
  const std::unique_ptr<Walker> walk = walker({}, infinity, effort);
  const double length = walk->timeline().cycle()->length;
  std::vector<double> distribution = at_cycle_start_;
  Accuracy ignored;
  walk->walk_cycle(distribution, nullptr, ignored,
                   [&](const std::vector<int>& transitions, const std::vector<double>& before) {
                     for (NodeId node = 0; node < before.size(); ++node) {
                       if (before[node] == 0) continue;
                       for (const Entry& entry : walk->jumps().follow(transitions, node))
                         visit(node, entry.column, before[node] * entry.value / length);
                     }
                   });
}

std::unique_ptr<Trajectory> CalendarChain::limit_cycle(const Effort& effort) {
  std::unique_ptr<Walker> walk = walker({}, infinity, effort);
  Accuracy ignored;
  const std::vector<double> first = at_first_cycle(*walk, nullptr, ignored);
  const bool has_map = graph().size() <= walk->affordable_nodes();
  if (const int repeats = has_map ? period_of(walk->cycle_map(first).chances) : 1; repeats > 1)
    walk = walker({}, infinity, effort, repeats);
  // Walking settles only if the states come round in every cycle.
  const Weights limit =
      has_map ? limit_at_cycle_start(*walk, effort) : settle_by_walking(*walk, first, effort);
  const double start = walk->timeline().cycle()->start;
  return std::make_unique<CalendarTrajectory>(
      graph(), std::move(walk), start,
      Checkpoints::Point{limit.values, {limit.relative_error, limit.absolute_error}}, true);
}

Passage CalendarChain::passage(const std::vector<bool>& targets, const Effort& effort) {
  const std::unique_ptr<Walker> walk = walker(targets, infinity, effort);
  Accrual before(graph());
  Accuracy accuracy;
  const std::vector<double> first = at_first_cycle(*walk, &before, accuracy);
  const Walker::CycleMap& map = walk->cycle_map(first);
  // Taken as rates, the chances make a chain that stays one unit of time for each cycle begun in a node.
  const Absorption ends = absorption(map.chances, map.gather(first), effort);
  Passage result{std::vector<double>(targets.size()), 0, 0,
                 ends.relative_error + map.relative_error + accuracy.relative};
  for (std::size_t node = 0; node < targets.size(); ++node)
    result.mean += targets[node] ? 0 : before.time[node];
  for (std::size_t place = 0; place < map.nodes.size(); ++place) {
    result.mean += ends.time[place] * map.time_alive[place];
    if (!ends.is_closed[place]) continue;
    const NodeId node = map.nodes[place];
    if (targets[node]) {
      result.arrival[node] += ends.arrival[place];
    } else {
      result.never += ends.arrival[place];
    }
  }
  return result;
}

std::unique_ptr<Trajectory> CalendarChain::trajectory(const std::vector<bool>& absorbing, double horizon,
                                                      const Effort& effort) {
  std::unique_ptr<Walker> walk = walker(absorbing, horizon, effort);
  Checkpoints::Point start{walk->start()};
  return std::make_unique<CalendarTrajectory>(graph(), std::move(walk), 0, std::move(start), false);
}

Estimate CalendarChain::operational(const std::vector<bool>& down, double mission, const Effort& effort) {
  const std::unique_ptr<Trajectory> limit = limit_cycle(effort);
  const std::unique_ptr<Walker> onward = walker(down, infinity, effort);
  const Cycle cycle = *limit->cycle();
  Curve curve{.shortest_scale = limit->shortest_scale()};
  curve.at = [&](double time, Side /*side*/) {
    std::vector<double> distribution = limit->at(time, Side::After);
    Accuracy accuracy = limit->accuracy();
    onward->walk(distribution, time, time + mission, Side::After, nullptr, accuracy);
    return chance_of(down, distribution, accuracy).opposite();
  };
  curve.breaks = [&](double from, double to) {
    std::vector<double> times = limit->breaks(from, to);
    for (const double time : limit->breaks(from + mission, to + mission)) times.push_back(time - mission);
    return times;
  };
  return average_of(curve, {cycle.start, cycle.start + cycle.length}, effort);
}

}  // namespace rel::ctmc
