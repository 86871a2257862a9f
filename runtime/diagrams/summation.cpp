// Adding terms two at a time would rebuild the whole diagram for each. Here all are followed at once: a state
// is the sum so far and the list of what is left of the other terms. Lists share their tails, so where the
// terms read different variables, each step costs the same however many there are.

#include "diagrams/summation.h"

#include "base/numbers.h"
#include "statespace/state_table.h"

namespace rel::diagrams {
namespace {

class Summation {
 public:
  explicit Summation(Bdd& bdd) : bdd_(bdd), lists_(bdd.budget()) {
    lists_.find_or_add({terminal_level, no_ref, 0});
  }

  std::uint32_t prepend(Ref term, std::uint32_t rest) {
    return term == Bdd::zero
               ? rest
               : lists_.find_or_add({std::min(bdd_.level(term), lists_[rest].level), term, rest});
  }

  Ref add(double sum, std::uint32_t list) {
    constexpr std::size_t between_checks = 1 << 14;
    // A state takes the room of a few nodes.
    constexpr std::size_t nodes_per_state = 2;
    for (; list != empty && bdd_.is_terminal(lists_[list].low); list = lists_[list].high)
      sum += bdd_.value(lists_[list].low);
    if (list == empty || std::isnan(sum)) return bdd_.terminal(sum);
    const std::array<std::uint64_t, 2> key{std::bit_cast<std::uint64_t>(sum), list};
    const NodeId state = states_.number(key.data());
    if (state < results_.size()) return results_[state];
    results_.push_back(no_ref);
    if (state % between_checks == 0) bdd_.budget().control.check();
    if (nodes_per_state * state > bdd_.budget().nodes) throw TooLarge();
    const Descent descent(depth_);
    const auto [low, high] = split(list);
    const Ref if_low = add(sum, low);
    const Ref result = bdd_.make(lists_[list].level, if_low, add(sum, high));
    return results_[state] = result;
  }

  static constexpr std::uint32_t empty = 0;

 private:
  /// The cofactors of a list by its top variable.
  std::array<std::uint32_t, 2> split(std::uint32_t list) {
    if (list < halves_.size() && halves_[list][0] != no_ref) return halves_[list];
    const std::uint32_t top = lists_[list].level;
    std::vector<Ref> terms;
    std::uint32_t rest = list;
    for (; lists_[rest].level == top; rest = lists_[rest].high) terms.push_back(lists_[rest].low);
    std::array halves{rest, rest};
    for (; !terms.empty(); terms.pop_back()) {
      const auto [low, high] = bdd_.cofactors(terms.back(), top);
      halves = {prepend(low, halves[0]), prepend(high, halves[1])};
    }
    halves_.resize(lists_.size(), {no_ref, no_ref});
    return halves_[list] = halves;
  }

  Bdd& bdd_;
  /// A node is a list: the top level in it, its first term, and the rest.
  NodeTable lists_;
  std::vector<std::array<std::uint32_t, 2>> halves_;
  StateTable states_{2};
  std::vector<Ref> results_;
  int depth_ = 0;
};

}  // namespace

Ref add_up(Bdd& bdd, std::span<const Ref> terms) {
  Summation summation(bdd);
  std::uint32_t list = Summation::empty;
  for (std::size_t i = terms.size(); i-- > 0;) list = summation.prepend(terms[i], list);
  return summation.add(0, list);
}

}  // namespace rel::diagrams
