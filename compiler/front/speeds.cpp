#include "front/speeds.h"

#include <fmt/core.h>

#include <algorithm>

#include "front/laws.h"

namespace rel::front {
namespace {

using ir::ExprId;
using ir::LawKind;
using ir::Op;
using ir::Type;

/// The law of the delay divided by `speed`. Unlike a `speed` clause, this leaves the model in its class.
ExprId sped_up(Context& context, ExprId law, ExprId speed) {
  ir::Node node = context.model.expressions[law];
  const auto kind = static_cast<LawKind>(node.index);
  const std::vector<Field> fields = node.op == Op::Law ? fields_of(kind) : std::vector<Field>();
  const bool has_times = node.op == Op::Law && (kind == LawKind::Truncated || kind == LawKind::Shifted);
  for (std::size_t i = 0; i < node.operands.size(); ++i) {
    ExprId& operand = node.operands[i];
    const double power = i < fields.size() ? fields[i].dimension.power : 1.0 * has_times;
    if (context.model.expressions[operand].type == Type::Law) {
      operand = sped_up(context, operand, speed);
    } else if (power != 0) {
      operand = context.make(power > 0 ? Op::Divide : Op::Multiply, Type::Real, {operand, speed});
    }
  }
  return context.make(node.op, node.type, std::move(node.operands), node.index);
}

}  // namespace

void add_speeds(Context& context) {
  if (std::ranges::count(context.options.overrides, ir::speeds_switch, &Override::parameter) == 0) return;
  ir::Model& model = context.model;
  for (std::size_t index = 0; index < model.transitions.size(); ++index) {
    ir::Transition& transition = model.transitions[index];
    const auto* written = context.declarations.transitions[index].statement->as<syntax::Transition>();
    const bool is_rate = transition.trigger == ir::Trigger::Rate;
    if ((!is_rate && transition.trigger != ir::Trigger::After) || transition.timing == ir::no_expr ||
        (written && written->trigger == syntax::Transition::Trigger::Every))
      continue;
    // The name finds it again in a model compiled with other parameters.
    const std::string name = fmt::format("speed of {}@{}", transition.name, transition.span.begin);
    const ExprId speed =
        model.expressions.leaf(Op::Parameter, Type::Real, static_cast<int>(model.parameters.size()));
    model.parameters.push_back(
        {.name = name, .span = transition.span, .value = context.constant(1), .is_hidden = true});
    context.parameters.values.push_back(1);
    context.speeds.push_back({transition.name, transition.span, {name}});
    transition.timing = is_rate ? context.make(Op::Multiply, Type::Real, {transition.timing, speed})
                                : sped_up(context, transition.timing, speed);
  }
}

}  // namespace rel::front
