#pragma once

#include "numerical/process.h"
#include "semimarkov/epoch.h"

namespace rel::semimarkov {

/// A process that starts afresh from time to time; semi-Markov if it does so at every step.
/// Long-run and first-passage measures come from the chain embedded at those moments.
class RegenerativeProcess final : public Process {
 public:
  RegenerativeProcess(const std::shared_ptr<const StateGraph>& graph, const CompiledModel& compiled);

  ir::Backend backend() const override { return ir::Backend::SemiMarkov; }
  std::string class_name() const override { return "semi-Markov process"; }

  const LongRun& long_run(const Effort& effort) override;
  Passage passage(const std::vector<bool>& targets, const Effort& effort) override;
  std::unique_ptr<Trajectory> trajectory(std::vector<double> start, const std::vector<bool>& absorbing, double horizon,
                                         const Effort& effort) override;
  Estimate operational(const std::vector<bool>& down, double mission, const Effort& effort) override;

 private:
  /// A Markov chain that spends the same expected time in each epoch, and has the same ways between them.
  /// After the graph's nodes come states for staying in a node for ever.
  struct Embedded {
    std::vector<Epoch> epochs;
    SparseRows rates;
    std::vector<double> initial;
    std::vector<NodeId> stuck_in;
    double relative_error = 0;
  };
  Embedded embed(const std::vector<bool>& targets, const Effort& effort);

  const CompiledModel& compiled_;
  Races races_;
  std::optional<LongRun> long_run_;
  std::pair<double, int> long_run_effort_;
};

}  // namespace rel::semimarkov
