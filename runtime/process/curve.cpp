#include "process/curve.h"

#include <queue>

#include "base/quadrature.h"

namespace rel {
namespace {

using Side = Trajectory::Side;

struct Panel {
  double from;
  double to;
  /// Integrals of the value, its complement, its size and its own error.
  double value = 0;
  double complement = 0;
  double size = 0;
  double inherited = 0;
  double error = 0;

  Panel(const Curve& curve, double begin, double end) : from(begin), to(end) {
    double value_difference = 0;
    double complement_difference = 0;
    const auto collect = [&](const Estimate& point, double weight, double excess) {
      value += weight * point.value;
      complement += weight * point.complement;
      size += weight * std::fabs(point.value);
      inherited += weight * point.error;
      value_difference += excess * point.value;
      complement_difference += excess * point.complement;
    };
    if (curve.read_panel) {
      curve.read_panel({from, to}, collect);
    } else {
      for (const QuadratureNode& node : kronrod_rule()) {
        const double weight = node.weight * (to - from);
        collect(curve.at(from + node.at * (to - from), node.at < 0.5 ? Side::After : Side::Before), weight,
                weight - node.coarse_weight * (to - from));
      }
    }
    error = std::fabs(complement < value ? complement_difference : value_difference);
  }
  bool operator<(const Panel& other) const { return error < other.error; }
};

struct Totals {
  long double value = 0;
  long double complement = 0;
  long double size = 0;
  long double inherited = 0;
  long double error = 0;

  void add(const Panel& panel, double sign) {
    value += sign * panel.value;
    complement += sign * panel.complement;
    size += sign * panel.size;
    inherited += sign * panel.inherited;
    error += sign * panel.error;
  }
};

/// What an upper sum shows of the integral of the reliability from some time on.
struct Tail {
  double bound = 0;
  /// Where the sum passed what was allowed; nothing if it never did.
  std::optional<double> lasts_until;
};

Tail tail_after(const std::function<double(double)>& reliability_at, double time, double allowed) {
  // Steps grow ever faster, as far as the reliability at their start allows, and each has a share of what is
  // left.
  constexpr double least_growth = 2;
  constexpr double share_of_step = 1.0 / 4;
  constexpr double end_of_time = 1e290;
  // Where a method can look no further, as past 1e11 ticks of a calendar, the last step must have been far
  // below what is allowed.
  constexpr double share_at_limit = 1e-4;
  Tail tail;
  double last_step = infinity;
  for (double most_growth = 4; time < end_of_time; most_growth *= 4) {
    double left = 0;
    try {
      left = reliability_at(time);
    } catch (const NotApplicable&) {
      if (last_step > share_at_limit * allowed) throw;
    }
    if (left <= negligible) break;
    const double next =
        time * std::clamp(share_of_step * (allowed - tail.bound) / (left * time), least_growth, most_growth);
    last_step = left * time;
    tail.bound += left * (next - time);
    if (tail.bound > allowed) return {infinity, next};
    time = next;
  }
  return tail;
}

}  // namespace

std::optional<Cycle> common_cycle(Cycle a, Cycle b) {
  // A longer common cycle would hold too many breaks to go through.
  constexpr double most_steps = 1e5;
  const std::optional<double> step = common_step(a.length, b.length, most_steps);
  if (!step) return std::nullopt;
  return Cycle{std::max(a.start, b.start), a.length * std::round(b.length / *step)};
}

void Curve::follow(std::vector<Trajectory*> followed) {
  trajectories = std::move(followed);
  std::vector<Trajectory*> cyclic;
  for (Trajectory* trajectory : trajectories) {
    shortest_scale = std::min(shortest_scale, trajectory->shortest_scale());
    cycle_hint = std::max(cycle_hint, trajectory->cycle_hint());
    if (trajectory->cycle_hint() > 0) cyclic.push_back(trajectory);
  }
  breaks = [each = trajectories](double from, double to) {
    std::vector<double> all;
    for (Trajectory* trajectory : each) {
      const std::vector<double> own = trajectory->breaks(from, to);
      all.insert(all.end(), own.begin(), own.end());
      if (all.size() > 100'000) sort_instants(all);
    }
    return all;
  };
  widest_panel = [each = trajectories](double time) {
    double widest = infinity;
    for (Trajectory* trajectory : each) widest = std::min(widest, trajectory->widest_panel(time));
    return widest;
  };
  cycle = [each = trajectories, cyclic]() -> std::optional<Cycle> {
    std::optional<Cycle> common;
    for (Trajectory* trajectory : cyclic) {
      const std::optional<Cycle> own = trajectory->cycle();
      common = common && own ? common_cycle(*common, *own) : own;
      if (!common) return std::nullopt;
    }
    const bool others_fit = std::all_of(each.begin(), each.end(), [](const Trajectory* trajectory) {
      return trajectory->cycle_hint() > 0 || trajectory->is_homogeneous();
    });
    return others_fit ? common : std::nullopt;
  };
}

void Curve::discount(double rate) {
  // Over a panel the weight falls by no more than this, as a logarithm.
  constexpr double steepest = 4;
  if (rate == 0) return;
  at = [plain = at, rate](double time, Side side) {
    const Estimate point = plain(time, side);
    const double weight = std::exp(-rate * time);
    return Estimate{weight * point.value, weight * point.error};
  };
  widest_panel = [own = widest_panel, rate](double time) { return std::min(own(time), steepest / rate); };
}

std::vector<double> Curve::cuts(Window window) const {
  std::vector<double> times = breaks(window.from, window.to);
  std::erase_if(times, [&](double time) {
    return time <= window.from || time >= window.to || same_instant(time, window.from) ||
           same_instant(time, window.to);
  });
  sort_instants(times);
  times.insert(times.begin(), window.from);
  times.push_back(window.to);
  return times;
}

int Curve::panels_for(Window window) const {
  // A grid that fine is so for its fixed delays, which are breaks already, or to follow a swing, which cannot
  // be missed.
  constexpr double most_panels = 512;
  return static_cast<int>(
      std::clamp(std::ceil((window.to - window.from) / widest_panel(window.to)), 1.0, most_panels));
}

Estimate average_of(const Curve& curve, Window window, const Effort& effort) {
  constexpr double widening = 8;
  constexpr int most_splits = 400;
  constexpr std::size_t splits_per_cut = 4;
  // The first panel after a break spans a few of the shortest scales, which one rule resolves.
  constexpr double scales_in_first_panel = 4;
  const std::vector<double> cuts = curve.cuts(window);
  std::priority_queue<Panel> panels;
  Totals totals;
  const auto add_panel = [&](double from, double to) {
    effort.control.check();
    const Panel panel(curve, from, to);
    totals.add(panel, 1);
    panels.push(panel);
  };
  const auto add_panels = [&](double from, double to) {
    const int count = curve.panels_for({from, to});
    for (int i = 0; i < count; ++i)
      add_panel(from + (to - from) * i / count, i + 1 == count ? to : from + (to - from) * (i + 1) / count);
  };
  for (std::size_t i = 1; i < cuts.size(); ++i) {
    // Panels widen from each break, so that no fast change after it falls between the nodes.
    const double length = cuts[i] - cuts[i - 1];
    double from = cuts[i - 1];
    for (double offset = std::max(scales_in_first_panel * curve.shortest_scale, tie_tolerance * length);
         2 * offset < length; offset *= widening) {
      add_panels(from, cuts[i - 1] + offset);
      from = cuts[i - 1] + offset;
    }
    add_panels(from, cuts[i]);
  }
  const auto allowed = [&] {
    return std::max<long double>(effort.tolerance * std::fmin(totals.size, totals.complement),
                                 totals.inherited);
  };
  for (std::size_t splits = 0;
       totals.error > allowed() && splits < most_splits + splits_per_cut * cuts.size(); ++splits) {
    const Panel worst = panels.top();
    panels.pop();
    totals.add(worst, -1);
    add_panel(worst.from, (worst.from + worst.to) / 2);
    add_panel((worst.from + worst.to) / 2, worst.to);
  }
  const auto mean = [&](long double total) { return static_cast<double>(total / (window.to - window.from)); };
  Estimate result{mean(totals.value), mean(std::fabs(totals.error) + totals.inherited), ErrorKind::Estimate,
                  mean(totals.complement)};
  result.error += 8 * epsilon * std::fmin(mean(totals.size), result.complement);
  if (result.is_probability() && result.complement < result.value) result.value = 1 - result.complement;
  return result;
}

Estimate mean_life(const std::function<Curve(double horizon)>& reliability_until, const Effort& effort) {
  constexpr double growth = 4;
  // The search for the first window is coarse, since one that is too short costs only a few more.
  constexpr double shrinking = 64;
  constexpr double mostly_up = 0.9;
  constexpr double shortest_horizon = 1e-30;
  constexpr double longest_horizon = 1e200;
  // Several windows and the tail share the tolerance. Bounding the tail is tried once its start is a few
  // times smaller than its share.
  constexpr double window_margin = 4;
  constexpr double tail_margin = 4;
  constexpr double least_weight = 1e-6;
  const auto reliability_at = [&](double time) { return reliability_until(time).at(time, Side::After); };
  if (reliability_at(0).value == 0) return {0, 0};
  // Start where most is still up, so that the windows that follow resolve the whole fall.
  double horizon = 1;
  while (horizon > shortest_horizon && reliability_at(horizon).value < mostly_up * reliability_at(0).value)
    horizon /= shrinking;
  Estimate mean{0, 0};
  double earlier_tail = infinity;
  double lasts_until = 0;
  for (double from = 0; horizon < longest_horizon; from = horizon, horizon *= growth) {
    Curve curve = reliability_until(horizon);
    const auto chance = curve.at;
    curve.at = [&](double time, Side side) {
      const Estimate point = chance(time, side);
      return Estimate{point.value, point.error};
    };
    if (from > 0 && curve.cuts({from / growth, horizon}).size() == 2) curve.shortest_scale = infinity;
    // A late window needs only as many digits as it adds to the mean.
    const double weight = from == 0 ? 1 : std::min(1.0, earlier_tail * growth / mean.value);
    const Estimate part = average_of(
        curve, {from, horizon},
        {effort.control, effort.tolerance / window_margin / std::max(weight, least_weight), effort.level});
    mean = {mean.value + part.value * (horizon - from), mean.error + part.error * (horizon - from)};
    const double tail = curve.at(horizon, Side::After).value * horizon;
    const double allowed = effort.tolerance / window_margin * mean.value;
    if (tail_margin * tail <= allowed && horizon >= lasts_until) {
      const Tail rest = tail_after([&](double time) { return reliability_at(time).value; }, horizon, allowed);
      if (!rest.lasts_until) return {mean.value, mean.error + rest.bound};
      lasts_until = *rest.lasts_until;
    }
    earlier_tail = tail;
  }
  throw NotApplicable("the reliability does not fall to 0 soon enough for its mean to be found");
}

}  // namespace rel
