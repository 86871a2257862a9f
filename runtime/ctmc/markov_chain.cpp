#include "ctmc/markov_chain.h"

#include "ctmc/long_run.h"
#include "ctmc/projection.h"
#include "ctmc/propagator.h"
#include "process/checkpoints.h"

namespace rel::ctmc {
namespace {

class ChainTrajectory final : public Trajectory {
 public:
  /// With `states`, the rates are those of a projection.
  ChainTrajectory(const StateGraph& graph, const SparseRows& rates, std::vector<NodeId> states,
                  const Effort& effort, double spare_mass = 0)
      : graph_(graph),
        states_(std::move(states)),
        propagator_(rates, effort, spare_mass),
        checkpoints_(0, start()) {}

  std::vector<double> at(double time, Side /*side*/) override { return spread(reach(time).distribution); }

  Accrual over(double from, double to) override {
    Checkpoints::Point point = reach(from);
    std::vector<double> occupancy(point.distribution.size());
    propagator_.advance(point.distribution, to - from, &occupancy, point.accuracy);
    keep(to, point);
    Accrual accrual(graph_);
    accrual.time = spread(std::move(occupancy));
    return accrual;
  }

  void visit_jumps(double time, const FlowVisitor& visit) override {
    const std::vector<double> distribution = at(time, Side::After);
    for (NodeId node = 0; node < distribution.size(); ++node) visit(node, node, distribution[node]);
  }

  bool is_homogeneous() const override { return true; }
  double shortest_scale() const override { return 1 / propagator_.fastest_rate(); }

 private:
  std::vector<double> start() const {
    std::vector<double> whole = graph_.initial_distribution();
    if (states_.empty()) return whole;
    std::vector<double> projection(states_.size() + 1);
    for (std::size_t place = 0; place < states_.size(); ++place) projection[place] = whole[states_[place]];
    return projection;
  }

  std::vector<double> spread(std::vector<double> projection) const {
    if (states_.empty()) return projection;
    std::vector<double> whole(graph_.size());
    for (std::size_t place = 0; place < states_.size(); ++place) whole[states_[place]] = projection[place];
    return whole;
  }

  void keep(double time, const Checkpoints::Point& point) {
    checkpoints_.add(time, point);
    note({point.accuracy.relative,
          point.accuracy.absolute + (states_.empty() ? 0 : point.distribution.back())});
  }

  Checkpoints::Point reach(double time) {
    auto [earlier, point] = checkpoints_.before(time);
    propagator_.advance(point.distribution, time - earlier, nullptr, point.accuracy);
    keep(time, point);
    return point;
  }

  const StateGraph& graph_;
  std::vector<NodeId> states_;
  Propagator propagator_;
  Checkpoints checkpoints_;
};

/// The rates with no way out of the marked states, copied only if there is one.
class Stopped {
 public:
  Stopped(const SparseRows& rates, const std::vector<bool>& marked) : rates_(rates) {
    for (std::size_t state = 0; state < marked.size() && !copy_; ++state) {
      if (marked[state] && !rates.is_empty(state)) copy_ = rates.without_rows(marked);
    }
  }
  const SparseRows& rates() const { return copy_ ? *copy_ : rates_; }

 private:
  const SparseRows& rates_;
  std::optional<SparseRows> copy_;
};

}  // namespace

const LongRun& MarkovChain::long_run(const Effort& effort) {
  if (!long_run_ ||
      (long_run_->relative_error > effort.tolerance && long_run_tolerance_ > effort.tolerance)) {
    Weights shares = limit(graph().rates, graph().initial_distribution(), effort);
    long_run_.emplace(Accrual(graph()), shares.relative_error);
    long_run_->per_hour.time = std::move(shares.values);
    long_run_tolerance_ = effort.tolerance;
  }
  return *long_run_;
}

Passage passage_of(const SparseRows& rates, const std::vector<double>& initial,
                   const std::vector<bool>& targets, const Effort& effort) {
  const Absorption ends = absorption(Stopped(rates, targets).rates(), initial, effort);
  Passage result{std::vector<double>(targets.size()), 0, 0, ends.relative_error + 4 * epsilon};
  long double mean = 0;
  for (std::size_t state = 0; state < rates.size(); ++state) {
    mean += ends.time[state];
    if (!ends.is_closed[state]) continue;
    if (state < targets.size() && targets[state]) {
      result.arrival[state] += ends.arrival[state];
    } else {
      result.never += ends.arrival[state];
    }
  }
  result.mean = static_cast<double>(mean);
  return result;
}

Passage MarkovChain::passage(const std::vector<bool>& targets, const Effort& effort) {
  return passage_of(graph().rates, graph().initial_distribution(), targets, effort);
}

std::unique_ptr<Trajectory> MarkovChain::trajectory(const std::vector<bool>& absorbing, double horizon,
                                                    const Effort& effort) {
  const Stopped chain(graph().rates, absorbing);
  if (std::optional<Projection> projection =
          finite_state_projection(chain.rates(), graph().initial_distribution(), horizon, effort))
    return std::make_unique<ChainTrajectory>(graph(), projection->rates, std::move(projection->states),
                                             effort, projection->allowed_loss / 2);
  return std::make_unique<ChainTrajectory>(graph(), chain.rates(), std::vector<NodeId>{}, effort);
}

Estimate MarkovChain::operational(const std::vector<bool>& down, double mission, const Effort& effort) {
  const LongRun& start = long_run(effort);
  return survival_from(graph().rates, start.per_hour.time, start.relative_error, down, mission, effort);
}

Estimate survival_from(const SparseRows& rates, std::vector<double> distribution, double relative_error,
                       const std::vector<bool>& down, double time, const Effort& effort) {
  Accuracy accuracy{relative_error, 0};
  Propagator(rates.without_rows(down), effort).advance(distribution, time, nullptr, accuracy);
  return chance_of(down, distribution, accuracy).opposite();
}

}  // namespace rel::ctmc
