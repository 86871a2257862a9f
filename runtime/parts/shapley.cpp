#include "parts/shapley.h"

#include <bit>
#include <numeric>
#include <set>

#include "base/quadrature.h"

namespace rel::parts {
namespace {

/// The chance of one coalition of `in` among `count` players.
double chance_of_coalition(double q, int in, std::size_t count) {
  double chance = 1;
  for (int player = 0; player < static_cast<int>(count); ++player) chance *= player < in ? q : 1 - q;
  return chance;
}

}  // namespace

Shapley::Shapley(const Instance& instance, const Players& players, const Partition& partition,
                 const std::vector<Group>& groups, std::vector<std::vector<View>>& views)
    : players_(players), partition_(partition), games_(views.size()) {
  for (std::size_t term = 0; term < views.size(); ++term) {
    for (std::size_t input = 0; input < views[term].size(); ++input)
      games_[term].push_back(
          game_of(instance, groups[partition.terms[term].inputs[input].first], views[term][input]));
  }
}

Shapley::Game Shapley::game_of(const Instance& instance, const Group& group, View& view) const {
  // A few seconds.
  constexpr double most_coalitions = 4e6;
  const StateGraph& graph = group.process->graph();
  std::map<int, std::vector<int>> read;
  for (const ir::ExprId leaf : view.input.leaves) {
    for (const int variable : instance.model().expressions.leaves(leaf, ir::Op::Variable))
      read[players_.of_variable[variable]].push_back(variable);
  }
  Executor executor(instance);
  const std::span<std::int32_t> state = executor.state();
  Game game{&group};
  std::map<Situation, std::uint32_t> numbers;
  // Nodes that differ only in what the subject does not read have one situation.
  std::map<std::vector<std::int32_t>, std::uint32_t> by_values;
  double coalitions = 0;
  for (std::size_t node = 0; node < graph.size(); ++node) {
    graph.load(node, executor);
    Situation situation;
    std::vector<std::int32_t> values;
    std::vector<std::pair<Write, std::size_t>> away;
    for (const auto& [player, variables] : read) {
      const std::size_t before = away.size();
      for (const int variable : variables) {
        values.push_back(state[variable]);
        if (state[variable] != players_.nominal[variable])
          away.push_back({{variable, state[variable]}, situation.players.size()});
      }
      if (away.size() > before) situation.players.push_back(player);
    }
    const auto [known, is_new] = by_values.try_emplace(std::move(values));
    if (is_new) {
      coalitions += std::ldexp(1.0, static_cast<int>(situation.players.size()));
      if (coalitions > most_coalitions)
        throw NotApplicable("too many parts act on each other for their blame to be listed");
      for (std::size_t coalition = 0; coalition >> situation.players.size() == 0; ++coalition) {
        for (const auto& [write, bit] : away)
          state[write.variable] =
              (coalition >> bit & 1) != 0 ? write.value : players_.nominal[write.variable];
        situation.macrostates.push_back(view.macrostate_in(executor));
      }
      const auto [number, is_first] =
          numbers.try_emplace(situation, static_cast<std::uint32_t>(numbers.size()));
      if (is_first) game.situations.push_back(std::move(situation));
      known->second = number->second;
    }
    game.of_node.push_back(known->second);
  }
  game.macrostates = view.input.macrostates.size();
  return game;
}

double Shapley::add_gains(std::size_t term, const DecisionDiagram& diagram, const std::vector<double>& values,
                          const std::vector<std::vector<double>>& chances, double q, double weight,
                          Gains& gains) const {
  const std::vector<Game>& games = games_[term];
  if (games.empty()) return values[0];
  std::vector<std::vector<double>> mixed(games.size());
  std::vector<const std::vector<double>*> inputs;
  std::vector<double> by_size;
  const auto weigh_sizes = [&](std::size_t count) {
    by_size.clear();
    for (int in = 0; in <= static_cast<int>(count); ++in)
      by_size.push_back(chance_of_coalition(q, in, count));
  };
  for (std::size_t input = 0; input < games.size(); ++input) {
    mixed[input].resize(games[input].macrostates);
    inputs.push_back(&mixed[input]);
    for (std::size_t place = 0; place < games[input].situations.size(); ++place) {
      const auto& [players, macrostates] = games[input].situations[place];
      weigh_sizes(players.size());
      for (std::size_t coalition = 0; coalition < macrostates.size(); ++coalition)
        mixed[input][macrostates[coalition]] += chances[input][place] * by_size[std::popcount(coalition)];
    }
  }
  const std::vector<std::vector<double>> means = diagram.conditional_means(inputs, values);
  for (std::size_t input = 0; input < games.size() && weight != 0; ++input) {
    for (std::size_t place = 0; place < games[input].situations.size(); ++place) {
      const auto& [players, macrostates] = games[input].situations[place];
      if (players.empty()) continue;
      weigh_sizes(players.size() - 1);
      for (std::size_t coalition = 0; coalition < macrostates.size(); ++coalition) {
        for (std::size_t bit = 0; bit < players.size(); ++bit) {
          const std::uint32_t joined = macrostates[coalition | std::size_t{1} << bit];
          if (joined == macrostates[coalition]) continue;
          const double with = means[input][joined];
          const double without = means[input][macrostates[coalition]];
          const double chance = weight * chances[input][place] * by_size[std::popcount(coalition)];
          gains.sums[players[bit]] += chance * (with - without);
          gains.sizes[players[bit]] += std::fabs(chance) * (std::fabs(with) + std::fabs(without));
        }
      }
    }
  }
  return std::inner_product(mixed[0].begin(), mixed[0].end(), means[0].begin(), 0.0);
}

std::vector<Estimate> Shapley::shares(const Diagrams& diagrams, const EndValues& values,
                                      const Effort& effort) const {
  // Ten Gauss points are exact for so many players.
  constexpr std::size_t few_players = 20;
  constexpr int most_panels = 256;
  const std::size_t count = players_.names.size();
  std::vector<Estimate> shares(count + 1, {0, 0});
  shares.back().value = partition_.constant;
  for (std::size_t term = 0; term < games_.size(); ++term) {
    const double factor = partition_.terms[term].factor;
    std::vector<std::vector<double>> chances;
    Accuracy accuracy;
    std::set<int> involved;
    for (const Game& game : games_[term]) {
      std::vector<double>& own = chances.emplace_back(game.situations.size());
      for (std::size_t node = 0; node < game.of_node.size(); ++node)
        own[game.of_node[node]] += game.group->distribution[node];
      accuracy = {accuracy.relative + game.group->accuracy.relative + 4 * epsilon,
                  accuracy.absolute + game.group->accuracy.absolute};
      for (const Situation& situation : game.situations)
        involved.insert(situation.players.begin(), situation.players.end());
    }
    const auto integrate = [&](std::span<const QuadratureNode> rule, int panels, Gains& gains) {
      gains.sums.resize(count);
      gains.sizes.resize(count);
      for (const int player : involved) gains.sums[player] = gains.sizes[player] = 0;
      for (int panel = 0; panel < panels; ++panel) {
        effort.control.check();
        for (const QuadratureNode& node : rule)
          add_gains(term, *diagrams[term], *values[term], chances, (panel + node.at) / panels,
                    node.weight / panels, gains);
      }
    };
    Gains fine;
    Gains coarse;
    const bool is_exact = involved.size() <= few_players;
    const auto gap_of = [&](int player) {
      return is_exact ? 0 : std::fabs(fine.sums[player] - coarse.sums[player]);
    };
    const auto is_settled = [&](int player) {
      return gap_of(player) <=
             effort.tolerance * std::fabs(fine.sums[player]) + accuracy.relative * fine.sizes[player];
    };
    for (int panels = 1;; panels *= 2) {
      integrate(is_exact ? gauss_rule() : kronrod_rule(), panels, fine);
      if (!is_exact) integrate(gauss_rule(), panels, coarse);
      if (panels == most_panels || std::ranges::all_of(involved, is_settled)) break;
    }
    const auto [least, most] = std::ranges::minmax(*values[term]);
    for (const int player : involved) {
      shares[player].value += factor * fine.sums[player];
      shares[player].error +=
          std::fabs(factor) * (gap_of(player) + 2 * accuracy.relative * fine.sizes[player] +
                               2 * accuracy.absolute * std::max(most, -least));
    }
    const double rest = factor * add_gains(term, *diagrams[term], *values[term], chances, 0, 0, fine);
    shares.back() = {shares.back().value + rest,
                     shares.back().error + (2 * accuracy.relative + epsilon) * std::fabs(rest)};
  }
  return shares;
}

}  // namespace rel::parts
