#pragma once

#include "front/context.h"

namespace rel::front {

/// Whether it was read from an Open-PSA file.
bool is_of_tree(const syntax::Statement& statement);

/// Resolves the definitions of fault trees in their order, so that a long chain of gates takes no stack, and
/// holds their numbers to their ranges.
void resolve_trees(Context& context);

// The format gives a common cause a share of its group's probability at each time, and does not say how it
// gets there. The part that stands for it is right in that alone, so nothing may depend on its history.

/// Reports an error and gives false if the measure does. `is_of_one_history` is for a leaf of an outcome.
bool check_tree_histories(Context& context, const ir::Measure& measure, bool is_of_one_history);
/// The same for the model's transitions.
void check_tree_histories(Context& context);

}  // namespace rel::front
