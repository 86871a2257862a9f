#pragma once

// Warnings about a model that has no errors.

#include "front/context.h"

namespace rel::front {

void warn_of_unreachable_states(Context& context);
void warn_of_stale_law_arguments(Context& context);
/// `Repairable(life: 1000 h)` fails after exactly that time, where a mean is usually meant.
void warn_of_fixed_lives(Context& context);
/// For a `Stock` of the standard library with no place on its shelf.
void warn_of_empty_stocks(Context& context);
void warn_of_unread_arguments(Context& context);

}  // namespace rel::front
