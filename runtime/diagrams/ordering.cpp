#include "diagrams/ordering.h"

#include <algorithm>
#include <boost/dynamic_bitset.hpp>

namespace rel::diagrams {
namespace {

/// How much a gate needs its variables in the order of its own operands.
int strictness_of(const Gate& gate) {
  if (gate.network) return 2;
  return gate.kind == Gate::Kind::Sum ? 1 : 0;
}

class DepthFirstOrder {
 public:
  DepthFirstOrder(const Subcircuit& module, Ordering ordering)
      : pieces_(module.pieces), ordering_(ordering), strictness_(pieces_.size()), is_seen_(pieces_.size()) {
    // The supports take the square of this in bits.
    constexpr std::size_t most_pieces = 30'000;
    if (pieces_.size() > most_pieces) ordering_ = Ordering::AsWritten;
    for (std::size_t index = 0; index < pieces_.size(); ++index) {
      const Subcircuit::Piece& piece = pieces_[index];
      strictness_[index] = piece.is_variable ? 0 : strictness_of(*piece.gate);
      for (const Literal operand : piece.operands)
        strictness_[index] = std::max(strictness_[index], strictness_[operand / 2]);
      if (ordering_ == Ordering::AsWritten) continue;
      supports_.emplace_back(pieces_.size())[index] = piece.is_variable;
      for (const Literal operand : piece.operands) supports_.back() |= supports_[operand / 2];
    }
  }

  void visit(std::uint32_t index) {
    // Among more operands than this, the ranks are worked out only once.
    constexpr std::size_t most_reranked = 64;
    if (is_seen_.test_set(index)) return;
    const Subcircuit::Piece& piece = pieces_[index];
    if (piece.is_variable) order.push_back(index);
    const bool is_free = strictness_of(*piece.gate) == 0 && piece.gate->kind != Gate::Kind::Choice;
    std::vector<std::pair<Rank, std::uint32_t>> waiting;
    for (const Literal operand : piece.operands) waiting.emplace_back(Rank(), operand / 2);
    for (auto next = waiting.begin(); next != waiting.end(); visit(next++->second)) {
      if (!is_free || (next != waiting.begin() && waiting.size() > most_reranked)) continue;
      for (auto other = next; other != waiting.end(); ++other) other->first = rank_of(other->second);
      std::stable_sort(next, waiting.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
    }
  }

  std::vector<std::uint32_t> order;

 private:
  using Rank = std::tuple<int, double, double>;

  Rank rank_of(std::uint32_t index) const {
    const int strictness = -strictness_[index];
    if (ordering_ == Ordering::AsWritten) return {strictness, 0, 0};
    const auto all = static_cast<double>(supports_[index].count());
    const auto unplaced = static_cast<double>((supports_[index] - is_seen_).count());
    if (ordering_ == Ordering::FewestNew) return {strictness, unplaced, 0};
    return {strictness, unplaced / std::max(all, 1.0), ordering_ == Ordering::OverlapThenSmall ? all : -all};
  }

  const std::vector<Subcircuit::Piece>& pieces_;
  Ordering ordering_;
  /// By piece: the most of any gate under it, and the variables under it.
  std::vector<int> strictness_;
  std::vector<boost::dynamic_bitset<>> supports_;
  boost::dynamic_bitset<> is_seen_;
};

}  // namespace

std::vector<std::uint32_t> order_variables(const Subcircuit& module, Ordering ordering) {
  // If nothing is read twice, all orders are alike.
  std::size_t readings = 0;
  for (const Subcircuit::Piece& piece : module.pieces) readings += piece.operands.size();
  DepthFirstOrder search(module, readings < module.pieces.size() ? Ordering::AsWritten : ordering);
  search.visit(static_cast<std::uint32_t>(module.pieces.size() - 1));
  return std::move(search.order);
}

}  // namespace rel::diagrams
