#pragma once

#include <set>

#include "parts/toolkit.h"

namespace rel {

/// Answers measures numerically: from the part of the model that bears on them, whole or by independent
/// parts.
class NumericalSolver {
 public:
  NumericalSolver(const Instance& instance, parts::DiagramCache& diagrams)
      : instance_(instance), recogniser_(instance), diagrams_(diagrams) {}

  /// Throws `NotApplicable`, with the reason, when no method applies. `only` restricts the back end.
  Answer solve(const ir::Measure& measure, std::optional<ir::Backend> only, const Request& request);

  /// As `parts::read_conditions`.
  Answer read_conditions(const ir::Measure& measure, const std::vector<ir::ExprId>& conditions,
                         std::optional<ir::Backend> only, const Request& request,
                         parts::Ensemble::Reader reader);

  Recogniser& recogniser() { return recogniser_; }

 private:
  Answer solve_slice(const ir::Measure& measure, const Slice& slice, std::optional<ir::Backend> only,
                     const Request& request);
  Answer solve_whole(const ir::Measure& measure, const Slice& slice, std::optional<ir::Backend> only,
                     const Request& request);
  void look_for_faults(const ir::Measure& measure, const Request& request);

  const Instance& instance_;
  Recogniser recogniser_;
  parts::DiagramCache& diagrams_;
  /// The stops with which the whole model has been searched for faults.
  std::set<std::vector<double>> searched_;
};

}  // namespace rel
