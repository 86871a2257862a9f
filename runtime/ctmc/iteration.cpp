#include "core/flush_denormals.h"
#include "core/numbers.h"
#include "ctmc/balance.h"
#include "ctmc/stationary.h"

namespace rel::ctmc {
namespace {

constexpr double smallest_residual = 4 * epsilon;

/// Sweeps for as long as that promises to reach the target soon.
void sweep_while_quick(const Balance& balance, std::vector<double>& guess, double target,
                       const Control& control) {
  constexpr int batch = 8;
  constexpr int patience = 400;
  double earlier = infinity;
  for (int done = batch; done <= patience; done += batch) {
    double change = 0;
    for (int i = 0; i < batch; ++i) {
      control.check();
      change = balance.sweep(guess);
      if (change <= target) return;
    }
    // Far from the answer the relative change says little about the rate of convergence.
    const bool has_settled = change < 0.05 || done >= 5 * batch;
    if (has_settled && !(std::pow(change / earlier, (patience / 2.0) / batch) * change <= target)) return;
    earlier = change;
  }
}

/// Tries Gauss-Seidel, BiCGSTAB and aggregation in turn, leaving each when it stalls. Gives the residual.
double reduce_residual(const Balance& balance, std::vector<double>& guess, double target,
                       const Control& control) {
  sweep_while_quick(balance, guess, target, control);
  double residual = balance.residual(guess);
  const auto while_it_helps = [&](double needed_gain, const auto& method) {
    while (residual > target) {
      std::vector<double> trial = guess;
      method(trial);
      const double reached = balance.residual(trial);
      const bool helped = reached < needed_gain * residual;
      if (reached < residual || residual > 1) {
        guess = std::move(trial);
        residual = reached;
      }
      if (!helped) return;
    }
  };
  const auto krylov = [&](std::vector<double>& trial) {
    krylov_correction(balance, trial, std::clamp(0.1 * target / residual, 1e-8, 1e-2), control);
    balance.sweep(trial);
    balance.sweep(trial, true);
  };
  const auto aggregation = [&](std::vector<double>& trial) {
    for (int cycle = 0; cycle < 6; ++cycle) aggregation_cycle(balance, trial, control);
  };
  constexpr int most_rounds = 12;
  for (int round = 0; round < most_rounds && residual > target; ++round) {
    const double before = residual;
    while_it_helps(0.1, krylov);
    if (residual < 16 * smallest_residual) break;
    while_it_helps(0.5, aggregation);
    if (round > 1 && residual > before / 2) break;
  }
  return residual;
}

/// The error bound. Fix one state's weight. The other errors `e` then solve `e A = r` for the residual `r`
/// and an M-matrix `A`, so that any `y` with `y A >= |r|` bounds them. A `y` with `y A` near the flow through
/// each state is itself the solution of a chain: the same one, but restarting everywhere from the fixed
/// state.
class Certificate {
 public:
  Certificate(const Balance& balance, const std::vector<double>& guess, const Control& control)
      : balance_(balance), pinned_(balance.busiest(guess)), majorant_(guess) {
    const Balance restarting = restarting_chain(guess);
    for (double target = 1e-3; target > smallest_residual; target /= 100) {
      const double reached = reduce_residual(restarting, majorant_, target, control);
      if (is_close(restarting, guess) || reached > target) break;
    }
  }

  /// The relative error of each weight, or infinity where the majorant proves nothing.
  double bound(const std::vector<double>& guess) const {
    long double scale = 0;
    double spread = 0;
    for (NodeId state = 0; state < guess.size(); ++state) {
      if (state == pinned_ || guess[state] <= negligible) continue;
      const long double room = excess(majorant_, state, false);
      if (!(room > 0)) return infinity;
      // The second term allows for the rounding of the rates and of their sums.
      const long double imbalance =
          std::fabs(excess(guess, state, true)) + epsilon * guess[state] * balance_.exits[state];
      scale = std::max(scale, imbalance / room);
      spread = std::max(spread, majorant_[state] / guess[state]);
    }
    const double error = static_cast<double>(scale) * spread;
    return error < 0.5 ? error / (1 - error) : infinity;
  }

 private:
  /// What leaves a state less what enters it.
  long double excess(const std::vector<double>& weights, NodeId state, bool with_pinned) const {
    long double sum = static_cast<long double>(weights[state]) * balance_.exits[state];
    balance_.incoming.for_row(state, [&](NodeId source, double rate) {
      if (with_pinned || source != pinned_) sum -= static_cast<long double>(weights[source]) * rate;
    });
    return sum;
  }

  Balance restarting_chain(const std::vector<double>& guess) {
    Balance chain{{}, balance_.exits};
    chain.incoming.columns.reserve(balance_.incoming.entry_count() + guess.size());
    chain.incoming.values.reserve(chain.incoming.columns.capacity());
    for (NodeId state = 0; state < guess.size(); ++state)
      total_flow_ += state == pinned_ ? 0 : guess[state] * chain.exits[state];
    for (NodeId state = 0; state < guess.size(); ++state) {
      balance_.incoming.for_row(state, [&](NodeId source, double rate) {
        if (source < pinned_) chain.incoming.add(source, rate);
      });
      if (state != pinned_) chain.incoming.add(pinned_, restart_rate(guess, state));
      balance_.incoming.for_row(state, [&](NodeId source, double rate) {
        if (source > pinned_) chain.incoming.add(source, rate);
      });
      chain.incoming.end_row();
    }
    return chain;
  }

  double restart_rate(const std::vector<double>& guess, NodeId state) const {
    return balance_.exits[pinned_] * (guess[state] * balance_.exits[state] / total_flow_);
  }

  bool is_close(const Balance& restarting, const std::vector<double>& guess) const {
    for (NodeId state = 0; state < restarting.size(); ++state) {
      if (state == pinned_ || guess[state] <= negligible) continue;
      if (excess(majorant_, state, false) < 0.5 * majorant_[pinned_] * restart_rate(guess, state))
        return false;
    }
    return true;
  }

  const Balance& balance_;
  NodeId pinned_;
  std::vector<double> majorant_;
  double total_flow_ = 0;
};

/// A first guess that has the right orders of magnitude where states are found by ever rarer steps.
std::vector<double> first_guess(const Balance& balance) {
  std::vector<double> guess(balance.size());
  guess[0] = 1;
  for (NodeId state = 1; state < balance.size(); ++state) {
    double inflow = 0;
    balance.incoming.for_row(state, [&](NodeId source, double rate) { inflow += guess[source] * rate; });
    guess[state] = std::clamp(inflow / balance.exits[state], Balance::floor, 1e100);
  }
  normalise(guess);
  return guess;
}

}  // namespace

Weights stationary_by_iteration(const SparseRows& rates, const Effort& effort) {
  const FlushDenormals flush;
  const Balance balance{rates.incoming(), rates.exit_rates()};
  Weights result{first_guess(balance), infinity};
  double target = std::max(effort.tolerance / 100, smallest_residual);
  std::optional<Certificate> certificate;
  for (int attempt = 0; attempt < 5; ++attempt) {
    const double residual = reduce_residual(balance, result.values, target, effort.control);
    // A certificate made from a poor guess proves little, so it is made afresh when the guess has moved.
    if (!certificate || result.relative_error > 1e-2)
      certificate.emplace(balance, result.values, effort.control);
    result.relative_error = certificate->bound(result.values);
    if (result.relative_error <= effort.tolerance || residual > target || target == smallest_residual) break;
    target = std::max(residual * std::max(0.3 * effort.tolerance / result.relative_error, 1e-6),
                      smallest_residual);
  }
  return result;
}

}  // namespace rel::ctmc
