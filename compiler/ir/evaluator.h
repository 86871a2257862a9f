#pragma once

#include "ir/operations.h"

namespace rel::ir {

/// Walks an expression's tree. It folds constants, and is the oracle that generated code is tested against.
struct Evaluator {
  const Expressions& expressions;
  const Host& host;
  const double* parameters = nullptr;
  const std::int32_t* state = nullptr;
  double time = 0;
  /// The first fault met, after which values mean nothing.
  Fault fault = Fault::None;
  const LevelLine* levels = nullptr;
  /// While it is inside tangled logic: the gates that it has worked out.
  std::unordered_map<ExprId, double>* gates = nullptr;

  double value(ExprId id);
  double work_out(ExprId id);
  /// The time after which it begins again.
  double period_of_profile(ExprId id);
  std::vector<double> law(ExprId id);
  void write_law(ExprId id, double* encoding, int size);
};

}  // namespace rel::ir
