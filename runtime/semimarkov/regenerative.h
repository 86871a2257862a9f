#pragma once

// The long run and first passage of a semi-Markov or Markov-regenerative process, by its embedded chain. A
// regeneration point is an entry to a node with every clock fresh, so the future depends on that node alone.
// Only the chance of each next point and the mean time in each node on the way are needed (the global kernel
// at infinity, and the integral of the local kernel). A Markov chain with rates of chance over mean length
// has the same long-run shares and mean passage times, and is solved in its place. This rests on the
// renewal-reward theorem.

#include "process/process.h"
#include "semimarkov/subordinated_process.h"

namespace rel::semimarkov {

/// A process that starts afresh from time to time; semi-Markov if it does so at every step.
/// Long-run and first-passage measures come from the chain embedded at those moments.
class RegenerativeProcess final : public Process {
 public:
  RegenerativeProcess(const std::shared_ptr<const StateGraph>& graph, const CompiledModel& compiled);

  ir::Backend backend() const override { return ir::Backend::SemiMarkov; }
  std::string class_name() const override {
    return !timer_ ? "semi-Markov process" : "Markov-regenerative process";
  }
  std::string class_reason() const override {
    return !timer_ ? "every non-exponential clock starts afresh at each step"
                   : "one clock at a time runs on through other steps, such as that of " +
                         compiled_.cite(*timer_);
  }
  std::string method(Question question) const override {
    return question == Question::Trajectory || question == Question::Operational
               ? "the Markov renewal equations"
               : "the embedded chain and mean sojourn times";
  }
  GridKind grid(Question question, const Effort& /*effort*/) override {
    const bool has_one = uses_grid_ || question == Question::Trajectory || question == Question::Operational;
    return has_one ? GridKind::Halved : GridKind::None;
  }
  std::string refusal(Question question) const override;

  const LongRun& long_run(const Effort& effort) override;
  void visit_flows(const Effort& effort, const FlowVisitor& visit) override;
  Passage passage(const std::vector<bool>& targets, const Effort& effort) override;
  std::unique_ptr<Trajectory> trajectory(const std::vector<bool>& absorbing, double horizon,
                                         const Effort& effort) override;
  Estimate operational(const std::vector<bool>& down, double mission, const Effort& effort) override;
  std::vector<EmbeddedState> embedded_chain(const Effort& effort) override;
  std::unique_ptr<Process> on(const std::shared_ptr<const StateGraph>& other) const override {
    return std::make_unique<RegenerativeProcess>(other, compiled_);
  }
  bool can_restart() const override { return true; }

 private:
  /// A Markov chain that spends the same expected time in each period, and has the same ways between them.
  /// After the graph's nodes come states for staying in a node for ever.
  struct EmbeddedChain {
    std::vector<RegenerationPeriod> periods;
    SparseRows rates;
    std::vector<double> initial;
    std::vector<NodeId> stuck_in;
    double relative_error = 0;
    bool has_hidden_state = false;
  };
  EmbeddedChain embed(const Effort& effort);
  std::unique_ptr<Trajectory> trajectory_from(const std::vector<Entry>& start,
                                              const std::vector<bool>& absorbing, double horizon,
                                              const Effort& effort);
  void refuse_hidden_states(bool has_any) const;

  const CompiledModel& compiled_;
  Races races_;
  /// By the node at which they start. The nodes at which the graph stops end them.
  std::map<NodeId, SubordinatedProcess> subordinated_;
  /// A clock that runs on through some step.
  std::optional<int> timer_;
  bool uses_grid_ = false;
  bool has_hidden_state_ = false;
  std::optional<LongRun> long_run_;
  std::pair<double, int> long_run_effort_;
};

}  // namespace rel::semimarkov
