#include "core/sparse_rows.h"

#include <algorithm>
#include <limits>
#include <numeric>

namespace rel {

void merge_entries(std::vector<Entry>& entries) {
  std::sort(entries.begin(), entries.end(),
            [](const Entry& a, const Entry& b) { return a.column < b.column; });
  std::size_t kept = 0;
  for (const Entry& entry : entries) {
    if (kept > 0 && entries[kept - 1].column == entry.column) {
      entries[kept - 1].value += entry.value;
    } else {
      entries[kept++] = entry;
    }
  }
  entries.resize(kept);
}

double SparseRows::row_sum(std::size_t row) const {
  return std::accumulate(values.begin() + starts[row], values.begin() + starts[row + 1], 0.0);
}

SparseRows SparseRows::without_rows(const std::vector<bool>& marked) const {
  SparseRows result;
  for (std::size_t row = 0; row < size(); ++row) {
    if (row >= marked.size() || !marked[row])
      for_row(row, [&](NodeId column, double value) { result.add(column, value); });
    result.end_row();
  }
  return result;
}

std::vector<double> SparseRows::exit_rates() const {
  std::vector<double> exits(size());
  for (std::size_t row = 0; row < size(); ++row) {
    for_row(row, [&](NodeId column, double value) { exits[row] += column == row ? 0 : value; });
  }
  return exits;
}

SparseRows SparseRows::incoming() const {
  SparseRows result;
  result.starts.assign(size() + 1, 0);
  for (std::size_t row = 0; row < size(); ++row) {
    for_row(row,
            [&](NodeId column, double /*value*/) { result.starts[column + 1] += column == row ? 0 : 1; });
  }
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  result.columns.resize(result.starts.back());
  result.values.resize(result.starts.back());
  std::vector<std::uint32_t> next(result.starts.begin(), result.starts.end() - 1);
  for (std::size_t row = 0; row < size(); ++row) {
    for_row(row, [&](NodeId column, double value) {
      if (column == row) return;
      result.columns[next[column]] = static_cast<NodeId>(row);
      result.values[next[column]++] = value;
    });
  }
  return result;
}

// Tarjan's algorithm, with a stack of its own since chains are millions of states deep.
Components::Components(const SparseRows& graph) : starts{0} {
  constexpr NodeId none = std::numeric_limits<NodeId>::max();
  struct Visit {
    NodeId node;
    std::uint32_t edge;
    NodeId lowest;
  };
  of.assign(graph.size(), none);
  std::vector<NodeId> order(graph.size(), none);
  std::vector<NodeId> open;
  std::vector<Visit> path;
  NodeId visited = 0;
  const auto enter = [&](NodeId node) {
    order[node] = visited++;
    open.push_back(node);
    path.push_back({node, graph.starts[node], order[node]});
  };
  for (NodeId root = 0; root < graph.size(); ++root) {
    if (order[root] == none) enter(root);
    while (!path.empty()) {
      Visit& visit = path.back();
      if (visit.edge < graph.starts[visit.node + 1]) {
        const NodeId next = graph.columns[visit.edge++];
        if (order[next] == none) {
          enter(next);
        } else if (order[next] < visit.lowest && of[next] == none) {
          visit.lowest = order[next];
        }
        continue;
      }
      const Visit done = visit;
      path.pop_back();
      if (!path.empty()) path.back().lowest = std::min(path.back().lowest, done.lowest);
      if (done.lowest != order[done.node]) continue;
      const std::size_t before = open.size();
      for (; of[done.node] == none; open.pop_back()) of[open.back()] = static_cast<NodeId>(size());
      starts.push_back(starts.back() + static_cast<std::uint32_t>(before - open.size()));
    }
  }
  nodes.resize(graph.size());
  closed.assign(size(), true);
  std::vector<std::uint32_t> next(starts);
  for (NodeId node = 0; node < graph.size(); ++node) {
    nodes[next[of[node]]++] = node;
    if (size() == 1) continue;
    graph.for_row(node, [&](NodeId target, double /*value*/) {
      if (of[target] != of[node]) closed[of[node]] = false;
    });
  }
}

std::vector<bool> reachable(const SparseRows& graph, std::vector<bool> marked) {
  std::vector<NodeId> pending;
  for (NodeId node = 0; node < marked.size(); ++node) {
    if (marked[node]) pending.push_back(node);
  }
  while (!pending.empty()) {
    const NodeId node = pending.back();
    pending.pop_back();
    graph.for_row(node, [&](NodeId target, double /*value*/) {
      if (!marked[target]) pending.push_back(target);
      marked[target] = true;
    });
  }
  return marked;
}

}  // namespace rel
