#pragma once

// The integral of an expression of `time`, and the time at which it reaches an amount. That is how a rate
// that depends on time is sampled by inversion, and how a clock with such a speed runs out. The method is
// adaptive Gauss-Kronrod quadrature that marches forwards, then Newton's method within the last panel. A
// panel counts only if its two rules agree and interval arithmetic leaves no room for a bump between its
// nodes. Source, for sampling by inversion: the README of the R package nhppp.

#include "ir/interval.h"
#include "model/executor.h"

namespace rel {

/// Integrates an expression of `time` in the executor's state, over a stretch on which it is smooth.
class Exposure {
 public:
  struct Progress {
    enum class End {
      Limit,
      /// The integral came to the amount asked for.
      Amount,
      /// The expression faults here, or is negative where it must not be.
      Invalid,
      /// Enough work for one call; go on from here.
      Paused,
    };
    End end;
    double time;
    double integral;
  };

  explicit Exposure(Executor& executor) : executor_(executor), evaluator_(executor.evaluator()) {}

  /// Goes on from `from` until the integral is `amount` or the time is `to`. Either may be infinite.
  /// With a finite amount the expression must not be negative.
  Progress advance(ir::ExprId id, double from, double to, double amount);

  /// The same, without pausing.
  Progress integral(ir::ExprId id, double from, double to, double amount = infinity);

  /// Panels of quadrature so far, as a measure of work.
  std::uint64_t panels() const { return panels_; }

 private:
  struct Panel {
    double integral = 0;
    double error = 0;
    ir::Interval seen{infinity, -infinity};
    std::optional<double> invalid_at;
  };

  double value_at(ir::ExprId id, double time);
  Panel measure(ir::ExprId id, double from, double to, bool is_intensity);
  double solve_within(ir::ExprId id, double from, double to, double whole, double amount);
  Progress march(ir::ExprId id, double from, double to, double amount);

  Executor& executor_;
  ir::Evaluator evaluator_;
  std::uint64_t panels_ = 0;
};

}  // namespace rel
