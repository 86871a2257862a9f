#pragma once

#include "core/answer.h"
#include "core/compiled_model.h"

namespace rel::simulation {

/// Estimates any measure of any model, on the threads of the current task arena.
Answer simulate(const Instance& instance, const ir::Measure& measure, const Request& request);

/// How it would start on a measure.
const char* method_for(const ir::Measure& measure);

class Experiment;

/// Measures that one history of finite length gives one sample of.
Answer simulate_histories(Experiment& experiment);
Answer simulate_extreme(Experiment& experiment);
Answer simulate_long_run(Experiment& experiment);

/// The same by splitting, given the answer of plain histories so far and the events that they still need.
/// Gives nothing if splitting would not do better.
std::optional<Answer> split_histories(Experiment& experiment, const Answer& plain, double plain_cost);
/// A mean time to failure far beyond the time that the model takes to forget its start is the inverse of a
/// long-run rate.
std::optional<Answer> split_mean_life(Experiment& experiment, double plain_cost);

inline constexpr const char* splitting_method = "importance sampling with splitting";

}  // namespace rel::simulation
