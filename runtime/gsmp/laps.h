#pragma once

// A finite time under a calendar. The horizon is one more fixed delay, in step with the calendar, so it costs
// no coordinate, and what happens at that very instant is exact. It ticks once in each cycle of the calendar,
// and the process is followed from one such lap to the next with a single kernel.

#include "gsmp/course.h"

namespace rel::gsmp {

class LapCourse final : public Course {
 public:
  /// Gives the plan whose laps end at a time, and how many they are.
  using Planner = std::function<std::pair<std::shared_ptr<Plan>, double>(double time)>;

  LapCourse(const StateGraph& graph, Planner planner, double discount, const Effort& effort)
      : Course(graph, discount), planner_(std::move(planner)), effort_(effort) {}

  std::vector<double> at(double time, Side side) override;
  std::vector<double> sample(double time, Side side) override;
  double shortest_scale() const override { return infinity; }

 private:
  struct Run {
    std::shared_ptr<Plan> plan;
    std::vector<double> chances;
    std::vector<double> entries;
    /// The chance that the waits left out.
    double missing = 0;
  };

  Accrued until(double time, double length) override;
  const Run& run_to(double time);
  Run march(const std::shared_ptr<Plan>& plan, double time, double laps, Budget& budget);

  Planner planner_;
  Effort effort_;
  std::map<double, Run> runs_;
};

}  // namespace rel::gsmp
