#include "statespace/value_ranges.h"

#include <algorithm>

#include "scoped.h"

namespace rel {
namespace {

using ir::Interval;
using ir::Op;
using ir::Trigger;

double magnitude(Interval range) { return std::max(std::fabs(range.low), std::fabs(range.high)); }
double product(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

}  // namespace

ValueRanges::ValueRanges(const Instance& instance, const Slice& slice, double horizon, Barred barred)
    : instance_(instance),
      compiled_(instance.compiled()),
      slice_(slice),
      barred_(std::move(barred)),
      time_{0, std::min(horizon * (1 + tie_tolerance), std::numeric_limits<double>::max())},
      state_(compiled_.model.variables.size()),
      evaluator_(instance.evaluator()) {
  // A long chain that is declared backwards would take a pass for each link.
  constexpr int most_passes = 16;
  evaluator_.state = state_.data();
  for (const int variable : slice.variables) start(variable);
  for (int pass = 0, has_grown = 1; has_grown != 0; ++pass) {
    if (pass == most_passes) {
      for (auto& [index, values] : values_) {
        const ir::Variable& variable = compiled_.model.variables[index];
        values = {std::vector(variable.states.size(), true), {1.0 * variable.low, 1.0 * variable.high}};
      }
    }
    ranges_.clear();
    has_grown = 0;
    for (const int transition : slice.transitions) has_grown += spread(transition) ? 1 : 0;
  }
}

void ValueRanges::start(int variable) {
  const ir::Variable& source = compiled_.model.variables[variable];
  Values values{std::vector<bool>(source.states.size()),
                source.states.empty() ? range(source.initial) : Interval{infinity, -infinity}};
  if (source.level >= 0) values.hull = {-1, 1};
  for (const ir::Branch& branch : source.initial_states) {
    if (range(branch.probability).high <= 0) continue;
    values.states[branch.target] = true;
    values.hull = ir::hull(values.hull, {1.0 * branch.target, 1.0 * branch.target});
  }
  values.hull = {std::clamp<double>(values.hull.low, source.low, source.high),
                 std::clamp<double>(values.hull.high, source.low, source.high)};
  values_[variable] = std::move(values);
}

bool ValueRanges::is_live(int transition, int branch) const {
  const auto found = live_.find(transition);
  return found != live_.end() && found->second[branch];
}

std::vector<double> ValueRanges::fixed_law(int transition) {
  const ir::Transition& source = compiled_.transition(transition);
  if (source.trigger != Trigger::After ||
      compiled_.model.expressions.reads(source.timing, ir::reads_state | ir::reads_time))
    return {};
  std::vector<double> encoding = evaluator_.law(source.timing);
  if (Law(encoding.data()).problem()) encoding.clear();
  return encoding;
}

bool ValueRanges::is_enabled_in(int transition, int state) {
  const ir::Transition& source = compiled_.transition(transition);
  if (sole_variable(source.guard) != source.machine || compiled_.reads_time(source.guard)) return false;
  state_[source.machine] = state;
  return evaluator_.value(source.guard) == 1;
}

// Both clocks start when the state is entered, or the rival earlier.
bool ValueRanges::is_outrun(int transition, double earliest) {
  const ir::Transition& source = compiled_.transition(transition);
  if (source.machine < 0 || source.sources.size() > 1 || source.keeps_age || earliest == 0) return false;
  return std::ranges::any_of(compiled_.writers[source.machine], [&](int index) {
    const ir::Transition& rival = compiled_.transition(index);
    if (rival.sources != source.sources || rival.speed != ir::no_expr || !compiled_.renewers[index].empty() ||
        std::ranges::count(rival.branches, source.sources[0], &ir::Branch::target) > 0)
      return false;
    const std::vector<double> law = fixed_law(index);
    return !law.empty() && Law(law.data()).highest() < earliest * (1 - 1e-6) &&
           is_enabled_in(index, source.sources[0]);
  });
}

bool ValueRanges::can_fire(int transition) {
  const ir::Transition& source = compiled_.transition(transition);
  const auto is_possible = [&](int state) { return values_.at(source.machine).states[state]; };
  if ((source.machine >= 0 && std::ranges::none_of(source.sources, is_possible)) ||
      range(source.guard).high == 0)
    return false;
  switch (source.trigger) {
    case Trigger::Rate: return range(source.timing).high > 0;
    case Trigger::Every: return range(source.first).low <= time_.high;
    case Trigger::Immediately:
    case Trigger::Crossing: return true;
    case Trigger::On:
      return std::ranges::any_of(source.listens_to, [&](int heard) { return live_.contains(heard); });
    case Trigger::After: break;
  }
  const double speed = source.speed == ir::no_expr ? 1 : range(source.speed).high;
  const std::vector<double> law = fixed_law(transition);
  const double earliest =
      law.empty() || compiled_.inherits_age[transition] ? 0 : Law(law.data()).lowest() / speed;
  return speed > 0 && earliest <= time_.high && !is_outrun(transition, earliest);
}

bool ValueRanges::spread(int transition) {
  const ir::Transition& source = compiled_.transition(transition);
  const bool is_barred = source.branches.size() <= 1 && barred_.contains({transition, 0});
  if (is_barred || (!live_.contains(transition) && !can_fire(transition))) return false;
  auto [entry, has_grown] = live_.try_emplace(transition, std::max<std::size_t>(source.branches.size(), 1));
  std::vector<bool>& branches = entry->second;
  for (std::size_t branch = 0; branch < branches.size(); ++branch) {
    if (branches[branch] || barred_.contains({transition, branch}) ||
        (source.has_choice && range(source.branches[branch].probability).high <= 0))
      continue;
    branches[branch] = has_grown = true;
    if (source.machine < 0) continue;
    const int target = source.branches[branch].target;
    Values& values = values_.at(source.machine);
    values.states[target] = true;
    values.hull = ir::hull(values.hull, {1.0 * target, 1.0 * target});
  }
  for (const ir::Assignment& assignment : source.assignments) {
    const ir::Variable& variable = compiled_.model.variables[assignment.variable];
    values_.at(assignment.variable).hull = {1.0 * variable.low, 1.0 * variable.high};
  }
  return has_grown;
}

bool ValueRanges::leaves_surely(int transition, int state) {
  const ir::Transition& source = compiled_.transition(transition);
  if (!is_enabled_in(transition, state)) return false;
  if (source.trigger == Trigger::Rate)
    return range(source.timing).low > 0 && !compiled_.reads_time(source.timing);
  const std::vector<double> encoding = fixed_law(transition);
  if (encoding.empty() || source.speed != ir::no_expr || !compiled_.renewers[transition].empty())
    return false;
  const Law law(encoding.data());
  return law.never() == 0 && law.kind() != ir::LawKind::Drift && (law.lowest() == 0 || source.keeps_age);
}

// Endless time in a state would give a sure way out endless chances, and there is no way back from it.
void ValueRanges::keep_long_run() {
  std::vector<std::pair<int, int>> passing;
  for (const auto& [variable, values] : values_) {
    if (values.states.empty()) continue;
    const auto for_each_move = [&, machine = variable](const auto& visit) {
      for (const int index : compiled_.writers[machine]) {
        const ir::Transition& transition = compiled_.transition(index);
        for (int branch = 0; branch < std::ssize(transition.branches); ++branch) {
          for (const int from : transition.sources) {
            if (is_live(index, branch)) visit(index, from, transition.branches[branch]);
          }
        }
      }
    };
    std::vector<std::vector<Entry>> rows(values.states.size());
    for_each_move([&](int /*index*/, int from, const ir::Branch& branch) {
      rows[from].push_back({static_cast<NodeId>(branch.target), 1});
    });
    SparseRows moves;
    for (const std::vector<Entry>& row : rows) moves.add_row(row);
    const Components components(moves);
    for_each_move([&, machine = variable](int index, int from, const ir::Branch& branch) {
      const bool has_chance =
          !compiled_.transition(index).has_choice ||
          (range(branch.probability).low > 0 && !compiled_.reads_time(branch.probability));
      if (components.of[from] != components.of[branch.target] && has_chance && leaves_surely(index, from))
        passing.emplace_back(machine, from);
    });
  }
  for (const auto& [variable, state] : passing) values_.at(variable).states[state] = false;
  ranges_.clear();
  jumps_.clear();
}

std::optional<int> ValueRanges::sole_variable(ir::ExprId id) {
  const ir::Node& node = compiled_.model.expressions[id];
  if (node.op == Op::Variable) return node.index;
  if (!compiled_.reads_state(id) || node.op == Op::External || node.op == Op::Level) return std::nullopt;
  if (const auto known = sole_variables_.find(id); known != sole_variables_.end()) return known->second;
  std::optional<int> found;
  for (const ir::ExprId operand : node.operands) {
    if (!compiled_.reads_state(operand)) continue;
    const std::optional<int> read = sole_variable(operand);
    const bool agrees = read && (!found || found == read);
    found = agrees ? read : std::nullopt;
    if (!agrees) break;
  }
  return sole_variables_[id] = found;
}

Interval ValueRanges::range(ir::ExprId id) {
  if (const auto known = ranges_.find(id); known != ranges_.end()) return known->second;
  const Interval found = work_out(id);
  return ranges_[id] = found;
}

Interval ValueRanges::range(ir::ExprId id, Window window) {
  if (!compiled_.reads_time(id)) return range(id);
  const Scoped times(time_, Interval{window.from, std::min(window.to, time_.high)});
  const Scoped forgotten(ranges_, {});
  return range(id);
}

Interval ValueRanges::work_out(ir::ExprId id) {
  constexpr double most_values_tried = 64;
  // Written out, a shared expression may be far larger than it is stored.
  constexpr float costliest_tried = 1000;
  const ir::Node& node = compiled_.model.expressions[id];
  if (node.op == Op::Time) return time_;
  if (node.op == Op::Level) {
    const ir::Level& level = compiled_.model.levels[node.index];
    return {range(level.low).low, range(level.high).high};
  }
  const std::optional<int> variable = sole_variable(id);
  if (!compiled_.reads_state(id) && (node.cost <= costliest_tried || node.op == Op::LawFunction))
    return ir::range_over_time(evaluator_, id, time_);
  if (const Values* values = variable ? &values_.at(*variable) : nullptr;
      values && values->hull.high - values->hull.low < most_values_tried && node.cost <= costliest_tried) {
    Interval found{infinity, -infinity};
    const auto high = static_cast<std::int64_t>(values->hull.high);
    for (auto value = static_cast<std::int64_t>(values->hull.low); value <= high; ++value) {
      state_[*variable] = static_cast<std::int32_t>(value);
      if (values->states.empty() || values->states[value])
        found = ir::hull(found, ir::range_over_time(evaluator_, id, time_));
    }
    return found.low <= found.high ? found : Interval{-infinity, infinity};
  }
  if (node.op == Op::Variable) return values_.at(node.index).hull;
  if (node.op == Op::LawFunction || node.op == Op::External) return {-infinity, infinity};
  return ir::range_from_operands(compiled_.model.expressions, node,
                                 [&](std::size_t operand) { return range(node.operands[operand]); });
}

double ValueRanges::step_of(int variable) {
  double step = 0;
  for (const int writer : compiled_.writers[variable]) {
    for (const ir::Assignment& assignment : compiled_.transition(writer).assignments) {
      if (assignment.variable != variable) continue;
      // PRISM writes `n' = n + 1`.
      const ir::Node& value = compiled_.model.expressions[assignment.value];
      const bool starts_from_itself = value.op == Op::Sum && value.operands.size() == 2 &&
                                      compiled_.model.expressions[value.operands[0]].op == Op::Variable &&
                                      sole_variable(value.operands[0]) == variable;
      if (!assignment.adds && !starts_from_itself) return infinity;
      step = std::max(step, magnitude(range(assignment.adds ? assignment.value : value.operands[1])));
    }
  }
  const ir::Variable& source = compiled_.model.variables[variable];
  return source.states.empty() && source.level < 0 ? step : infinity;
}

double ValueRanges::jump(ir::ExprId id) {
  if (!compiled_.reads_state(id)) return 0;
  if (const auto known = jumps_.find(id); known != jumps_.end()) return known->second;
  const ir::Node& node = compiled_.model.expressions[id];
  const std::vector<ir::ExprId>& operands = node.operands;
  double size = infinity;
  if (node.op == Op::Variable) {
    size = step_of(node.index);
  } else if (node.op == Op::Sum || node.op == Op::Min || node.op == Op::Max || node.op == Op::Negate) {
    size = 0;
    for (const ir::ExprId operand : operands) size = std::max(size, jump(operand));
  } else if (node.op == Op::Multiply) {
    size = product(jump(operands[0]), magnitude(range(operands[1]))) +
           product(jump(operands[1]), magnitude(range(operands[0])));
  } else if (node.op == Op::Divide && range(operands[1]).is_point()) {
    size = jump(operands[0]) / magnitude(range(operands[1]));
  }
  return jumps_[id] = std::fmin(size, range(id).high - range(id).low);
}

}  // namespace rel
