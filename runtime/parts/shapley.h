#pragma once

// The Shapley values of a measure's players, by Owen's multilinear extension. If each player is left in with
// the chance q, and otherwise read at its nominal values, the groups are still independent. A player's value
// is the integral over q from 0 to 1 of what it then adds to the mean: a Birnbaum measure, which one pass
// through the diagram gives for all players at once. The integrand is a polynomial of lower degree than there
// are players. Within a group, every coalition of the players that are away from their nominal values is
// listed.

#include "model/players.h"
#include "parts/groups.h"
#include "parts/partition.h"

namespace rel::parts {

class Shapley {
 public:
  /// Adds the macrostates that coalitions can have to the views, so it comes before the diagrams are built.
  Shapley(const Instance& instance, const Players& players, const Partition& partition,
          const std::vector<Group>& groups, std::vector<std::vector<View>>& views);

  /// For each player, and then for the rest, given what the groups were last weighed with.
  std::vector<Estimate> shares(const Diagrams& diagrams, const EndValues& values, const Effort& effort) const;

 private:
  /// The nodes of a group in which the same players are away, to the same effect.
  struct Situation {
    std::vector<int> players;
    /// By coalition, which has a bit for each of those that is left in.
    std::vector<std::uint32_t> macrostates;
    auto operator<=>(const Situation&) const = default;
  };
  /// One group in one term.
  struct Game {
    const Group* group;
    std::size_t macrostates = 0;
    std::vector<Situation> situations;
    std::vector<std::uint32_t> of_node;
  };
  /// By player: what it adds, and the size of the terms that this is the difference of.
  struct Gains {
    std::vector<double> sums;
    std::vector<double> sizes;
  };

  Game game_of(const Instance& instance, const Group& group, View& view) const;
  /// Adds `weight` times what each player adds to the mean of a term at `q`. Gives that mean.
  double add_gains(std::size_t term, const DecisionDiagram& diagram, const std::vector<double>& values,
                   const std::vector<std::vector<double>>& chances, double q, double weight,
                   Gains& gains) const;

  const Players& players_;
  const Partition& partition_;
  /// By term and input.
  std::vector<std::vector<Game>> games_;
};

}  // namespace rel::parts
