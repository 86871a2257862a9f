#pragma once

#include "front/context.h"

namespace rel::front {

/// Whether it was read from an Open-PSA file.
bool is_of_tree(const syntax::Statement& statement);

/// Resolves the definitions of fault trees in their order, so that a long chain of gates takes no stack, and
/// holds their numbers to their ranges.
void resolve_trees(Context& context);

}  // namespace rel::front
