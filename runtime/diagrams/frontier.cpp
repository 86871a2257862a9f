#include "diagrams/frontier.h"

#include <cmath>

namespace rel::diagrams {

Ref compose(Bdd& bdd, Automaton automaton, std::span<const Ref> operands,
            const std::vector<std::vector<double>>& cases) {
  std::vector<Ref> ends;
  for (const double value : automaton.ends) ends.push_back(bdd.terminal(value));
  std::vector<Ref> below;
  for (std::size_t step = operands.size(); step-- > 0; automaton.layers.pop_back()) {
    bdd.budget().control.check();
    std::vector<Ref> is_case;
    for (const double value : cases[step]) {
      const auto is_it = [&](double a, double /*b*/) {
        return a == value || (std::isnan(a) && std::isnan(value));
      };
      is_case.push_back(bdd.apply(is_it, operands[step], Bdd::zero));
    }
    const std::vector<std::uint32_t>& next = automaton.layers[step].next;
    std::vector<Ref> here(next.size() / is_case.size());
    for (std::size_t edge = 0; edge < next.size(); ++edge) {
      const std::size_t which = edge % is_case.size();
      const Ref target = (next[edge] % 2 == 0 ? below : ends)[next[edge] / 2];
      Ref& result = here[edge / is_case.size()];
      result = which == 0 ? target : bdd.choose(is_case[which], target, result);
    }
    below = std::move(here);
  }
  return below[0];
}

}  // namespace rel::diagrams
