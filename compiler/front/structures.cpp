#include "front/structures.h"

#include <fmt/core.h>

#include <cmath>

#include "front/calls.h"
#include "front/checks.h"
#include "front/expressions.h"
#include "front/part_conditions.h"
#include "front/state_studies.h"
#include "scoped.h"

namespace rel::front {
namespace {

using ir::ExprId;
using ir::Op;
using ir::Type;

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

ExprId negation_of(Context& context, ExprId condition) {
  return context.make(Op::Not, Type::Bool, {condition});
}

bool add_importance_columns(Context& context, ir::Study& study, ExprId time, Span span) {
  constexpr std::size_t most_parts = ir::Structure::most_ranked_by_measures;
  const ir::Structure& structure = *study.structure;
  if (structure.conditions.size() > most_parts)
    return context
        .error(span,
               fmt::format(
                   "more than {} parts can be ranked only if they are independent and solved numerically",
                   most_parts))
        .ok();
  for (const ir::Structure::Condition& condition : structure.conditions) {
    std::array<ExprId, 2> forced{};
    for (const bool holds : {false, true}) {
      std::map<ExprId, ExprId> known;
      forced[holds ? 1 : 0] =
          substituted(context, structure.up, condition.id, context.model.expressions.truth(holds), known);
    }
    for (const ExprId asked : {condition.id, negation_of(context, forced[1]), negation_of(context, forced[0]),
                               context.make(Op::NotEqual, Type::Bool, {forced[0], forced[1]})})
      study.columns.push_back(chance_of(context, condition.label, asked, time, span));
  }
  return true;
}

void add_cut_set_columns(Context& context, ir::Study& study, const std::vector<double>& listed, ExprId time,
                         Span span) {
  std::vector<ExprId> members;
  for (const double number : listed) {
    if (number == 0) {
      const ExprId all = context.make(Op::All, Type::Bool, std::exchange(members, {}));
      study.columns.push_back(chance_of(context, "probability", all, time, span));
      continue;
    }
    const ExprId condition =
        study.structure->conditions.at(static_cast<std::size_t>(std::fabs(number)) - 1).id;
    members.push_back(number > 0 ? condition : negation_of(context, condition));
  }
}

const Constant* columns_asked_of(const Context& context, const std::string& query) {
  for (const Override& setting : context.options.overrides) {
    const auto* value = std::get_if<Constant>(&setting.value);
    if (setting.parameter == ir::columns_switch && value && value->text == query) return value;
  }
  return nullptr;
}

std::map<ExprId, std::string> names_of_conditions(const Context& context) {
  std::map<ExprId, std::string> names;
  for (const auto& [name, symbol] : context.top->symbols) {
    const Value& value = symbol.entity.value;
    if (value.ok() && context.type(value) == Type::Bool) names.try_emplace(value.id, name);
  }
  return names;
}

}  // namespace

std::optional<ir::Study> lower_structure_study(Context& context, Scope& scope, const syntax::Expr& call,
                                               const std::string& query) {
  const bool is_of_cuts = call.word.text == "cutsets";
  const Scoped inside_measure(context.queries.current, no_query);
  auto arguments = is_of_cuts ? match_arguments(context, call, {"up", "t", "order", "top"}, 1)
                              : match_arguments(context, call, {"up", "t"}, 1);
  if (!arguments) return std::nullopt;
  arguments->resize(4);
  const Value up = lower_condition(context, scope, *(*arguments)[0]);
  bool ok = up.ok();
  const auto fixed = [&](std::size_t place, ir::Dimension dimension, std::string_view what) {
    const syntax::Expr* given = (*arguments)[place];
    if (!given) return ir::no_expr;
    const Value value =
        as_fixed(context, lower_quantity(context, scope, *given, dimension, what), given->span, what);
    ok &= value.ok();
    return value.id;
  };
  const ExprId time = fixed(1, of_time, "the time");
  ir::Structure structure{
      .up = up.id, .order = fixed(2, plain, "the order"), .top = fixed(3, plain, "'top'")};
  if (!ok) return std::nullopt;
  structure.names = names_of_conditions(context);
  find_part_conditions(context, structure, is_of_cuts);
  if (structure.conditions.empty() &&
      context.model.expressions.reads(up.id, ir::reads_state | ir::reads_time)) {
    context.error(call.span, fmt::format("this condition is not built from conditions on single parts, so {}",
                                         is_of_cuts ? "it has no cut sets" : "no part has an importance"));
    return std::nullopt;
  }
  ir::Study study{
      .kind = is_of_cuts ? ir::Study::Kind::CutSets : ir::Study::Kind::Importance,
      .columns = {chance_of(context, "unavailability", negation_of(context, up.id), time, call.span)},
      .structure = std::move(structure)};
  const Constant* asked = columns_asked_of(context, query);
  if (asked && is_of_cuts) add_cut_set_columns(context, study, asked->law, time, call.span);
  if (asked && !is_of_cuts && !add_importance_columns(context, study, time, call.span)) return std::nullopt;
  return study;
}

}  // namespace rel::front
