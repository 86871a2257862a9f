#include "front/state_studies.h"

#include <fmt/core.h>

#include "ir/printer.h"

namespace rel::front {

using ir::ExprId;
using ir::Op;
using ir::Type;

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

}  // namespace rel::front
