#include "model/time_switches.h"

#include "base/control.h"
#include "ir/interval.h"
#include "laws/law.h"

namespace rel {
namespace {

using ir::Op;

constexpr double longest_time = 1e300;

bool can_switch(const ir::Node& node) {
  switch (node.op) {
    case Op::Equal:
    case Op::NotEqual:
    case Op::Less:
    case Op::LessEqual:
    case Op::Mod:
    case Op::Min:
    case Op::Max:
    case Op::LawFunction: return true;
    case Op::Math: return node.type == ir::Type::Int || ir::math_functions()[node.index].name == "abs";
    default: return false;
  }
}

/// The range of a hazard is only sampled. A narrow part of a law that has several could hide between the
/// samples, so its landmarks count as switches too.
std::vector<double> stops_of(Law law, ir::LawFunction function) {
  using enum ir::LawKind;
  std::vector<double> times = law.edges();
  const ir::LawKind kind = law.kind();
  if (function == ir::LawFunction::Hazard &&
      (kind == Mixture || kind == Earliest || kind == Shifted || kind == Truncated))
    std::ranges::copy(law.landmarks(), std::back_inserter(times));
  return times;
}

}  // namespace

TimeSwitches::TimeSwitches(const Instance& instance, const std::vector<ir::ExprId>& roots,
                           const ir::LevelLine* levels)
    : evaluator_(instance.evaluator()) {
  evaluator_.levels = levels;
  const ir::Expressions& expressions = instance.model().expressions;
  std::set<ir::ExprId> found;
  for (const ir::ExprId root : roots) {
    expressions.visit(root, ir::reads_time, [&](ir::ExprId id) {
      // What reads the time only in steps changes when those do.
      if (can_switch(expressions[id]) &&
          std::ranges::any_of(expressions[id].operands,
                              [&](ir::ExprId operand) { return expressions.flows(operand); }))
        found.insert(id);
      const auto add_if_plain = [&](ir::ExprId piece) {
        if (expressions.flows(piece) && !expressions.reads(piece, ir::reads_state) &&
            expressions[piece].type == ir::Type::Real)
          of_time_alone_.insert(piece);
      };
      if (id == root) add_if_plain(id);
      if (expressions.reads(id, ir::reads_state))
        std::for_each(expressions[id].operands.begin(), expressions[id].operands.end(), add_if_plain);
    });
  }
  for (const ir::ExprId id : found) {
    switches_.push_back({id, expressions.reads(id, ir::reads_state)});
    reads_state_ |= switches_.back().reads_state;
  }
}

bool TimeSwitches::is_steady(ir::ExprId id, double from, double to) {
  const ir::Node& node = evaluator_.expressions[id];
  const auto range = [&](ir::ExprId of) { return ir::range_over_time(evaluator_, of, {from, to}); };
  const auto operand = [&](int i) { return range(node.operands[i]); };
  switch (node.op) {
    case Op::Min:
    case Op::Max: return operand(0).high <= operand(1).low || operand(1).high <= operand(0).low;
    case Op::Mod: {
      const ir::Interval value = operand(0);
      const ir::Interval divisor = operand(1);
      if (!divisor.is_point()) {
        const ir::Interval quotient = ir::apply({.op = Op::Divide}, value, divisor);
        return std::floor(quotient.low) == std::floor(quotient.high);
      }
      return divisor.low == 0 || (value.high - value.low < std::fabs(divisor.low) &&
                                  ir::modulo(value.low, divisor.low) <= ir::modulo(value.high, divisor.low));
    }
    case Op::LawFunction: {
      evaluator_.time = from;
      const std::vector<double> encoding = evaluator_.law(node.operands[0]);
      if (Law(encoding.data()).problem()) return true;
      const ir::Interval argument = operand(1);
      const std::vector<double> edges =
          stops_of(Law(encoding.data()), static_cast<ir::LawFunction>(node.index));
      return std::none_of(edges.begin(), edges.end(),
                          [&](double edge) { return argument.low < edge && edge <= argument.high; });
    }
    default:
      if (node.op == Op::Math && node.type != ir::Type::Int)
        return operand(0).low >= 0 || operand(0).high <= 0;
      return range(id).is_point();
  }
}

bool TimeSwitches::keeps_its_side(ir::ExprId id, double from, double to) {
  const ir::Node& node = evaluator_.expressions[id];
  const bool is_abs = node.op == Op::Math && node.type != ir::Type::Int;
  if (!evaluator_.levels ||
      (node.type != ir::Type::Bool && node.op != Op::Min && node.op != Op::Max && !is_abs))
    return false;
  const std::optional<ir::Straight> a = ir::as_straight(evaluator_, node.operands[0], {from, to});
  const std::optional<ir::Straight> b =
      is_abs ? ir::Straight{0, 0} : ir::as_straight(evaluator_, node.operands[1], {from, to});
  if (!a || !b) return false;
  return (a->first <=> b->first) == (a->last <=> b->last);
}

double TimeSwitches::search_within(ir::ExprId id, double from, double to, int& budget) {
  if (is_steady(id, from, to) || keeps_its_side(id, from, to)) return infinity;
  const double middle = middle_double(from, to);
  if (middle <= from) return to;
  // A switch that cannot be pinned down is reported early; a needless stop is harmless.
  if (--budget < 0) return std::nextafter(from, infinity);
  const double found = search_within(id, from, middle, budget);
  return found < infinity ? found : search_within(id, middle, to, budget);
}

double TimeSwitches::search(ir::ExprId id, double from, double to) {
  // One change takes 64 halvings at most, so this leaves room for some hundreds of false leads.
  int budget = 20'000;
  return from < to ? search_within(id, from, to, budget) : infinity;
}

double TimeSwitches::recall(Switch& item, double from, double to) {
  constexpr std::size_t most_remembered = 1 << 16;
  while (item.known_until < to && (item.changes.empty() || item.changes.back() <= from)) {
    if (item.changes.size() == most_remembered) return search(item.id, from, to);
    const double change = search(item.id, item.known_until, longest_time);
    item.known_until = std::min(change, longest_time);
    if (change < infinity) item.changes.push_back(change);
  }
  const auto found = std::upper_bound(item.changes.begin(), item.changes.end(), from);
  return found != item.changes.end() && *found <= to ? *found : infinity;
}

double TimeSwitches::next(const std::int32_t* state, double from, double to) {
  evaluator_.state = state;
  double first = infinity;
  for (Switch& item : switches_) {
    const double limit = std::min({first, to, longest_time});
    first = std::min(first, item.reads_state ? search(item.id, from, limit) : recall(item, from, limit));
  }
  return first;
}

std::vector<double> TimeSwitches::all(double from, double to) {
  constexpr std::size_t most_listed = 50'000;
  std::vector<double> times;
  while ((from = next(nullptr, from, to)) < infinity) {
    if (times.size() == most_listed)
      throw NotApplicable("a condition on time switches too often to go through every switch");
    times.push_back(from);
  }
  return times;
}

std::vector<double> TimeSwitches::cuts_around_peaks(double from, double to) {
  std::vector<double> cuts;
  for (const ir::ExprId id : of_time_alone_) {
    const std::optional<std::vector<double>> own = ir::cuts_around_peaks(evaluator_, id, {from, to});
    if (!own) throw NotApplicable("a function of time has too many peaks to go through every one");
    cuts.insert(cuts.end(), own->begin(), own->end());
  }
  return cuts;
}

}  // namespace rel
