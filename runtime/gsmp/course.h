#pragma once

#include "gsmp/plan.h"

namespace rel::gsmp {

/// A trajectory that knows what has accrued from the start up to any time.
class Course : public Trajectory {
 public:
  /// Each hour is weighed by `exp(-discount t)`.
  Course(const StateGraph& graph, double discount) : graph_(graph), discount_(discount) {}

  Accrual over(double from, double to) override {
    Accrual accrual(graph_);
    visit_ends({from, to}, [&](const Ledger& ledger, const auto& entries, double sign) {
      ledger.add(entries, sign, accrual);
    });
    return accrual;
  }
  void visit_flows(Window window, const FlowVisitor& visit) {
    visit_ends(window, [&](const Ledger& ledger, const auto& entries, double sign) {
      ledger.visit_flows(entries, sign, visit);
    });
  }

 protected:
  struct Accrued {
    const Ledger& ledger;
    std::vector<double> entries;
  };
  /// Over (0, time]. Its errors count against a window of that `length`.
  virtual Accrued until(double time, double length) = 0;

  std::vector<double> start_of(const Frames& frames) const {
    std::vector<double> chances(graph_.size());
    for (const Frame::Step& step : frames.initial()) chances[frames[step.target].node] += step.chance;
    return chances;
  }

  const StateGraph& graph_;
  double discount_;

 private:
  template <class Visit>
  void visit_ends(Window window, Visit visit) {
    for (const auto& [time, sign] : {std::pair(window.to, 1.0), std::pair(window.from, -1.0)}) {
      if (time == 0 || window.from == window.to) continue;
      const Accrued accrued = until(time, window.to - window.from);
      visit(accrued.ledger, accrued.entries, sign);
    }
  }
};

}  // namespace rel::gsmp
