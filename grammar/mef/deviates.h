#pragma once

#include <functional>

#include "mef/lowering.h"

// A deviate stands for its mean, and declares the axes that `uncertainty` draws it by. Rel's laws are those
// of delays: never negative, and with no beta law among them. So only some deviates are a parameter with a
// law of its own. The others are formulas of standard draws, whose declared values give the mean.
namespace rel::mef {

bool is_deviate(const Element& expression);
syntax::Expr lower_deviate(Lowering& lowering, const Element& deviate);

bool has_own_law(const Element& expression);
/// Declares one that has as a parameter. `with_unit` gives a number that parameter's unit.
void declare_deviate(Lowering& lowering, const Element& deviate, const syntax::Word& name,
                     const std::function<syntax::Expr(syntax::Expr)>& with_unit);

}  // namespace rel::mef
