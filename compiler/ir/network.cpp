#include "ir/network.h"

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <cmath>
#include <limits>
#include <numeric>

namespace rel::ir {
namespace {

using ElementKind = Network::Element::Kind;

/// A simulation asks after every step, so a network of usual size takes no allocation.
template <class T>
using Short = boost::container::small_vector<T, 128>;

/// Arcs by the node that they leave, as linked lists.
struct Adjacency {
  static constexpr int none = -1;
  struct Arc {
    int to;
    int next;
  };

  explicit Adjacency(int size) : first(size, none) {}
  void add(int from, int to) {
    arcs.push_back({to, first[from]});
    first[from] = static_cast<int>(arcs.size()) - 1;
  }
  /// By node: the arc by which a breadth-first search comes to it, or `none`. The start has some other
  /// number.
  template <class Usable>
  Short<int> search(int start, const Usable& is_usable) const {
    Short<int> ways(first.size(), none);
    Short<int> queue{start};
    ways[start] = 0;
    for (std::size_t next = 0; next < queue.size(); ++next) {
      for (int arc = first[queue[next]]; arc != none; arc = arcs[arc].next) {
        if (ways[arcs[arc].to] != none || !is_usable(arc)) continue;
        ways[arcs[arc].to] = arc;
        queue.push_back(arcs[arc].to);
      }
    }
    return ways;
  }

  Short<int> first;
  Short<Arc> arcs;
};

}  // namespace

bool is_connected(const Network& network, std::span<const double> values) {
  const bool is_of_all = network.source == Network::every_node;
  Short<bool> is_down(network.size(), false);
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Network::Element& element = network.elements[i];
    if (element.kind != ElementKind::Node || values[i] != 0) continue;
    if (is_of_all || element.from == network.source) return false;
    is_down[element.from] = true;
  }
  const auto reached = [&](bool is_backwards) {
    Adjacency graph(network.size());
    for (std::size_t i = 0; i < values.size(); ++i) {
      const auto [kind, from, to] = network.elements[i];
      if (values[i] == 0 || kind == ElementKind::Node || is_down[from] || is_down[to]) continue;
      if (kind == ElementKind::Link || !is_backwards) graph.add(from, to);
      if (kind == ElementKind::Link || is_backwards) graph.add(to, from);
    }
    return graph.search(is_of_all ? 0 : network.source, [](int /*arc*/) { return true; });
  };
  if (!is_of_all) return reached(false)[network.target] != Adjacency::none;
  return std::ranges::count(reached(false), Adjacency::none) == 0 &&
         std::ranges::count(reached(true), Adjacency::none) == 0;
}

FlowGraph::FlowGraph(const Network& network) : size(network.size()), source(network.source) {
  Short<int> ways_out(size);
  std::iota(ways_out.begin(), ways_out.end(), 0);
  for (const Network::Element& element : network.elements) {
    if (element.kind == ElementKind::Node) ways_out[element.from] = size++;
  }
  target = ways_out[network.target];
  arcs.reserve(2 * network.elements.size());
  for (std::size_t i = 0; i < network.elements.size(); ++i) {
    const auto [kind, from, to] = network.elements[i];
    arcs.push_back(kind == ElementKind::Node ? Arc{from, ways_out[from], i} : Arc{ways_out[from], to, i});
    if (kind == ElementKind::Link) arcs.push_back({ways_out[to], from, i});
  }
}

// Shortest augmenting paths (Edmonds and Karp). With the longer mantissa, capacities of like size add up
// exactly, so the result is rounded once, whichever way it was found.
double greatest_flow(const Network& network, std::span<const double> capacities) {
  constexpr double unlimited = std::numeric_limits<double>::infinity();
  if (!std::ranges::all_of(capacities, [](double capacity) { return capacity >= 0; }))
    return std::numeric_limits<double>::quiet_NaN();
  const FlowGraph plain(network);
  if (plain.source == plain.target) return unlimited;
  Adjacency graph(plain.size);
  // Each arc is followed by its reverse.
  Short<long double> room;
  for (const FlowGraph::Arc& arc : plain.arcs) {
    if (capacities[arc.element] == 0) continue;
    graph.add(arc.from, arc.to);
    graph.add(arc.to, arc.from);
    room.push_back(capacities[arc.element]);
    room.push_back(0);
  }
  for (long double total = 0;;) {
    const Short<int> ways = graph.search(plain.source, [&](int arc) { return room[arc] > 0; });
    if (ways[plain.target] == Adjacency::none) return static_cast<double>(total);
    long double amount = unlimited;
    for (int node = plain.target; node != plain.source; node = graph.arcs[ways[node] ^ 1].to)
      amount = std::min(amount, room[ways[node]]);
    if (amount == unlimited) return unlimited;
    for (int node = plain.target; node != plain.source; node = graph.arcs[ways[node] ^ 1].to) {
      room[ways[node]] -= amount;
      room[ways[node] ^ 1] += amount;
    }
    total += amount;
  }
}

}  // namespace rel::ir
