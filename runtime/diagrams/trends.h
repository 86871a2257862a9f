#pragma once

#include "diagrams/layers.h"
#include "diagrams/modules.h"

namespace rel::diagrams {

/// By piece: whether the module's value can only rise, or only fall, as that piece's does.
std::vector<Layers::Trend> trends_in(const Subcircuit& module);

}  // namespace rel::diagrams
