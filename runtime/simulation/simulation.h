#pragma once

#include "core/answer.h"
#include "core/compiled_model.h"

namespace rel::simulation {

/// Estimates any measure of any model, on the threads of the current task arena.
Answer simulate(const Instance& instance, const ir::Measure& measure, const Request& request);

class Experiment;

/// Measures that one history of finite length gives one sample of.
Answer simulate_histories(Experiment& experiment);
Answer simulate_extreme(Experiment& experiment);
Answer simulate_long_run(Experiment& experiment);

}  // namespace rel::simulation
