#include "numerical/solver.h"

#include "ctmc/markov_chain.h"
#include "numerical/measures.h"
#include "semimarkov/regenerative.h"

namespace rel {

Process& NumericalSolver::process_for(const ir::Measure& measure, const Slice& slice, std::optional<ir::Backend> only,
                                      const Request& request) {
  const CompiledModel& compiled = instance_.compiled();
  const bool stops = is_first_passage(measure.kind);
  Key key{slice, {-1, -1, -1}, only == ir::Backend::SemiMarkov};
  if (stops) key.stop = {measure.subject, measure.avoiding, measure.kind == ir::MeasureKind::Reach};
  Known& known = known_[key];
  if (!known.refusal.empty()) throw NotApplicable(known.refusal);
  if (known.process) return *known.process;
  try {
    Exploration exploration{.slice = slice, .max_states = request.max_states};
    if (stops) exploration.stops = [&](Machine& machine) { return ends_passage(measure, machine); };
    const auto graph = std::make_shared<const StateGraph>(explore(instance_, exploration, request.control));
    for (const StateGraph::Clock& clock : graph->clocks) {
      if (compiled.transition(clock.transition).trigger == ir::Trigger::Rate) throw NotApplicable(compiled.cite(clock.transition) + " depends on time");
    }
    if (graph->clocks.empty() && !key.as_semi_markov) {
      known.process = std::make_unique<ctmc::MarkovChain>(graph);
    } else {
      known.process = std::make_unique<semimarkov::RegenerativeProcess>(graph, compiled);
    }
  } catch (const NotApplicable& refusal) {
    known.refusal = refusal.what();
    throw;
  }
  return *known.process;
}

Answer NumericalSolver::solve(const ir::Measure& measure, std::optional<ir::Backend> only, const Request& request) {
  const CompiledModel& compiled = instance_.compiled();
  if (compiled.reads_time(measure.subject) || compiled.reads_time(measure.avoiding)) throw NotApplicable("the measured value depends on time");
  const Window window = window_of(instance_, measure);
  Process& process = process_for(measure, Slice::whole(compiled.model), only, request);
  if (only && process.backend() != *only) throw NotApplicable(compiled.cite(process.graph().clocks.at(0).transition) + " is not exponential");
  Answer answer = refine([&](const Effort& effort) { return evaluate_measure(process, instance_, measure, effort); },
                         process.uses_grid(question_of(measure, window)), request);
  answer.backend = process.backend();
  answer.method = process.class_name();
  answer.states = process.graph().size();
  return answer;
}

const StateGraph* NumericalSolver::whole_graph() const {
  const auto found = known_.find({Slice::whole(instance_.model()), {-1, -1, -1}, false});
  return found != known_.end() && found->second.process ? &found->second.process->graph() : nullptr;
}

}  // namespace rel
