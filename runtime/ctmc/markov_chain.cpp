#include "ctmc/markov_chain.h"

#include "ctmc/long_run.h"
#include "ctmc/propagator.h"
#include "numerical/checkpoints.h"

namespace rel::ctmc {
namespace {

class ChainTrajectory final : public Trajectory {
 public:
  ChainTrajectory(const StateGraph& graph, const SparseRows& rates, std::vector<double> start,
                  const Effort& effort)
      : graph_(graph), propagator_(rates, effort), checkpoints_(0, std::move(start)) {}

  std::vector<double> at(double time, Side /*side*/) override { return reach(time).distribution; }

  Accrual over(double from, double to) override {
    Checkpoints::Point point = reach(from);
    Accrual accrual(graph_);
    propagator_.advance(point.distribution, to - from, &accrual.time, point.accuracy);
    checkpoints_.add(to, point);
    note(point.accuracy);
    return accrual;
  }

  bool is_smooth() const override { return true; }
  double shortest_scale() const override { return 1 / propagator_.fastest_rate(); }

 private:
  Checkpoints::Point reach(double time) {
    auto [earlier, point] = checkpoints_.before(time);
    propagator_.advance(point.distribution, time - earlier, nullptr, point.accuracy);
    checkpoints_.add(time, point);
    note(point.accuracy);
    return point;
  }

  const StateGraph& graph_;
  Propagator propagator_;
  Checkpoints checkpoints_;
};

}  // namespace

const LongRun& MarkovChain::long_run(const Effort& effort) {
  if (!long_run_ ||
      (long_run_->relative_error > effort.tolerance && long_run_tolerance_ > effort.tolerance)) {
    Weights shares = limit(graph().rates, graph().initial_distribution(), effort);
    long_run_.emplace(Accrual(graph()), shares.relative_error).per_hour.time = std::move(shares.values);
    long_run_tolerance_ = effort.tolerance;
  }
  return *long_run_;
}

Passage passage_of(const SparseRows& rates, const std::vector<double>& initial,
                   const std::vector<bool>& targets, const Effort& effort) {
  const Absorption ends = absorption(rates.without_rows(targets), initial, effort);
  Passage result{std::vector<double>(targets.size()), 0, 0, ends.relative_error + 4 * epsilon};
  long double mean = 0;
  for (std::size_t state = 0; state < rates.size(); ++state) {
    mean += ends.time[state];
    if (ends.is_closed[state])
      (state < targets.size() && targets[state] ? result.arrival[state] : result.never) +=
          ends.arrival[state];
  }
  result.mean = static_cast<double>(mean);
  return result;
}

Passage MarkovChain::passage(const std::vector<bool>& targets, const Effort& effort) {
  return passage_of(graph().rates, graph().initial_distribution(), targets, effort);
}

std::unique_ptr<Trajectory> MarkovChain::trajectory(const std::vector<bool>& absorbing, double /*horizon*/,
                                                    const Effort& effort) {
  std::vector<double> start = graph().initial_distribution();
  if (absorbing.empty())
    return std::make_unique<ChainTrajectory>(graph(), graph().rates, std::move(start), effort);
  return std::make_unique<ChainTrajectory>(graph(), graph().rates.without_rows(absorbing), std::move(start),
                                           effort);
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
