#pragma once

// Lists, `for`, indices and tags. A list exists only while the model is compiled; its elements may be
// anything.

#include <span>

#include "front/context.h"

namespace rel::front {

Entity list_of(std::vector<Entity> items, Entity::Kind kind = Entity::Kind::List);
/// The elements of a list, or else the thing itself. An array counts as one thing.
std::span<const Entity> one_or_many(const Entity& entity);

/// `[a, b]` and `[e for x in xs if c]`.
Entity lower_list(Context& context, Scope& scope, const syntax::Expr& expr);
Entity lower_generator(Context& context, Scope& scope, const syntax::Expr& generator);
/// What `for` or an array of parts runs over: a list, an array or a range of whole numbers.
Entity lower_source(Context& context, Scope& scope, const syntax::Expr& expr);
Entity concatenate(Context& context, const std::vector<Entity>& lists, const syntax::Expr& chain);
/// `xs[i]`, `xs["tag"]` and `row["heading"]`.
Entity lower_index(Context& context, Scope& scope, const syntax::Expr& expr);
Value lower_profile(Context& context, Scope& scope, const syntax::Expr& call);
const List::Tags& tags_of(const Context& context, const List& list);

}  // namespace rel::front
