#pragma once

#include "model/answer.h"
#include "model/compiled_model.h"

namespace rel::simulation {

/// A measure to simulate, at these times.
struct Task {
  const ir::Measure* measure;
  Window window;
  /// For a point of a curve, where that ends. A curve is judged as a whole: each interval against its largest
  /// value.
  std::optional<double> curve_end;
};

/// Estimates any measures of any model from shared histories, on the threads of the current task arena. One
/// that an interruption has left without an estimate has NaN, and the reason as its shortfall.
std::vector<Answer> simulate(const Instance& instance, std::span<const Task> tasks, const Request& request);

/// Whether one set of histories gives the measure at any number of end times.
inline bool has_curve(const ir::Measure& measure) {
  return measure.to != ir::no_expr && !is_long_run(measure.kind) && !is_until(measure.kind) &&
         !is_extreme(measure.kind) && measure.discount == ir::no_expr && !measure.is_blamed;
}

/// How it would start on a measure.
const char* method_for(const ir::Measure& measure);

inline constexpr const char* splitting_method = "importance sampling with splitting";
inline constexpr const char* forcing_method = "independent histories with rare causes forced";
/// The shortfall of an answer that was asked to be rough.
inline constexpr const char* rough_shortfall = "this is only a first, rough answer";

}  // namespace rel::simulation
