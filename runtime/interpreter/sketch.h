#pragma once

#include "model/findings.h"

namespace rel {

/// The network that a structure asks about, or else the fault tree of its failure. Nothing if it is too large
/// to read. `criticalities` go by condition, and may be none.
std::optional<Sketch> sketch_of(const Instance& instance, const ir::Structure& structure,
                                std::optional<double> time, const std::vector<double>& criticalities);

}  // namespace rel
