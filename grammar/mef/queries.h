#pragma once

#include "mef/lowering.h"

namespace rel::mef {

/// Adds what a tree that is run directly answers, for the gate called `top` or else for its only top gate.
void add_queries(Lowering& lowering, const Element& root, const std::string& top);

}  // namespace rel::mef
