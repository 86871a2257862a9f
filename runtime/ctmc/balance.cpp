#include "ctmc/balance.h"

#include <numeric>

#include "core/numbers.h"

namespace rel::ctmc {

void normalise(std::vector<double>& guess) {
  const double factor = 1 / std::accumulate(guess.begin(), guess.end(), 0.0);
  for (double& value : guess) value = std::max(value * factor, Balance::floor);
}

double Balance::sweep(std::vector<double>& guess, bool backward) const {
  double change = 0;
  for (std::size_t step = 0; step < size(); ++step) {
    const std::size_t state = backward ? size() - 1 - step : step;
    double inflow = 0;
    incoming.for_row(state, [&](NodeId source, double rate) { inflow += guess[source] * rate; });
    const double next = std::clamp(inflow / exits[state], floor, 1e100);
    if (const double moved = std::fabs(next - guess[state]); moved > change * next && next > negligible)
      change = moved / next;
    guess[state] = next;
  }
  normalise(guess);
  return change;
}

double Balance::residual(const std::vector<double>& guess) const {
  double largest = 0;
  for (std::size_t state = 0; state < size(); ++state) {
    if (guess[state] <= negligible) continue;
    double inflow = 0;
    incoming.for_row(state, [&](NodeId source, double rate) { inflow += guess[source] * rate; });
    const double imbalance = std::fabs(inflow / (guess[state] * exits[state]) - 1);
    if (!(imbalance <= largest)) largest = std::isnan(imbalance) ? infinity : imbalance;
  }
  return largest;
}

NodeId Balance::busiest(const std::vector<double>& guess) const {
  NodeId best = 0;
  for (NodeId state = 1; state < size(); ++state) {
    if (guess[state] * exits[state] > guess[best] * exits[best]) best = state;
  }
  return best;
}

}  // namespace rel::ctmc
