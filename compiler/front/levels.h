#pragma once

// Levels, and their comparisons with constants.

#include "front/context.h"

namespace rel::front {

/// Checks the bounds and the initial value, and gives what the level's name stands for.
Entity define_level(Context& context, Scope& scope, const syntax::Level& source, int index);
/// The transition that fires when the level comes to a mark or a bound.
ir::Transition lower_crossing(Context& context, Scope& scope, const syntax::Level& source, Span span);
/// `a op b` as a condition on a mark's variable; nothing unless it compares a level with a constant.
std::optional<ir::ExprId> compare_level(Context& context, ir::Op op, ir::ExprId a, ir::ExprId b, Span span);
/// Tells each crossing of its level's variables, once all comparisons are known.
void link_levels(Context& context);

}  // namespace rel::front
