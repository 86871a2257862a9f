#include "ir/interval.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <limits>
#include <numbers>

namespace rel::ir {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr Interval everything{-infinity, infinity};
constexpr Interval undecided{0, 1};

Interval point(double value) { return std::isnan(value) ? everything : Interval{value, value}; }

Interval corners(const Node& node, Interval a, Interval b) {
  Fault ignored = Fault::None;
  const auto at = [&](double x, double y) { return point(apply(node, x, y, ignored)); };
  return hull(hull(at(a.low, b.low), at(a.low, b.high)), hull(at(a.high, b.low), at(a.high, b.high)));
}

Interval math_range(const Node& node, Interval a) {
  using Shape = MathFunction::Shape;
  constexpr double pi = std::numbers::pi;
  const MathFunction& function = math_functions()[node.index];
  Interval range = corners(node, a, {});
  switch (function.shape) {
    case Shape::Valley: return a.contains(0) ? hull(range, point(function.call(0))) : range;
    case Shape::Poles:
      return a.high - a.low >= pi || function.call(a.low) > function.call(a.high) ? everything : range;
    case Shape::Wave: {
      if (!(a.high - a.low < 2 * pi)) return {-1, 1};
      const double first = std::ceil(a.low / (pi / 2));
      for (int quarter = 0; quarter < 4; ++quarter) {
        const double turning_point = (first + quarter) * (pi / 2);
        if (a.contains(turning_point)) range = hull(range, point(function.call(turning_point)));
      }
      return range;
    }
    default: return range;
  }
}

Interval mod_range(const Node& node, Interval a, Interval b) {
  if (b.is_point() && a.high - a.low < std::fabs(b.low)) {
    if (modulo(a.low, b.low) <= modulo(a.high, b.low)) return corners(node, a, b);
  }
  return hull(b, point(0));
}

/// `operand(i)` gives the range of an operand.
template <class Operand>
Interval range_of_operation(const Expressions& expressions, const Node& node, const Operand& operand) {
  if (node.is_of_network()) {
    // More capacity never does harm.
    std::vector<double> lows;
    std::vector<double> highs;
    for (std::size_t i = 0; i < node.operands.size(); ++i) {
      const Interval range = operand(i);
      lows.push_back(std::max(range.low, 0.0));
      highs.push_back(std::max(range.high, 0.0));
    }
    Fault ignored = Fault::None;
    const Network& network = expressions.networks[node.index];
    return hull(point(apply(node, network, lows, ignored)), point(apply(node, network, highs, ignored)));
  }
  if (node.op == Op::If) {
    const Interval condition = operand(0);
    return condition.is_point() ? operand(condition.low != 0 ? 1 : 2) : hull(operand(1), operand(2));
  }
  if (node.op == Op::Profile) {
    const Interval steps = operand(0);
    const std::size_t count = node.operands.size() - 1;
    const bool is_short = steps.high - steps.low < static_cast<double>(count) && steps.high < integer_limit;
    const std::size_t passed = is_short ? static_cast<std::size_t>(steps.high - steps.low) : count - 1;
    const std::size_t first = place_in_profile(steps.low, count);
    Interval range = operand(1 + first);
    for (std::size_t i = 1; i <= passed; ++i) range = hull(range, operand(1 + (first + i) % count));
    return range;
  }
  if (node.op != Op::Sum && node.op != Op::All && node.op != Op::Any)
    return apply(node, operand(0), node.operands.size() > 1 ? operand(1) : Interval{});
  const Node combine{.op = pairwise(node.op)};
  Interval range = operand(0);
  for (std::size_t i = 1; i < node.operands.size(); ++i) range = apply(combine, range, operand(i));
  return range;
}

}  // namespace

Interval hull(Interval a, Interval b) { return {std::min(a.low, b.low), std::max(a.high, b.high)}; }

Interval apply(const Node& node, Interval a, Interval b) {
  if (a.is_point() && b.is_point()) {
    Fault ignored = Fault::None;
    return point(apply(node, a.low, b.low, ignored));
  }
  switch (node.op) {
    case Op::Math: return math_range(node, a);
    case Op::Mod: return mod_range(node, a, b);
    case Op::Divide: return b.contains(0) ? everything : corners(node, a, b);
    case Op::Equal:
    case Op::NotEqual: return a.high < b.low || b.high < a.low ? corners(node, a, b) : undecided;
    case Op::Power:
      if (a.low >= 0) return corners(node, a, b);
      if (!b.is_point() || (a.high >= 0 && b.low < 0)) return everything;
      return a.high >= 0 ? hull(corners(node, a, b), corners(node, {}, b)) : corners(node, a, b);
    default: return corners(node, a, b);
  }
}

Interval range_from_operands(const Expressions& expressions, const Node& node,
                             const std::function<Interval(std::size_t)>& operand) {
  return range_of_operation(expressions, node, operand);
}

Interval law_function_range(const Host& host, int function, const double* law, Interval argument) {
  // The other functions are monotone, so their ends suffice. More samples would miss fewer turns, at a cost.
  constexpr int hazard_samples = 8;
  const int steps =
      static_cast<LawFunction>(function) == LawFunction::Hazard && !argument.is_point() ? hazard_samples : 1;
  Interval range = point(host.law_function(function, law, argument.high));
  for (int i = 0; i < steps && !argument.is_point(); ++i) {
    const double at = argument.low + (argument.high - argument.low) * i / steps;
    range = hull(range, point(host.law_function(function, law, at)));
  }
  return range;
}

Interval range_over_time(Evaluator& evaluator, ExprId id, Interval time) {
  const Node& node = evaluator.expressions[id];
  if (node.op == Op::Time) return time;
  if (node.op == Op::Level) {
    const LevelLine& line = evaluator.levels[node.index];
    return hull(point(line.at(time.low)), point(line.at(time.high)));
  }
  if ((node.reads & reads_time) == 0) return point(evaluator.value(id));
  if (node.op == Op::Sum && node.time_uses > 1 && evaluator.levels) {
    if (const std::optional<Straight> line = as_straight(evaluator, id, time))
      return hull(point(line->first), point(line->last));
  }
  const auto operand = [&](std::size_t i) { return range_over_time(evaluator, node.operands[i], time); };
  if (node.op != Op::LawFunction) return range_of_operation(evaluator.expressions, node, operand);
  const Interval argument = operand(1);
  const auto with_law_at = [&](double moment) {
    evaluator.time = moment;
    return law_function_range(evaluator.host, node.index, evaluator.law(node.operands[0]).data(), argument);
  };
  const Interval early = with_law_at(time.low);
  return evaluator.expressions.reads(node.operands[0], reads_time) ? hull(early, with_law_at(time.high))
                                                                   : early;
}

std::optional<Straight> as_straight(Evaluator& evaluator, ExprId id, Interval time) {
  const Node& node = evaluator.expressions[id];
  const auto through = [](double first, double last) {
    return std::isfinite(first + last) ? std::optional(Straight{first, last}) : std::nullopt;
  };
  if (node.op == Op::Time) return through(time.low, time.high);
  if (node.op == Op::Level) {
    const LevelLine& line = evaluator.levels[node.index];
    const auto has_arrived = [&](double at) {
      return line.at(at) == (line.slope > 0 ? line.high : line.low);
    };
    if (has_arrived(time.low) != has_arrived(time.high)) return std::nullopt;
    return through(line.at(time.low), line.at(time.high));
  }
  if (!node.flows) {
    const Interval range =
        node.op == Op::Sum && node.time_uses > 1 ? everything : range_over_time(evaluator, id, time);
    return range.is_point() ? through(range.low, range.low) : std::nullopt;
  }
  const auto operand = [&](std::size_t i) { return as_straight(evaluator, node.operands[i], time); };
  const bool is_abs = node.op == Op::Math && math_functions()[node.index].name == "abs";
  const bool folds = node.op == Op::Sum || node.op == Op::Min || node.op == Op::Max ||
                     node.op == Op::Multiply || node.op == Op::Divide;
  std::optional<Straight> line =
      folds || is_abs || node.op == Op::Negate || node.op == Op::If ? operand(0) : std::nullopt;
  if (!line) return line;
  if (node.op == Op::If) return operand(line->first != 0 ? 1 : 2);
  Fault ignored = Fault::None;
  if (!folds) {
    if (is_abs && line->first * line->last < 0) return std::nullopt;
    return through(apply(node, line->first, 0, ignored), apply(node, line->last, 0, ignored));
  }
  for (std::size_t i = 1; i < node.operands.size() && line; ++i) {
    const std::optional<Straight> other = operand(i);
    if (!other) return other;
    const bool is_level = other->first == other->last;
    const bool bends =
        node.op == Op::Divide ? !is_level
        : node.op == Op::Multiply
            ? !is_level && line->first != line->last
            : node.op != Op::Sum && (line->first - other->first) * (line->last - other->last) < 0;
    if (bends) return std::nullopt;
    line = through(apply(node, line->first, other->first, ignored),
                   apply(node, line->last, other->last, ignored));
  }
  return line;
}

Interval range_over_parameters(Evaluator& evaluator, ExprId id,
                               const std::function<Interval(int)>& range_of) {
  const Node& node = evaluator.expressions[id];
  if (node.op == Op::Parameter) return range_of(node.index);
  if (node.reads == 0) return point(evaluator.value(id));
  if (node.op == Op::LawFunction || node.op == Op::External) return everything;
  return range_of_operation(evaluator.expressions, node, [&](std::size_t i) {
    return range_over_parameters(evaluator, node.operands[i], range_of);
  });
}

Interval range_in_long_run(Evaluator& evaluator, ExprId id, Interval time) {
  const Interval range = range_over_time(evaluator, id, time);
  bool is_plain = true;
  evaluator.expressions.visit(id, reads_time, [&](ExprId part) {
    const Node& node = evaluator.expressions[part];
    const bool is_periodic =
        node.op == Op::Math && math_functions()[node.index].shape != MathFunction::Shape::Monotone;
    is_plain &= !is_periodic && node.op != Op::Mod && node.op != Op::LawFunction && node.type == Type::Real;
    if (!is_plain) return;
    const Interval piece = range_over_time(evaluator, part, time);
    is_plain = part == id || piece.low >= 0 || piece.high <= 0;
  });
  if (!is_plain || evaluator.expressions[id].time_uses < 2 ||
      range.high - range.low <= 1e-15 * std::fabs(range.high))
    return range;
  Interval sampled = range_over_time(evaluator, id, {time.high, time.high});
  for (double at = time.low; at < time.high; at = std::max(2 * at, 1e-9)) {
    sampled = hull(sampled, range_over_time(evaluator, id, {at, at}));
  }
  return sampled;
}

double hidden_excess(Evaluator& evaluator, ExprId id, Interval time, Interval seen) {
  const Interval range = range_over_time(evaluator, id, time);
  const double excess = std::max(range.high - seen.high, seen.low - range.low);
  // An excess is excused up to these shares of the value, and of what the samples span. Smaller ones would
  // find lower peaks, but would cut smooth curves without need.
  constexpr double tight_looseness = 1e-9;
  constexpr double dependent_looseness = 0.05;
  constexpr double smooth_overshoot = 0.25;
  const double looseness = evaluator.expressions[id].time_uses < 2 ? tight_looseness : dependent_looseness;
  const double explained = (seen.high - seen.low) * smooth_overshoot +
                           looseness * std::max(std::fabs(seen.low), std::fabs(seen.high));
  return excess < infinity && excess > explained ? excess : 0;
}

std::optional<std::vector<double>> cuts_around_peaks(Evaluator& evaluator, ExprId id, Interval time) {
  constexpr std::size_t most_cuts = 200'000;
  // Bisection, widest pieces first. This ends it at a pole or a jump, where no cut helps.
  constexpr double narrowest_share = 1e-9;
  std::vector<double> cuts;
  std::deque<Interval> pending{time};
  for (; !pending.empty(); pending.pop_front()) {
    if (cuts.size() == most_cuts) return std::nullopt;
    const auto [from, to] = pending.front();
    const double middle = (from + to) / 2;
    const auto value_at = [&](double at) { return range_over_time(evaluator, id, {at, at}); };
    const Interval seen = hull(value_at(middle), hull(value_at(from), value_at(to)));
    if (to - from < narrowest_share * (time.high - time.low) ||
        hidden_excess(evaluator, id, {from, to}, seen) == 0)
      continue;
    cuts.push_back(middle);
    pending.insert(pending.end(), {{from, middle}, {middle, to}});
  }
  return cuts;
}

}  // namespace rel::ir
