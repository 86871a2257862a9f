#include "diagrams/differences.h"

#include "base/numbers.h"
#include "statespace/state_table.h"

namespace rel::diagrams {

Differences::Differences(const Layers& layers, const Weights<double>& weights)
    : layers_(layers), weights_(weights), reached_(pass_down(layers, weights)) {
  std::vector<std::vector<DoubleDouble>> scaled;
  scaled.reserve(layers.levels.size());
  Weights<DoubleDouble> longer(weights.size());
  for (const Layers::Level& level : layers.levels) {
    // A difference needs chances that add up to 1 more closely than doubles can.
    DoubleDouble sum;
    for (const double chance : *weights[level.variable]) sum += DoubleDouble(chance);
    const DoubleDouble rough(1 / sum.high);
    const DoubleDouble inverse(rough.high, rough.high * DoubleDouble(1).minus(rough * sum));
    std::vector<DoubleDouble>& own = scaled.emplace_back();
    for (const double chance : *weights[level.variable]) own.push_back(DoubleDouble(chance) * inverse);
    longer[level.variable] = &own;
    rounding_ += 8 * static_cast<double>(level.arity + 1) * epsilon * epsilon;
  }
  no_ = pass_up(layers, longer, {DoubleDouble(1), DoubleDouble(0)});
  yes_ = pass_up(layers, longer, {DoubleDouble(0), DoubleDouble(1)});
}

double Differences::open_between(std::uint32_t first, std::uint32_t second) const {
  return first == second ? 0
                         : std::min({yes_[first].high, yes_[second].high, no_[first].high, no_[second].high});
}

void Differences::add(std::uint32_t first, std::uint32_t second, double weight, bool is_monotone,
                      Turn& sum) const {
  if (first == second) return;
  const double yes = yes_[first].high + yes_[second].high;
  const double no = no_[first].high + no_[second].high;
  const double gain = yes < no ? yes_[second].minus(yes_[first]) : no_[first].minus(no_[second]);
  const double half_open = is_monotone ? 0 : open_between(first, second) / 2;
  sum.rise += weight * (std::max(gain, 0.0) + half_open);
  sum.fall += weight * (std::max(-gain, 0.0) + half_open);
  sum.error += weight * (rounding_ * std::min(yes, no) + half_open);
}

Turn Differences::turn_of(const Switch& change) const {
  const Layers::Level& level = layers_.levels[change.level];
  const bool is_monotone = level.trend != Layers::Trend::Unknown;
  Turn sum;
  for (std::uint32_t node = level.first_node; node < level.end_node; ++node)
    add(layers_.children(level, node)[change.from], layers_.children(level, node)[change.to], reached_[node],
        is_monotone, sum);
  if (is_monotone) ((level.trend == Layers::Trend::Rising) == (change.to == 1) ? sum.fall : sum.rise) = 0;
  return sum;
}

Turn Differences::follow(const Switch& change, const Budget& budget, std::size_t& work) const {
  // Millions of pairs may be left, each with this share of the turn open.
  constexpr double least_share = 1e-14;
  struct Waiting {
    StateTable pairs;
    std::vector<double> weights;
  };
  const Turn rough = turn_of(change);
  const double least =
      least_share * std::max(rough.rise + rough.fall - 2 * rough.error, least_share * rough.error);
  std::vector<Waiting> by_level(layers_.levels.size());
  std::size_t held = 0;
  Turn sum;
  const auto meet = [&](std::uint32_t first, std::uint32_t second, double weight) {
    if (open_between(first, second) == 0 || held >= budget.nodes / 2)
      return add(first, second, weight, false, sum);
    Waiting& waiting = by_level[layers_.level_of(std::min(first, second))];
    const std::uint64_t key = std::uint64_t{first} << 32 | second;
    const NodeId pair = waiting.pairs.number(&key);
    held += waiting.pairs.size() - waiting.weights.size();
    waiting.weights.resize(waiting.pairs.size());
    waiting.weights[pair] += weight;
  };
  const Layers::Level& own = layers_.levels[change.level];
  for (std::uint32_t node = own.first_node; node < own.end_node; ++node)
    meet(layers_.children(own, node)[change.from], layers_.children(own, node)[change.to], reached_[node]);
  for (std::size_t index = change.level + 1; index < by_level.size(); ++index) {
    budget.control.check();
    const Layers::Level& level = layers_.levels[index];
    const Waiting waiting = std::move(by_level[index]);
    for (NodeId pair = 0; pair < waiting.weights.size(); ++pair) {
      const auto first = static_cast<std::uint32_t>(*waiting.pairs.key(pair) >> 32);
      const auto second = static_cast<std::uint32_t>(*waiting.pairs.key(pair));
      if (work == 0 || waiting.weights[pair] * open_between(first, second) <= least) {
        add(first, second, waiting.weights[pair], false, sum);
        continue;
      }
      --work;
      for (std::size_t macrostate = 0; macrostate < level.arity; ++macrostate) {
        const auto child = [&](std::uint32_t node) {
          return node < level.end_node ? layers_.children(level, node)[macrostate] : node;
        };
        meet(child(first), child(second), waiting.weights[pair] * (*weights_[level.variable])[macrostate]);
      }
    }
    held -= waiting.weights.size();
  }
  return sum;
}

}  // namespace rel::diagrams
