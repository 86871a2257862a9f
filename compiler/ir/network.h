#pragma once

#include <span>
#include <string>
#include <vector>

namespace rel::ir {

/// The shape of a network and what is asked of it. The expression that asks has an operand for each element.
struct Network {
  struct Element {
    enum class Kind { Link, Arc, Node };
    Kind kind;
    /// A node has itself at both ends.
    int from;
    int to;
    bool operator==(const Element&) const = default;
  };
  static constexpr int every_node = -1;

  std::vector<std::string> names;
  std::vector<Element> elements;
  int source = every_node;
  int target = every_node;

  bool operator==(const Network&) const = default;
  int size() const { return static_cast<int>(names.size()); }
};

/// An element works if its value is not 0.
bool is_connected(const Network& network, std::span<const double> values);

/// The greatest flow, given each element's capacity. NaN if one is negative.
double greatest_flow(const Network& network, std::span<const double> capacities);

/// A network as a plain directed graph, in which a node with a capacity is an arc from its way in to its way
/// out.
struct FlowGraph {
  struct Arc {
    int from;
    int to;
    std::size_t element;
  };

  explicit FlowGraph(const Network& network);

  int size;
  /// In the order of their elements.
  std::vector<Arc> arcs;
  int source;
  int target;
};

}  // namespace rel::ir
