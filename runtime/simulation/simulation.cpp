#include "simulation/simulation.h"

#include "simulation/experiment.h"

namespace rel::simulation {

const char* method_for(const ir::Measure& measure) {
  if (measure.kind == ir::MeasureKind::Lowest || measure.kind == ir::MeasureKind::Highest)
    return "independent histories on a grid of times";
  return is_long_run(measure.kind) ? "independent long histories" : "independent histories";
}

Answer simulate(const Instance& instance, const ir::Measure& measure, const Request& request) {
  Experiment experiment(instance, measure, request);
  if (is_long_run(measure.kind)) return simulate_long_run(experiment);
  if (measure.kind == ir::MeasureKind::Lowest || measure.kind == ir::MeasureKind::Highest)
    return simulate_extreme(experiment);
  return simulate_histories(experiment);
}

}  // namespace rel::simulation
