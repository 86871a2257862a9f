#pragma once

#include "numerical/process.h"

namespace rel::ctmc {

/// A continuous-time Markov chain: constant rates and nothing else.
class MarkovChain final : public Process {
 public:
  using Process::Process;

  ir::Backend backend() const override { return ir::Backend::Ctmc; }
  std::string class_name() const override { return "Markov chain"; }

  const LongRun& long_run(const Effort& effort) override;
  Passage passage(const std::vector<bool>& targets, const Effort& effort) override;
  std::unique_ptr<Trajectory> trajectory(std::vector<double> start, const std::vector<bool>& absorbing, double horizon,
                                         const Effort& effort) override;
  Estimate operational(const std::vector<bool>& down, double mission, const Effort& effort) override;

 private:
  std::optional<LongRun> long_run_;
  double long_run_tolerance_ = 0;
};

/// The first passage of any chain. States past the end of `targets` are not among them.
Passage passage_of(const SparseRows& rates, const std::vector<double>& initial, const std::vector<bool>& targets,
                   const Effort& effort);

}  // namespace rel::ctmc
