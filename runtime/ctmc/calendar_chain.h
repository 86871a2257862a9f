#pragma once

// The measures of a chain under a periodic calendar, such as one with proof tests (a multi-phase Markov
// model). Seen at the starts of cycles it is a discrete-time chain, the embedded chain, whose matrix is the
// map over one cycle. Its limit, carried through one more cycle, gives the long-run averages, and its
// absorption gives the first passage. The distribution itself need not settle: it tends to a limit cycle.

#include "ctmc/walker.h"

namespace rel::ctmc {

/// A Markov chain whose state also jumps at the instants of a fixed calendar.
class CalendarChain final : public Process {
 public:
  CalendarChain(std::shared_ptr<const StateGraph> graph, Calendar calendar, const CompiledModel& compiled)
      : Process(std::move(graph)), calendar_(std::move(calendar)), compiled_(compiled) {}

  ir::Backend backend() const override { return ir::Backend::Ctmc; }
  std::string class_name() const override { return "calendar-driven Markov chain"; }
  std::string class_reason() const override {
    return "constant rates, and transitions at times that are fixed in advance";
  }
  std::string method(Question question) const override {
    return question == Question::Trajectory
               ? "uniformisation between ticks, and powers of the map over one cycle"
               : "the chain embedded at the starts of cycles";
  }

  const LongRun& long_run(const Effort& effort) override;
  void visit_flows(const Effort& effort, const FlowVisitor& visit) override;
  std::unique_ptr<Trajectory> limit_cycle(const Effort& effort) override;
  Passage passage(const std::vector<bool>& targets, const Effort& effort) override;
  std::unique_ptr<Trajectory> trajectory(const std::vector<bool>& absorbing, double horizon,
                                         const Effort& effort) override;
  Estimate operational(const std::vector<bool>& down, double mission, const Effort& effort) override;
  void visit_flows_over(Trajectory& trajectory, Window window, const Accrual& accrual,
                        const FlowVisitor& visit) override;
  std::unique_ptr<Process> on(const std::shared_ptr<const StateGraph>& other) const override {
    return std::make_unique<CalendarChain>(other, calendar_, compiled_);
  }

 private:
  std::unique_ptr<Walker> walker(std::vector<bool> absorbing, double horizon, const Effort& effort,
                                 int repeats = 1) const;

  Calendar calendar_;
  const CompiledModel& compiled_;
  std::optional<LongRun> long_run_;
  double long_run_tolerance_ = 0;
  /// The long-run distribution at the starts of cycles.
  std::vector<double> at_cycle_start_;
};

}  // namespace rel::ctmc
