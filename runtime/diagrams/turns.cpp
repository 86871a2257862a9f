#include "diagrams/turns.h"

#include "diagrams/differences.h"
#include "statespace/state_table.h"

namespace rel::diagrams {
namespace {

using Trend = Layers::Trend;

/// Follows pairs of nodes, of which the first takes the `from` of each change and the second its `to`.
template <class T>
class PairWalk {
 public:
  /// By the first way's end, doubled, plus the second's.
  using Ends = std::array<T, 4>;

  /// The changes go by level. If they all stay, two ways that have met never part, and are not followed.
  PairWalk(const Layers& layers, std::vector<std::vector<Change>> changes, bool all_stay,
           const Budget& budget)
      : layers_(layers), changes_(std::move(changes)), all_stay_(all_stay), budget_(budget) {}

  void add(std::uint32_t first, std::uint32_t second) {
    // A pair takes the room of a few nodes.
    constexpr std::size_t nodes_per_pair = 4;
    if (all_stay_ && first == second) return;
    const std::uint64_t key = std::uint64_t{first} << 32 | second;
    if (pairs_.number(&key) > budget_.nodes / nodes_per_pair) throw TooLarge();
  }

  void run() {
    constexpr std::size_t between_checks = 1 << 16;
    std::vector<std::pair<std::uint32_t, NodeId>> by_top;
    for (NodeId pair = 0; pair < pairs_.size(); ++pair) {
      if (pair % between_checks == 0) budget_.control.check();
      const auto [first, second] = nodes_of(pair);
      by_top.emplace_back(std::min(first, second), pair);
      follow(pair, [&](std::uint32_t a, std::uint32_t b, double /*weight*/) { add(a, b); });
    }
    std::ranges::sort(by_top, std::greater());
    ends_.resize(pairs_.size());
    for (const auto& [top, pair] : by_top) {
      Ends& own = ends_[pair];
      const auto [first, second] = nodes_of(pair);
      if (top >= layers_.first_end())
        own[2 * (first - layers_.first_end()) + second - layers_.first_end()] = T(1);
      follow(pair, [&](std::uint32_t a, std::uint32_t b, double weight) {
        const Ends beyond = ends_of(a, b);
        for (std::size_t i = 0; i < own.size(); ++i) own[i] += T(weight) * beyond[i];
      });
    }
  }

  Ends ends_of(std::uint32_t first, std::uint32_t second) const {
    const std::uint64_t key = std::uint64_t{first} << 32 | second;
    return all_stay_ && first == second ? Ends{} : ends_[*pairs_.find(&key)];
  }

 private:
  std::pair<std::uint32_t, std::uint32_t> nodes_of(NodeId pair) const {
    return {static_cast<std::uint32_t>(*pairs_.key(pair) >> 32),
            static_cast<std::uint32_t>(*pairs_.key(pair))};
  }

  template <class Visitor>
  void follow(NodeId pair, const Visitor& visit) {
    const auto [first, second] = nodes_of(pair);
    const std::size_t index = layers_.level_of(std::min(first, second));
    if (index == layers_.levels.size()) return;
    const Layers::Level& level = layers_.levels[index];
    const auto child = [&](std::uint32_t node, std::uint32_t macrostate) {
      return node < level.end_node ? layers_.children(level, node)[macrostate] : node;
    };
    for (const Change& change : changes_[index])
      visit(child(first, change.from), child(second, change.to), change.weight);
  }

  const Layers& layers_;
  std::vector<std::vector<Change>> changes_;
  bool all_stay_;
  const Budget& budget_;
  StateTable pairs_;
  std::vector<Ends> ends_;
};

/// For each switch, the sum over its level's nodes of the node's weight times where its two ways end.
template <class T>
std::vector<std::array<T, 4>> walk_switches(const Layers& layers, const Weights<double>* weights,
                                            std::span<const Switch> switches, const Budget& budget) {
  std::vector<std::vector<Change>> staying;
  for (const Layers::Level& level : layers.levels) {
    staying.emplace_back();
    for (std::uint32_t macrostate = 0; macrostate < level.arity; ++macrostate)
      staying.back().push_back(
          {macrostate, macrostate, weights ? (*(*weights)[level.variable])[macrostate] : 1});
  }
  const auto for_each_split = [&](const auto& visit) {
    for (std::size_t i = 0; i < switches.size(); ++i) {
      const Layers::Level& level = layers.levels[switches[i].level];
      for (std::uint32_t node = level.first_node; node < level.end_node; ++node)
        visit(i, node, layers.children(level, node)[switches[i].from],
              layers.children(level, node)[switches[i].to]);
    }
  };
  PairWalk<T> walk(layers, std::move(staying), true, budget);
  for_each_split(
      [&](std::size_t /*i*/, std::uint32_t /*node*/, std::uint32_t a, std::uint32_t b) { walk.add(a, b); });
  walk.run();
  const std::vector<double> reached =
      weights ? pass_down(layers, *weights) : std::vector<double>(layers.size(), 1);
  std::vector<std::array<T, 4>> sums(switches.size());
  for_each_split([&](std::size_t i, std::uint32_t node, std::uint32_t a, std::uint32_t b) {
    const std::array<T, 4> ends = walk.ends_of(a, b);
    for (std::size_t end = 0; end < ends.size(); ++end) sums[i][end] += T(reached[node]) * ends[end];
  });
  return sums;
}

}  // namespace

std::vector<Turn> turns_of(const Layers& layers, const Weights<double>& weights,
                           std::span<const Switch> switches, const Budget& budget) {
  constexpr double sharp = 1e-13;
  constexpr std::size_t room_for_all_pairs = 4'000'000;
  if (switches.empty()) return {};
  const Differences differences(layers, weights);
  std::vector<Turn> turns;
  std::vector<Switch> blunt;
  std::vector<std::size_t> places;
  for (const Switch& change : switches) {
    const Turn& turn = turns.emplace_back(differences.turn_of(change));
    const bool is_monotone = layers.levels[change.level].trend != Trend::Unknown;
    if (turn.error <= sharp * (is_monotone ? turn.rise + turn.fall : std::min(turn.rise, turn.fall)))
      continue;
    blunt.push_back(change);
    places.push_back(turns.size() - 1);
  }
  if (blunt.empty()) return turns;
  try {
    const auto sums = walk_switches<double>(layers, &weights, blunt,
                                            {budget.control, std::min(budget.nodes, room_for_all_pairs)});
    for (std::size_t i = 0; i < sums.size(); ++i) turns[places[i]] = {sums[i][1], sums[i][2]};
  } catch (const TooLarge&) {
    std::size_t work = 8 * budget.nodes;
    for (std::size_t i = 0; i < blunt.size(); ++i) {
      const Turn sharper = differences.follow(blunt[i], budget, work);
      if (sharper.error < turns[places[i]].error) turns[places[i]] = sharper;
    }
  }
  return turns;
}

std::vector<Turn> possible_turns(const Layers& layers, std::span<const Switch> switches,
                                 const Budget& budget) {
  std::vector<Switch> unknown;
  std::ranges::copy_if(switches, std::back_inserter(unknown), [&](const Switch& change) {
    return layers.levels[change.level].trend == Trend::Unknown;
  });
  const auto sums = walk_switches<Possible>(layers, nullptr, unknown, budget);
  std::vector<Turn> turns;
  auto sum = sums.begin();
  for (const Switch& change : switches) {
    const Trend trend = layers.levels[change.level].trend;
    const bool rises = trend == Trend::Unknown ? (*sum)[1].can : (trend == Trend::Rising) == (change.to == 1);
    const bool falls = trend == Trend::Unknown ? (*sum++)[2].can : !rises;
    turns.push_back({rises ? 1.0 : 0.0, falls ? 1.0 : 0.0});
  }
  return turns;
}

std::vector<Change> joint_change(const Layers& layers, const std::vector<std::vector<Change>>& by_variable,
                                 const Budget& budget) {
  std::vector<std::vector<Change>> by_level;
  for (const Layers::Level& level : layers.levels) by_level.push_back(by_variable[level.variable]);
  PairWalk<double> walk(layers, std::move(by_level), false, budget);
  walk.add(0, 0);
  walk.run();
  const std::array<double, 4> ends = walk.ends_of(0, 0);
  if (layers.values.size() == 1) return {{0, 0, 1}};
  return {{0, 0, ends[0]}, {0, 1, ends[1]}, {1, 0, ends[2]}, {1, 1, ends[3]}};
}

}  // namespace rel::diagrams
