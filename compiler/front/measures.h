#pragma once

// Measures such as `steady` and `mttf`. One table holds their names and arguments.

#include "front/context.h"

namespace rel::front {

/// Nothing for a call of any other name.
std::optional<Value> lower_measure(Context& context, Scope& scope, const syntax::Expr& call);
/// The `steady` or `average` that `blame` splits up.
Value lower_blame(Context& context, Scope& scope, const syntax::Expr& call);

}  // namespace rel::front
