#include "interpreter/solver.h"

#include <utility>

#include "gsmp/budget.h"
#include "numerical/refinement.h"
#include "parts/combination.h"
#include "statespace/chain_explorer.h"
#include "statespace/lumping.h"
#include "statespace/slicing.h"

namespace rel {
namespace {

bool has_trigger(const CompiledModel& compiled, const Slice& slice,
                 std::initializer_list<ir::Trigger> triggers) {
  return std::any_of(slice.transitions.begin(), slice.transitions.end(), [&](int index) {
    return std::find(triggers.begin(), triggers.end(), compiled.transition(index).trigger) != triggers.end();
  });
}

/// It reads the time in steps that no state moves, and is a mean.
bool has_stepped_subject(const CompiledModel& compiled, const ir::Measure& measure) {
  using enum ir::MeasureKind;
  const bool is_mean = measure.kind == Steady || measure.kind == At || measure.kind == Average ||
                       measure.kind == Total || is_extreme(measure.kind);
  return is_mean && compiled.reads_time(measure.subject) && !compiled.flows(measure.subject) &&
         !compiled.model.expressions.reads_flow(measure.subject, ir::reads_state);
}

bool has_profile(const ir::Expressions& expressions, ir::ExprId root) {
  bool is_found = false;
  expressions.visit(root, ir::reads_time,
                    [&](ir::ExprId id) { is_found |= expressions[id].op == ir::Op::Profile; });
  return is_found;
}

/// Only the combination of parts can share out blame or pass over many steps at once, so it is tried even for
/// one group.
bool needs_combination(const CompiledModel& compiled, const ir::Measure& measure) {
  return measure.is_blamed ||
         (has_stepped_subject(compiled, measure) &&
          (is_long_run(measure.kind) || has_profile(compiled.model.expressions, measure.subject)));
}

void refuse_levels(const CompiledModel& compiled, const Slice& slice) {
  for (const int index : slice.transitions) {
    if (compiled.transition(index).trigger == ir::Trigger::Crossing)
      throw NotApplicable(compiled.cite(index) + " is a level");
  }
}

void refuse_timed_subjects(const CompiledModel& compiled, const ir::Measure& measure) {
  const bool is_over_window = !is_first_passage(measure.kind) && !is_long_run(measure.kind) &&
                              measure.kind != ir::MeasureKind::Failures && !measure.is_blamed;
  if (!is_over_window && !has_stepped_subject(compiled, measure) &&
      (compiled.reads_time(measure.subject) || compiled.reads_time(measure.avoiding))) {
    throw NotApplicable("the measured value itself depends on time");
  }
  if (measure.impulses < 0) return;
  for (const ir::Impulse& impulse : compiled.model.impulse_sets[measure.impulses]) {
    if (compiled.reads_time(impulse.amount))
      throw NotApplicable("the reward on " + compiled.cite(impulse.transition) + " depends on time");
  }
}

/// Empty if they are worth a try.
std::string why_not_by_parts(const CompiledModel& compiled, const ir::Measure& measure, const Slice& slice) {
  // A small chain is quicker and sharper whole than by parts.
  constexpr double small_chain = 64;
  if (needs_combination(compiled, measure)) return "";
  if (slice.transitions.size() < 2 && slice.variables.size() < 2)
    return "at most one transition bears on the measure";
  if (state_bound(compiled.model, slice) <= small_chain &&
      !has_trigger(compiled, slice, {ir::Trigger::After, ir::Trigger::Every}))
    return "the model is a small chain";
  if (is_until(measure.kind)) return "this measure does not follow from those of the parts";
  if (compiled.reads_time(measure.subject) && !has_stepped_subject(compiled, measure))
    return "the measured value itself depends on time";
  return "";
}

std::vector<EmbeddedRow> describe_embedded_chain(Process& process, const Instance& instance,
                                                 const Effort& effort) {
  Executor executor(instance);
  const StateGraph& graph = process.graph();
  std::vector<EmbeddedRow> rows;
  for (const EmbeddedState& state : process.embedded_chain(effort)) {
    EmbeddedRow& row = rows.emplace_back(EmbeddedRow{graph.name(state.node, executor), state.mean_stay});
    for (const Entry& next : state.next) row.next.emplace_back(graph.name(next.column, executor), next.value);
  }
  return rows;
}

}  // namespace

Answer NumericalSolver::solve_whole(const ir::Measure& measure, const Slice& slice,
                                    std::optional<ir::Backend> only, const Request& request) {
  const Window window = request.window_of(instance_, measure);
  const bool is_discounted = discount_of(instance_, measure) > 0;
  const bool may_restart =
      is_discounted && window.from == 0 && !instance_.compiled().reads_time(measure.subject);
  Answer answer;
  Need need{slice, Stop::of(measure),
            is_discounted && !may_restart ? Process::Question::Trajectory : question_of(measure, window),
            only};
  if (is_large_chain(instance_.compiled(), slice))
    need.lumped = find_lumped_parts(instance_, slice, measure, request.control);
  need.symmetric_for = &measure;
  const auto solve_with = [&](Process& process) {
    const Process::Question question = need.question;
    if (is_discounted && question == Process::Question::LongRun && !process.can_restart())
      throw NotApplicable("it cannot start afresh at any time");
    int last_level = 0;
    answer = refine(
        [&](const Effort& effort) {
          const Outcome outcome = evaluate_measure(process, instance_, measure, window, effort);
          last_level = effort.level;
          return outcome;
        },
        process.grid(question, request.first_effort()), request);
    answer.backend = process.backend();
    answer.model_class = process.class_name();
    answer.class_reason = process.class_reason();
    answer.method = process.method(question);
    answer.states = process.graph().size();
    if (request.explains)
      answer.embedded_chain = describe_embedded_chain(
          process, instance_, {request.control, request.numerical_precision, last_level});
  };
  std::vector<Refusal> passed_over;
  try {
    passed_over = recogniser_.offer(need, request, solve_with);
  } catch (const NoMethod&) {
    if (!is_discounted ||
        std::exchange(need.question, Process::Question::Trajectory) == Process::Question::Trajectory)
      throw;
    passed_over = recogniser_.offer(need, request, solve_with);
  }
  answer.passed_over = std::move(passed_over);
  return answer;
}

// Independent parts come before every class of the whole model, and the whole is tried as well only if they
// fall short of the precision.
Answer NumericalSolver::solve_slice(const ir::Measure& measure, const Slice& slice,
                                    std::optional<ir::Backend> only, const Request& request) {
  // The product of many independent parts is as large as their ranges say, so there is no need to try it: not
  // for sharper digits beyond the first of these sizes, and not at all beyond the second.
  constexpr double worth_sharpening = 1e5;
  const double out_of_reach = 1e3 * static_cast<double>(request.max_states);
  const CompiledModel& compiled = instance_.compiled();
  const double bound = state_bound(compiled.model, slice);

  const bool is_by_parts_alone =
      measure.is_blamed || (is_long_run(measure.kind) && compiled.reads_time(measure.subject));
  std::optional<Answer> by_parts;
  Refusal of_parts{"independent parts", why_not_by_parts(compiled, measure, slice)};
  bool have_parts_failed = false;
  Request of_whole = request;
  if (of_parts.reason.empty()) {
    try {
      const parts::Partition partition(instance_, measure, slice, {});
      if (partition.groups.size() > 1 || needs_combination(compiled, measure)) {
        by_parts = parts::solve_by_parts({instance_, recogniser_, diagrams_, only, request}, measure, slice,
                                         partition);
      } else {
        of_parts.reason = "the parts that bear on the measure act on each other, or there is only one";
      }
    } catch (const NotApplicable& refusal) {
      of_parts.reason = refusal.what();
      have_parts_failed = true;
      // The whole carries all the ages of its parts.
      if (dynamic_cast<const gsmp::TooDear*>(&refusal)) of_whole.work = 0;
      if (is_by_parts_alone) throw NoMethod(of_parts.reason, {of_parts});
      if (bound > out_of_reach && !is_first_passage(measure.kind) && !is_large_chain(compiled, slice))
        throw NoMethod(of_parts.reason,
                       {of_parts, {"any class, as a whole", "there are far too many states"}});
    }
  }
  if (by_parts && (by_parts->estimate.meets(request.precision_due(by_parts->grid)) ||
                   request.control.stop_reason() || is_by_parts_alone || bound > worth_sharpening))
    return *by_parts;

  try {
    Answer whole = solve_whole(measure, slice, only, of_whole);
    if (have_parts_failed) whole.passed_over.insert(whole.passed_over.begin(), of_parts);
    return by_parts && by_parts->estimate.error < whole.estimate.error ? *by_parts : whole;
  } catch (const NoMethod& failure) {
    if (by_parts) return *by_parts;
    std::vector<Refusal> all = failure.refusals;
    all.insert(all.begin(), of_parts);
    throw NoMethod(have_parts_failed ? of_parts.reason : failure.what(), std::move(all));
  }
}

/// A fault in a part that does not bear on the measure is the model's fault all the same, so a small model is
/// searched whole.
void NumericalSolver::look_for_faults(const ir::Measure& measure, const Request& request) {
  // A few milliseconds. A state costs up to the square of the number of transitions.
  constexpr std::size_t most_work = 200'000;
  const Stop stop = Stop::of(measure);
  if (!searched_.insert(stop.key).second) return;
  Exploration exploration{.slice = Slice::whole(instance_.model()), .stops = stop.holds};
  exploration.max_states =
      most_work / (10 + exploration.slice.transitions.size() * exploration.slice.transitions.size() / 8);
  try {
    explore(instance_, exploration, request.control);
  } catch (const NotApplicable&) {
    return;
  }
}

Answer NumericalSolver::read_conditions(const ir::Measure& measure, const std::vector<ir::ExprId>& conditions,
                                        std::optional<ir::Backend> only, const Request& request,
                                        parts::Ensemble::Reader reader) {
  const CompiledModel& compiled = instance_.compiled();
  const Slice slice = influence_on(compiled, measure);
  refuse_levels(compiled, slice);
  if (std::ssize(slice.transitions) < compiled.transition_count()) look_for_faults(measure, request);
  return parts::read_conditions({instance_, recogniser_, diagrams_, only, request}, measure, slice,
                                conditions, std::move(reader));
}

Answer NumericalSolver::solve(const ir::Measure& measure, std::optional<ir::Backend> only,
                              const Request& request) {
  const CompiledModel& compiled = instance_.compiled();
  const Slice slice = influence_on(compiled, measure);
  refuse_levels(compiled, slice);
  refuse_timed_subjects(compiled, measure);
  const Window window = request.window_of(instance_, measure);
  try {
    if (std::ssize(slice.transitions) < compiled.transition_count()) look_for_faults(measure, request);
    return solve_slice(measure, slice, only, request);
  } catch (const ModelError& error) {
    // Fixed delays may keep a fault beyond the horizon, which only a history can show.
    const bool may_lie_beyond =
        window.to < infinity && !is_long_run(measure.kind) && error.diagnostic().span != measure.span &&
        has_trigger(compiled, Slice::whole(compiled.model), {ir::Trigger::After, ir::Trigger::Every});
    if (may_lie_beyond) throw DoubtfulFault(error);
    throw;
  }
}

}  // namespace rel
