#pragma once

#include "diagrams/bdd.h"

namespace rel::diagrams {

/// The sum of many diagrams, added in the order given, so that it rounds as it does everywhere else.
Ref add_up(Bdd& bdd, std::span<const Ref> terms);

}  // namespace rel::diagrams
