// The least width is the path-width, which is hard to find. So a few searches are run from a few starts, and
// the order with the fewest states to expect is taken.

#include "diagrams/sweep_order.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

namespace rel::diagrams {
namespace {

using Neighbours = std::vector<std::vector<int>>;
enum class Search { BreadthFirst, DepthFirst, LeastGrowth };

/// Places the nodes one by one, each next to one that is placed if there is any.
class Placement {
 public:
  Placement(const Neighbours& neighbours, Search search, int start)
      : neighbours_(neighbours), search_(search), is_placed_(neighbours.size()), dates_(neighbours.size()) {
    for (const std::vector<int>& around : neighbours) open_.push_back(static_cast<int>(around.size()));
    place(start);
    for (int unplaced = 0; order.size() < neighbours.size();) {
      while (is_placed_[unplaced]) ++unplaced;
      place(candidates_.empty() ? unplaced : *std::ranges::min_element(candidates_, {}, [&](int node) {
        return rank_of(node);
      }));
    }
  }

  std::vector<int> order;
  /// The states grow about threefold with each node of the frontier.
  double cost = 0;

 private:
  std::pair<int, int> rank_of(int node) const {
    if (search_ == Search::BreadthFirst) return {0, dates_[node]};
    if (search_ == Search::DepthFirst) return {0, -dates_[node]};
    const auto closes = [&](int other) { return is_placed_[other] && open_[other] == 1; };
    return {(open_[node] > 0 ? 1 : 0) - static_cast<int>(std::ranges::count_if(neighbours_[node], closes)),
            dates_[node]};
  }

  void place(int node) {
    cost += std::pow(3.0, std::min(width_, 100));
    order.push_back(node);
    is_placed_[node] = true;
    candidates_.erase(node);
    width_ += open_[node] > 0 ? 1 : 0;
    for (const int other : neighbours_[node]) {
      if (--open_[other] == 0 && is_placed_[other]) --width_;
      if (is_placed_[other]) continue;
      if (candidates_.insert(other).second || search_ == Search::DepthFirst) dates_[other] = ++now_;
    }
  }

  const Neighbours& neighbours_;
  Search search_;
  std::vector<bool> is_placed_;
  /// By node: its neighbours that are not placed, and when it became a candidate.
  std::vector<int> open_;
  std::vector<int> dates_;
  std::set<int> candidates_;
  int now_ = 0;
  int width_ = 0;
};

Neighbours neighbours_in(const ir::Network& network) {
  Neighbours neighbours(network.size());
  for (const ir::Network::Element& element : network.elements) {
    if (element.from == element.to) continue;
    neighbours[element.from].push_back(element.to);
    neighbours[element.to].push_back(element.from);
  }
  for (std::vector<int>& around : neighbours) {
    std::ranges::sort(around);
    around.erase(std::unique(around.begin(), around.end()), around.end());
  }
  return neighbours;
}

std::vector<int> order_of_nodes(const ir::Network& network) {
  // All starts are tried while that takes some milliseconds.
  constexpr int most_work = 20'000;
  const Neighbours neighbours = neighbours_in(network);
  const int first = std::max(network.source, 0);
  std::vector<int> starts{first, std::max(network.target, 0),
                          Placement(neighbours, Search::BreadthFirst, first).order.back()};
  for (int node = 0; node < network.size(); node += 1 + network.size() / (1 + most_work / network.size()))
    starts.push_back(node);
  std::vector<int> best;
  double least = 0;
  for (const int start : starts) {
    for (const Search search : {Search::LeastGrowth, Search::BreadthFirst, Search::DepthFirst}) {
      Placement placement(neighbours, search, start);
      if (!best.empty() && placement.cost >= least) continue;
      least = placement.cost;
      best = std::move(placement.order);
    }
  }
  return best;
}

}  // namespace

std::vector<std::size_t> sweep_order(const ir::Network& network) {
  const std::vector<int> nodes = order_of_nodes(network);
  std::vector<int> places(nodes.size());
  for (int place = 0; place < std::ssize(nodes); ++place) places[nodes[place]] = place;
  std::vector<std::size_t> order(network.elements.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t index) {
    const ir::Network::Element& element = network.elements[index];
    const auto [earlier, later] = std::minmax(places[element.from], places[element.to]);
    return std::pair(later, element.kind == ir::Network::Element::Kind::Node ? -1 : earlier);
  });
  return order;
}

}  // namespace rel::diagrams
