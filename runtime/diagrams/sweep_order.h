#pragma once

#include "ir/network.h"

namespace rel::diagrams {

/// The numbers of a network's elements, in an order that keeps the frontier narrow: the nodes that have both
/// elements behind them and elements ahead. A node's own element comes before its links.
std::vector<std::size_t> sweep_order(const ir::Network& network);

}  // namespace rel::diagrams
