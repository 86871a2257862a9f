#pragma once

// Finds what a call names, and matches its arguments. A function of the model is written out in place.

#include "front/context.h"

namespace rel::front {

Entity lower_call(Context& context, Scope& scope, const syntax::Expr& call);
/// The argument for each formal, null where it is left out; nothing after an error.
std::optional<std::vector<const syntax::Expr*>> match_arguments(Context& context, const syntax::Expr& call,
                                                                const std::vector<std::string>& formals,
                                                                std::size_t required);
/// Declares the formals in `callee`. With no call, they stand for unknown values.
void bind_arguments(Context& context, Scope& callee, const std::vector<syntax::Formal>& formals,
                    const syntax::Expr* call, Scope& caller);

}  // namespace rel::front
