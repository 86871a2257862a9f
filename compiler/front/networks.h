#pragma once

// `link`, `arc` and `node`, and the questions `connected` and `flow` about a list of them.

#include "front/context.h"

namespace rel::front {

struct NetworkElement {
  ir::Network::Element::Kind kind;
  /// A whole number is named by its digits.
  std::array<std::string, 2> ends;
  /// A capacity or a condition.
  Value value;
  Span span;
};

/// Nothing if the call is to none of the five.
std::optional<Entity> lower_network_call(Context& context, Scope& scope, const syntax::Expr& call);

}  // namespace rel::front
