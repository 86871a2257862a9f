#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace rel::diagrams {

/// The finished diagram of one module: an ordered multi-valued decision diagram without complement edges, in
/// arrays. Nodes are numbered from the top down, so the root is 0, and the ends come last. An edge may skip
/// levels.
struct Layers {
  /// How a condition follows a variable with two values, as far as the circuit shows.
  enum class Trend { Unknown, Rising, Falling };

  struct Level {
    /// An input; or past their number, a module.
    std::size_t variable;
    std::size_t arity;
    Trend trend;
    std::uint32_t first_node;
    std::uint32_t end_node;
    std::size_t first_edge;
  };

  /// Only those that have nodes.
  std::vector<Level> levels;
  std::vector<std::uint32_t> edges;
  /// Ascending, with a fault last.
  std::vector<double> values;

  std::uint32_t first_end() const { return levels.empty() ? 0 : levels.back().end_node; }
  std::size_t size() const { return first_end() + values.size(); }
  const std::uint32_t* children(const Level& level, std::uint32_t node) const {
    return &edges[level.first_edge + (node - level.first_node) * level.arity];
  }
  /// The number of levels, for an end.
  std::size_t level_of(std::uint32_t node) const {
    return std::ranges::upper_bound(levels, node, {}, &Level::end_node) - levels.begin();
  }
};

}  // namespace rel::diagrams
