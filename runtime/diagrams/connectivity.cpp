// The state of the sweep is which nodes of the frontier reach which. Between two terminals, those that the
// source reaches and those that reach the target are only marked, since no more matters about them. All nodes
// are connected if each one, as it leaves the frontier, reaches one that stays and is reached by one.

#include <cstring>

#include "diagrams/unfolding.h"

namespace rel::diagrams {
namespace {

Frontier frontier_of(const ir::Network& network) {
  std::vector<std::vector<int>> touched;
  for (const ir::Network::Element& element : network.elements) touched.push_back({element.from, element.to});
  return {network.size(), touched};
}

/// `Set` has a bit for each slot.
template <class Set>
class Reachability {
 public:
  Reachability(const ir::Network& network, const Frontier& frontier)
      : network_(network), frontier_(frontier), width_(frontier.width) {
    for (std::size_t step = 0; step < frontier.entering.size(); ++step) {
      for (const int node : frontier.entering[step]) {
        if (node == network.source) source_enters_ = step;
        if (node == network.target) target_enters_ = step;
      }
    }
  }

  std::size_t words() const { return (sizeof(Set) * (2 + width_) + 7) / 8; }
  static std::size_t cases(std::size_t /*step*/) { return 2; }

  std::optional<double> advance(std::size_t step, std::size_t works, std::uint64_t* words) {
    const std::size_t bytes = sizeof(Set) * (2 + width_);
    std::memcpy(&state_, words, bytes);
    const std::optional<bool> end = advance(step, works != 0);
    std::memcpy(words, &state_, bytes);
    return end;
  }

 private:
  using ElementKind = ir::Network::Element::Kind;
  struct State {
    Set from_source;
    Set to_target;
    /// For a node that works and has no mark: the like nodes that it reaches, itself included.
    std::array<Set, 8 * sizeof(Set)> reaches;
  };

  static Set bit(int slot) { return static_cast<Set>(Set{1} << slot); }
  bool is_of_all() const { return network_.source == ir::Network::every_node; }

  std::optional<bool> advance(std::size_t step, bool works) {
    const auto [kind, from, to] = network_.elements[step];
    for (const int node : frontier_.entering[step]) {
      const bool is_up = works || kind != ElementKind::Node;
      const Set own = bit(frontier_.slots[node]);
      if (!is_up && is_of_all()) return false;
      if (node == network_.source && node == network_.target) return is_up;
      if (!is_up) continue;
      if (node == network_.source) {
        state_.from_source |= own;
      } else if (node == network_.target) {
        state_.to_target |= own;
      } else {
        state_.reaches[frontier_.slots[node]] = own;
      }
    }
    if (works && kind != ElementKind::Node &&
        (join(frontier_.slots[from], frontier_.slots[to]) ||
         (kind == ElementKind::Link && join(frontier_.slots[to], frontier_.slots[from]))))
      return true;
    const bool is_last = step + 1 == network_.elements.size();
    for (const int node : frontier_.leaving[step]) {
      const int slot = frontier_.slots[node];
      if (is_of_all() && is_last && node == frontier_.leaving[step].back()) return true;
      if (is_of_all() && (state_.reaches[slot] == bit(slot) || reaching(slot) == bit(slot))) return false;
      forget(bit(slot));
      state_.from_source &= static_cast<Set>(~bit(slot));
      state_.to_target &= static_cast<Set>(~bit(slot));
    }
    if ((step >= source_enters_ && state_.from_source == 0) ||
        (step >= target_enters_ && state_.to_target == 0))
      return false;
    return std::nullopt;
  }

  Set reaching(int slot) const {
    Set found = 0;
    for (int other = 0; other < width_; ++other)
      found |= static_cast<Set>((state_.reaches[other] >> slot & 1) << other);
    return found;
  }

  void forget(Set nodes) {
    for (int slot = 0; slot < width_; ++slot)
      state_.reaches[slot] = (nodes & bit(slot)) != 0 ? 0 : static_cast<Set>(state_.reaches[slot] & ~nodes);
  }

  /// Adds an arc, and gives whether the source now reaches the target.
  bool join(int from, int to) {
    const bool ends_well = (state_.to_target & bit(to)) != 0;
    const Set beyond = state_.reaches[to];
    if ((state_.from_source & bit(from)) != 0) {
      state_.from_source |= beyond;
      forget(beyond);
      return ends_well;
    }
    const Set before = reaching(from);
    if (ends_well) {
      state_.to_target |= before;
      forget(before);
    } else {
      for (int slot = 0; slot < width_; ++slot)
        state_.reaches[slot] |= (before & bit(slot)) != 0 ? beyond : 0;
    }
    return false;
  }

  const ir::Network& network_;
  const Frontier& frontier_;
  int width_;
  std::size_t source_enters_ = std::numeric_limits<std::size_t>::max();
  std::size_t target_enters_ = std::numeric_limits<std::size_t>::max();
  State state_{};
};

template <class Set>
Automaton unfolded(const ir::Network& network, const Frontier& frontier, const Budget& budget,
                   const Beam* beam) {
  Reachability<Set> rule(network, frontier);
  return std::move(Unfolding(rule, network.elements.size(), budget, beam).automaton);
}

}  // namespace

Automaton connectivity_of(const ir::Network& network, const Budget& budget, const Beam* beam) {
  const Frontier frontier = frontier_of(network);
  if (frontier.width > 64) throw TooLarge(false);
  return frontier.width <= 16 ? unfolded<std::uint16_t>(network, frontier, budget, beam)
                              : unfolded<std::uint64_t>(network, frontier, budget, beam);
}

}  // namespace rel::diagrams
