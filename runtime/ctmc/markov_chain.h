#pragma once

#include "process/process.h"

namespace rel::ctmc {

/// A continuous-time Markov chain: constant rates and nothing else.
class MarkovChain final : public Process {
 public:
  explicit MarkovChain(std::shared_ptr<const StateGraph> graph, bool is_lumped = false)
      : Process(std::move(graph)), is_lumped_(is_lumped) {}

  ir::Backend backend() const override { return ir::Backend::Ctmc; }
  static constexpr const char* name = "Markov chain";
  std::string class_name() const override { return name; }
  std::string class_reason() const override {
    return std::string("every timed transition that bears on the measure has a constant rate") +
           (is_lumped_ ? ", and identical parts are counted" : "");
  }
  std::string method(Question question) const override {
    if (question == Question::Trajectory || question == Question::Operational)
      return "uniformisation, or squaring where that is cheaper";
    return "subtraction-free elimination, or iteration with a bound on the error where that is cheaper";
  }

  const LongRun& long_run(const Effort& effort) override;
  Passage passage(const std::vector<bool>& targets, const Effort& effort) override;
  std::unique_ptr<Trajectory> trajectory(const std::vector<bool>& absorbing, double horizon,
                                         const Effort& effort) override;
  Estimate operational(const std::vector<bool>& down, double mission, const Effort& effort) override;
  std::unique_ptr<Process> on(const std::shared_ptr<const StateGraph>& other) const override {
    return std::make_unique<MarkovChain>(other);
  }
  bool can_restart() const override { return true; }

 private:
  bool is_lumped_;
  std::optional<LongRun> long_run_;
  double long_run_tolerance_ = 0;
};

/// The first passage of any chain. States past the end of `targets` are not among them.
Passage passage_of(const SparseRows& rates, const std::vector<double>& initial,
                   const std::vector<bool>& targets, const Effort& effort);

/// The chance that any chain stays outside `down` for a time, from a distribution with a relative error.
Estimate survival_from(const SparseRows& rates, std::vector<double> distribution, double relative_error,
                       const std::vector<bool>& down, double time, const Effort& effort);

}  // namespace rel::ctmc
