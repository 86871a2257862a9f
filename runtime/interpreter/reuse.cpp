#include "interpreter/reuse.h"

#include <utility>

#include "ctmc/markov_chain.h"
#include "numerical/refinement.h"
#include "simulation/simulation.h"
#include "statespace/slicing.h"

namespace rel {
namespace {

bool agree(const std::vector<double>& a, const std::vector<double>& b, const std::vector<int>& parameters) {
  return std::all_of(parameters.begin(), parameters.end(), [&](int index) { return a[index] == b[index]; });
}

}  // namespace

std::vector<int> parameters_behind(const CompiledModel& compiled, const ir::Measure& measure,
                                   const Slice& slice) {
  const ir::Model& model = compiled.model;
  std::vector<ir::ExprId> roots{measure.subject, measure.avoiding, measure.outcome, measure.level,
                                measure.discount};
  for (const int index : model.expressions.leaves(measure.outcome, ir::Op::Measure))
    roots.insert(roots.end(), {model.measures[index].subject, model.measures[index].from,
                               model.measures[index].to, model.measures[index].discount});
  for (const int index : slice.variables) {
    roots.push_back(model.variables[index].initial);
    for (const ir::Branch& branch : model.variables[index].initial_states)
      roots.push_back(branch.probability);
  }
  for (const ir::Level& level : model.levels) {
    if (!std::ranges::binary_search(slice.variables, level.variable)) continue;
    roots.insert(roots.end(), {level.low, level.high, level.initial});
    for (const ir::Level::Mark& mark : level.marks) roots.push_back(mark.threshold);
  }
  for (const int index : slice.transitions) {
    for (const ir::ExprId id : ir::expressions_of(model.transitions[index])) roots.push_back(id);
    for (const CompiledModel::Earning& earning : compiled.earnings[index]) roots.push_back(earning.amount);
  }
  std::set<int> found;
  for (const ir::ExprId id : roots) {
    for (const int parameter : model.expressions.leaves(id, ir::Op::Parameter)) found.insert(parameter);
  }
  return {found.begin(), found.end()};
}

Reuse::Memory& Reuse::memory_for(const std::shared_ptr<Variant>& variant, int index) {
  const CompiledModel& compiled = variant->instance.compiled();
  const ir::Measure& measure = compiled.model.measures[index];
  // Each memory holds on to its compiled model, and a study of a law's argument compiles one for each point.
  if (!memories_.empty() && !memories_.contains({&compiled, index})) {
    constexpr long most_models = 8;
    std::set<const CompiledModel*> models;
    for (const auto& [key, ignored] : memories_) models.insert(key.first);
    if (std::ssize(models) > most_models) memories_.clear();
  }
  const auto [entry, is_new] = memories_.try_emplace({&compiled, index});
  Memory& memory = entry->second;
  if (is_new) {
    memory.slice = influence_on(compiled, measure);
    memory.relevant = parameters_behind(compiled, measure, memory.slice);
    const std::vector<int> free = ctmc::ReratedChain::free_parameters(compiled, memory.slice, measure);
    std::set_difference(memory.relevant.begin(), memory.relevant.end(), free.begin(), free.end(),
                        std::back_inserter(memory.structural));
  }
  if (is_new || !agree(memory.anchor->instance.slots(), variant->instance.slots(), memory.relevant)) {
    memory.anchor = variant;
    memory.simulated.clear();
    memory.solved.reset();
    memory.horizon = 0;
    for (const Window& window : windows_along_line(variant->instance, measure))
      memory.horizon = std::max(memory.horizon, window.to);
  }
  return memory;
}

std::vector<Window> Reuse::windows_along_line(const Instance& instance, const ir::Measure& measure) const {
  std::vector<Window> windows;
  const int parameter =
      line_.empty() || measure.to == ir::no_expr ? -1 : instance.model().find_parameter(line_parameter_);
  for (std::size_t i = 0; parameter >= 0 && i < line_.size(); ++i) {
    try {
      windows.push_back(window_of(instance.with({parameter, line_[i]}), measure));
    } catch (const ModelError&) {
      // That point will fail by itself when its turn comes.
      continue;
    }
  }
  return windows;
}

std::optional<Answer> Reuse::solve_rerated(Memory& memory, const Instance& instance,
                                           const ir::Measure& measure, const Request& request) {
  try {
    if (!memory.chain || !agree(memory.chain_slots, instance.slots(), memory.structural)) return std::nullopt;
    ctmc::MarkovChain chain(memory.chain->rerate(instance));
    const Window window = window_of(instance, measure);
    Answer answer = refine(
        [&](const Effort& effort) { return evaluate_measure(chain, instance, measure, window, effort); },
        GridKind::None, request);
    answer.backend = chain.backend();
    answer.states = chain.graph().size();
    return answer;
  } catch (const ModelError&) {
    // The fault may lie in a state that these values cut off.
    return std::nullopt;
  } catch (const NotApplicable&) {
    return std::nullopt;
  }
}

Answer Reuse::solve(const std::shared_ptr<Variant>& variant, int index, std::optional<ir::Backend> only,
                    Request& request) {
  const Instance& instance = variant->instance;
  const ir::Measure& measure = instance.model().measures[index];
  Memory& memory = memory_for(variant, index);
  const bool is_new_model =
      memory.anchor == variant && memory.horizon == 0 && only != ir::Backend::SemiMarkov && !request.explains;
  if (std::optional<Answer> answer =
          is_new_model ? solve_rerated(memory, instance, measure, request) : std::nullopt)
    return std::move(*answer);

  request.window = window_of(instance, measure);
  request.horizon = memory.horizon;
  const std::array key{request.window->from, request.window->to, request.numerical_precision, request.aim,
                       only ? static_cast<double>(*only) : -1.0};
  if (memory.solved && memory.solved->first == key) return memory.solved->second;
  Answer answer = memory.anchor->solver.solve(measure, only, request);
  if (memory.anchor != variant) memory.solved = {key, answer};
  const bool has_rates_to_change = memory.structural.size() < memory.relevant.size();
  const bool keeps_its_shape =
      memory.chain_slots.empty() ||
      (!memory.chain && agree(memory.chain_slots, instance.slots(), memory.structural));
  if (!is_new_model || !memory.can_rerate || !has_rates_to_change ||
      answer.model_class != ctmc::MarkovChain::name)
    return answer;
  const bool is_stale = memory.chain && !agree(memory.chain_slots, instance.slots(), memory.structural);
  memory.chain_slots = instance.slots();
  if (is_stale) memory.chain.reset();
  if (!keeps_its_shape) return answer;
  try {
    // A graph that can take new rates may be larger than the one just solved. Past this, it would not repay.
    constexpr std::size_t states_always_allowed = 1000;
    constexpr std::size_t most_growth = 16;
    const Exploration exploration{
        .slice = memory.slice,
        .stops = Stop::of(measure).holds,
        .max_states = std::min(request.max_states, states_always_allowed + most_growth * answer.states)};
    memory.chain.emplace(instance, exploration, request.control);
  } catch (const NotApplicable&) {
    memory.can_rerate = false;
  }
  // The digits must not depend on which point a thread happened to start with.
  return solve_rerated(memory, instance, measure, request).value_or(answer);
}

void Reuse::set_pass(int pass) {
  if (std::exchange(pass_, pass) == pass) return;
  for (auto& [key, memory] : memories_)
    std::erase_if(memory.simulated, [](const auto& entry) { return !entry.second.shortfall.empty(); });
}

const Answer* Reuse::simulated(const std::shared_ptr<Variant>& variant, int index, const Request& request) {
  const Memory& memory = memory_for(variant, index);
  if (memory.simulated.empty()) return nullptr;
  const auto known = memory.simulated.find(
      key_of(window_of(variant->instance, variant->instance.model().measures[index]), request));
  return known == memory.simulated.end() ? nullptr : &known->second;
}

void Reuse::simulate(const std::shared_ptr<Variant>& variant, std::span<const Simulated> measures,
                     const Request& request) {
  const Instance& instance = variant->instance;
  std::vector<simulation::Task> tasks;
  std::vector<const Simulated*> owners;
  for (const Simulated& one : measures) {
    const ir::Measure& measure = instance.model().measures[one.index];
    const Window window = window_of(instance, measure);
    std::set<double> ends{window.to};
    for (const Window& other :
         simulation::has_curve(measure) ? windows_along_line(instance, measure) : std::vector<Window>{}) {
      if (other.from == window.from && other.to < infinity && window.to < infinity) ends.insert(other.to);
    }
    for (const double end : ends) {
      tasks.push_back(
          {&measure, {window.from, end}, ends.size() > 1 ? std::optional(*ends.rbegin()) : std::nullopt});
      owners.push_back(&one);
    }
  }
  std::vector<Answer> answers = simulation::simulate(instance, tasks, request);
  for (std::size_t task = 0; task < tasks.size(); ++task) {
    answers[task].reason = owners[task]->reason;
    memory_for(variant, owners[task]->index).simulated[key_of(tasks[task].window, request)] =
        std::move(answers[task]);
  }
}

}  // namespace rel
