#include "semimarkov/races.h"

namespace rel::semimarkov {

Races::Start Races::at(NodeId node, int except) {
  const double rate = graph_->rates.row_sum(node);
  std::vector<double> signature{rate};
  std::vector<Race::Runner> runners;
  std::vector<std::uint32_t> clocks;
  for (std::uint32_t index = graph_->clock_starts[node]; index < graph_->clock_starts[node + 1]; ++index) {
    const StateGraph::Clock& clock = graph_->clocks[index];
    if (clock.transition == except) continue;
    signature.insert(signature.end(), {1.0 * clock.law, clock.speed});
    runners.push_back({graph_->law(clock), clock.speed});
    clocks.push_back(index);
  }
  return {races_.try_emplace(std::move(signature), std::move(runners), rate).first->second, std::move(clocks)};
}

}  // namespace rel::semimarkov
