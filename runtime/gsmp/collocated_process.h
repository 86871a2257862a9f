#pragma once

// A generalised semi-Markov process: any clocks may run on through each other's steps, be paused, or change
// their speed. Observed at its steps it is a Markov chain whose state is the node and the ages that are
// carried over (the method of supplementary variables). That chain is solved by piecewise polynomial
// collocation:
//
//   frames    which ages are free, and which follow from others
//   kinks     where the future is not smooth in them
//   mesh      the points that stand for each age
//   wait      the race from one point, as a quadrature rule
//   kernel    the chain on those points
//   visits    its linear equations
//   fate      the long run and first passage
//   laps      a finite time under a calendar
//   transform a finite time without one
//
// The work grows as a power of the number of ages, so it is counted, and given up where simulation is
// quicker. The error of the mesh shows only between levels of effort.

#include "gsmp/course.h"
#include "gsmp/fate.h"
#include "process/calendar.h"

namespace rel::gsmp {

class CollocatedProcess final : public Process {
 public:
  /// How a finite time is reached where there is no calendar.
  enum class Horizon { Transform, Clock };

  CollocatedProcess(ClockGraph clocks, Calendar calendar, const CompiledModel& compiled, Horizon horizon);

  ir::Backend backend() const override { return ir::Backend::SemiMarkov; }
  std::string class_name() const override { return "generalised semi-Markov process"; }
  std::string class_reason() const override;
  std::string method(Question question) const override;
  GridKind grid(Question question, const Effort& effort) override;
  std::string refusal(Question question) const override;

  const LongRun& long_run(const Effort& effort) override;
  void visit_flows(const Effort& effort, const FlowVisitor& visit) override;
  Passage passage(const std::vector<bool>& targets, const Effort& effort) override;
  std::unique_ptr<Trajectory> trajectory(const std::vector<bool>& absorbing, double horizon,
                                         const Effort& effort) override;
  void visit_flows_over(Trajectory& trajectory, Window window, const Accrual& accrual,
                        const FlowVisitor& visit) override;
  bool discounts() const override { return true; }
  Discounted discounted(double rate, Window window, const Effort& effort) override;

 private:
  std::unique_ptr<Course> course(double horizon, double discount, const Effort& effort);
  bool runs_laps() const;
  /// The plan for a horizon, and the number of its laps.
  std::pair<std::shared_ptr<Plan>, double> plan_for(double time, const Effort& effort);
  const Fate& fate(const Effort& effort, bool wants_long_run);

  ClockGraph clocks_;
  Calendar calendar_;
  const CompiledModel& compiled_;
  Horizon horizon_;
  std::map<double, std::shared_ptr<Plan>> plans_;
  /// By whether the long run was wanted, the tolerance and the level.
  std::map<std::tuple<bool, double, int>, Fate> fates_;
  std::optional<LongRun> long_run_;
};

}  // namespace rel::gsmp
