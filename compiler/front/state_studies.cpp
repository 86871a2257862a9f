#include "front/state_studies.h"

#include <fmt/core.h>

#include <algorithm>

#include "front/calls.h"
#include "front/checks.h"
#include "front/expressions.h"
#include "ir/printer.h"
#include "scoped.h"

namespace rel::front {
namespace {

using ir::ExprId;
using ir::Op;
using ir::Type;

/// The long-run chance of a condition, or its chance at a time.
ir::Column chance_of(Context& context, std::string label, ExprId condition, ExprId time, Span span) {
  context.model.measures.push_back(
      {.kind = time == ir::no_expr ? ir::MeasureKind::Steady : ir::MeasureKind::At,
       .span = span,
       .subject = condition,
       .to = time,
       .is_probability = true});
  return {std::move(label),
          context.model.expressions.leaf(Op::Measure, Type::Real,
                                         static_cast<int>(context.model.measures.size()) - 1)};
}

/// The largest conditions inside an expression that read one part alone.
class PartConditions {
 public:
  PartConditions(const ir::Model& model, ExprId root)
      : model_(model), read_(model.expressions.leaves(root, Op::Variable)) {
    // Inside a part that holds everything, its own parts are the ones to compare.
    const auto is_one_part = [&] {
      return std::all_of(read_.begin(), read_.end(),
                         [&](int variable) { return part_of(variable) == part_of(read_[0]); });
    };
    const auto is_whole_name = [&](int variable) {
      return part_of(variable) == part_of(variable, depth_ + 1);
    };
    while (read_.size() > 1 && is_one_part() && !is_whole_name(read_[0])) ++depth_;
    collect(root);
  }

  std::vector<std::pair<std::string, ExprId>> found;

 private:
  std::string part_of(int index) const { return part_of(index, depth_); }
  std::string part_of(int index, int depth) const {
    const int level_read = model_.variables[index].level;
    const ir::Variable& variable =
        model_.variables[level_read < 0 ? index : model_.levels[level_read].variable];
    std::size_t end = 0;
    for (int level = 0; level < depth && end < variable.name.size(); ++level)
      end = ir::end_of_step(variable.name, end + 1);
    return end >= variable.name.size() && !variable.states.empty() && !variable.part.empty() &&
                   read_.size() == 1
               ? variable.part
               : variable.name.substr(0, end);
  }

  void collect(ExprId id) {
    if (!model_.expressions.reads(id, ir::reads_state) || !seen_.insert(id).second) return;
    const ir::Node& node = model_.expressions[id];
    const std::vector<int> variables = model_.expressions.leaves(id, Op::Variable);
    const std::string part = part_of(variables[0]);
    if (node.type == Type::Bool &&
        std::all_of(variables.begin(), variables.end(), [&](int other) { return part_of(other) == part; })) {
      found.emplace_back(part, id);
      return;
    }
    for (const ExprId operand : node.operands) collect(operand);
  }

  const ir::Model& model_;
  std::vector<int> read_;
  int depth_ = 1;
  std::set<ExprId> seen_;
};

ExprId substituted(Context& context, ExprId id, ExprId old_piece, ExprId new_piece,
                   std::map<ExprId, ExprId>& known) {
  if (id <= old_piece || !context.model.expressions.reads(id, ir::reads_state))
    return id == old_piece ? new_piece : id;
  if (const auto found = known.find(id); found != known.end()) return found->second;
  ir::Node node = context.model.expressions[id];
  if (node.operands.empty()) return id;
  for (ExprId& operand : node.operands) operand = substituted(context, operand, old_piece, new_piece, known);
  const ExprId rebuilt = context.make(node.op, node.type, std::move(node.operands), node.index);
  known[id] = rebuilt;
  return rebuilt;
}

}  // namespace

std::vector<ir::Column> occupancy_columns(Context& context, Span span) {
  constexpr double most_rows = 20'000;
  double rows = 0;
  for (const ir::Variable& variable : context.model.variables)
    rows += variable.level < 0 ? 1.0 + variable.high - variable.low : 0;
  if (rows == 0 || rows > most_rows) {
    context.error(span, rows == 0
                            ? "the model has no states"
                            : fmt::format("the model has more than {} states and values to list", most_rows));
    return {};
  }
  std::vector<ir::Column> columns;
  for (int index = 0; index < std::ssize(context.model.variables); ++index) {
    const ir::Variable& variable = context.model.variables[index];
    if (variable.level >= 0) continue;
    std::vector<std::int32_t> state(context.model.variables.size());
    for (state[index] = variable.low; state[index] <= variable.high; ++state[index]) {
      const ExprId value = context.model.expressions.leaf(Op::Variable, variable.type, index);
      const ExprId holds =
          context.make(Op::Equal, Type::Bool, {value, context.constant(state[index], Type::Int)});
      columns.push_back(chance_of(context, ir::print_state(context.model, state.data(), {index}), holds,
                                  ir::no_expr, span));
    }
  }
  return columns;
}

std::vector<ir::Column> importance_columns(Context& context, Scope& scope, const syntax::Expr& call) {
  constexpr std::size_t most_parts = 500;
  const Scoped inside_measure(context.queries.current, no_query);
  const auto arguments = match_arguments(context, call, {"up", "t"}, 1);
  if (!arguments) return {};
  const Value up = lower_condition(context, scope, *(*arguments)[0]);
  const syntax::Expr* when = (*arguments)[1];
  const Value time = when ? as_fixed(context, lower_quantity(context, scope, *when, of_time, "the time"),
                                     when->span, "the time")
                          : Value{};
  if (!up.ok() || (when && !time.ok())) return {};
  const auto conditions = PartConditions(context.model, up.id).found;
  if (conditions.empty() || conditions.size() > most_parts) {
    context.error(
        call.span,
        conditions.empty()
            ? "this condition is not built from conditions on single parts, so no part has an importance"
            : fmt::format("this condition has more than {} parts to rank", most_parts));
    return {};
  }

  const auto down = [&](ExprId condition) { return context.make(Op::Not, Type::Bool, {condition}); };
  std::vector<ir::Column> columns{chance_of(context, "unavailability", down(up.id), time.id, call.span)};
  for (const auto& [part, condition] : conditions) {
    const auto is_alike = [&](const auto& other) { return other.first == part; };
    const bool names_it =
        part != "state" && std::count_if(conditions.begin(), conditions.end(), is_alike) == 1;
    const std::string label = names_it ? part : ir::print(context.model, condition);
    std::array<ExprId, 2> forced{};
    for (const bool holds : {false, true}) {
      std::map<ExprId, ExprId> known;
      forced[holds ? 1 : 0] =
          substituted(context, up.id, condition, context.model.expressions.truth(holds), known);
    }
    for (const ExprId asked : {condition, down(forced[1]), down(forced[0]),
                               context.make(Op::NotEqual, Type::Bool, {forced[0], forced[1]})}) {
      columns.push_back(chance_of(context, label, asked, time.id, call.span));
    }
  }
  return columns;
}

}  // namespace rel::front
