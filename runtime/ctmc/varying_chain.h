#pragma once

// The measures of a time-inhomogeneous Markov chain. Over a finite time they come from ctmc/kolmogorov.h. In
// the long run they are those of the homogeneous chain that it tends to, which is used only where interval
// arithmetic shows that every rate settles. A first passage is integrated until next to nothing is undecided,
// or until the rates have settled and that chain can finish it.

#include "process/calendar.h"

namespace rel::ctmc {

/// A Markov chain whose rates depend on `time`. Over a finite time it may follow a calendar too.
class VaryingChain final : public Process {
 public:
  VaryingChain(std::shared_ptr<const StateGraph> graph, Calendar calendar, const Instance& instance)
      : Process(std::move(graph)), calendar_(std::move(calendar)), instance_(instance) {}

  ir::Backend backend() const override { return ir::Backend::Ctmc; }
  std::string class_name() const override { return "Markov chain with rates that depend on time"; }
  std::string class_reason() const override { return "only rates, of which some depend on time"; }
  std::string method(Question question) const override {
    return question == Question::Trajectory || question == Question::Passage
               ? "the Kolmogorov equations, by a stiff integrator"
               : "the chain that it tends to";
  }
  GridKind grid(Question /*question*/, const Effort& /*effort*/) override { return GridKind::Halved; }
  std::string refusal(Question question) const override;

  const LongRun& long_run(const Effort& effort) override;
  Passage passage(const std::vector<bool>& targets, const Effort& effort) override;
  std::unique_ptr<Trajectory> trajectory(const std::vector<bool>& absorbing, double horizon,
                                         const Effort& effort) override;
  Estimate operational(const std::vector<bool>& down, double mission, const Effort& effort) override;
  void visit_flows_over(Trajectory& trajectory, Window window, const Accrual& accrual,
                        const FlowVisitor& visit) override {
    if (!calendar_.sources.empty())
      throw NotApplicable("it does not count changes of state under a calendar");
    Process::visit_flows_over(trajectory, window, accrual, visit);
  }
  std::unique_ptr<Process> on(const std::shared_ptr<const StateGraph>& other) const override {
    return std::make_unique<VaryingChain>(other, calendar_, instance_);
  }

 private:
  Calendar calendar_;
  const Instance& instance_;
  std::optional<LongRun> long_run_;
  std::pair<double, int> long_run_effort_;
  /// The chain that it tends to.
  SparseRows limit_rates_;
};

}  // namespace rel::ctmc
