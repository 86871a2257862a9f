#include "model/executor.h"

#include <fmt/core.h>

#include <numeric>
#include <utility>

#include "diagnostics.h"
#include "ir/printer.h"

namespace rel {

Executor::Executor(const Instance& instance)
    : instance_(instance),
      compiled_(instance.compiled()),
      code_(compiled_.code.data()),
      state_(compiled_.model.variables.size()),
      places_(state_.size()),
      ignored_(compiled_.transition_count()) {
  frame_.state = state_.data();
  frame_.slots = instance.slots().data();
  frame_.kernels = compiled_.kernels.table();
  for (const ir::Level& level : compiled_.model.levels) {
    const double initial = instance.fixed(
        level.initial, compiled_.model.variables[level.variable].initial_span, "the initial value");
    lines_.push_back({.value = initial, .low = initial, .high = initial});
  }
  frame_.levels = lines_.data();
}

ir::Evaluator Executor::evaluator() const {
  ir::Evaluator walker = instance_.evaluator();
  walker.state = state_.data();
  walker.levels = lines_.data();
  walker.time = time();
  return walker;
}

double Executor::slope(int crossing) {
  const double value = run(code_[crossing].timing, crossing, "the rate");
  if (!std::isfinite(value)) fail_on_intensity(crossing, "the rate", infinity);
  return value;
}

double Executor::share_of_age(int transition, const ir::Transition::Rejuvenation& renewal) {
  const double share = run(compiled_.kernels[renewal.share], transition, "an action");
  if (share >= 0 && share <= 1) return share;
  fail(transition,
       fmt::format("a share of age lies in 0 .. 1, but '{}' takes {:.6g} off that of '{}'",
                   compiled_.transition(transition).name, share, compiled_.transition(renewal.clock).name));
}

void Executor::restrict_to(const std::vector<int>& transitions, std::vector<int> variables) {
  ignored_.assign(ignored_.size(), true);
  for (const int transition : transitions) ignored_[transition] = false;
  shown_ = std::move(variables);
}

std::string Executor::where() const {
  constexpr std::size_t most_shown = 24;
  std::vector<int> shown = shown_.value_or(std::vector<int>(state_.size()));
  if (!shown_) std::iota(shown.begin(), shown.end(), 0);
  const char* more = shown.size() > most_shown ? ", ..." : "";
  shown.resize(std::min(shown.size(), most_shown));
  std::string text = ir::print_state(compiled_.model, state_.data(), shown);
  for (std::size_t level = 0; level < lines_.size(); ++level) {
    const int variable = compiled_.model.levels[level].variable;
    if (std::ranges::count(shown, variable) > 0)
      text += fmt::format("{}{} = {:.6g}", text.empty() ? "" : ", ", compiled_.model.variables[variable].name,
                          lines_[level].at(time()));
  }
  if (!text.empty()) text = " in state " + text + more;
  if (time() > 0) text += fmt::format(" at time {:.6g}{}", time(), compiled_.model.has_units ? " h" : "");
  return text;
}

void Executor::fail(int transition, const std::string& message) const {
  throw ModelError(compiled_.transition(transition).span, message + where());
}

void Executor::fail_on_endless_loop(int transition) const {
  fail(transition,
       fmt::format(
           "an endless loop of immediate transitions or zero delays lets no time pass; '{}' fires in it",
           compiled_.transition(transition).name));
}

void Executor::fail_on_fault(int transition, const char* what) {
  const ir::Fault fault = std::exchange(frame_.fault, ir::Fault::None);
  fail(transition,
       fmt::format("{} of '{}' {}", what, compiled_.transition(transition).name, ir::describe(fault)));
}

void Executor::fail_on_intensity(int transition, const char* what, double value) const {
  fail(transition, fmt::format("{} of '{}' is {}", what, compiled_.transition(transition).name,
                               value < 0 ? fmt::format("negative ({:.6g})", value) : "infinite"));
}

void Executor::fail_to_observe(Span span) {
  const ir::Fault fault = std::exchange(frame_.fault, ir::Fault::None);
  throw ModelError(span,
                   fmt::format("the measured value {}{}",
                               fault == ir::Fault::None ? "is infinite" : ir::describe(fault), where()));
}

void Executor::read_from(ir::ExprId id, jit::Kernel reader) {
  if (own_kernels_.empty())
    own_kernels_.assign(frame_.kernels, frame_.kernels + compiled_.model.expressions.size());
  own_kernels_[id] = reader;
  frame_.kernels = own_kernels_.data();
}

Law Executor::law(int transition, double* encoding) {
  frame_.law = encoding;
  run(code_[transition].timing, transition, "the law");
  const Law law(encoding);
  if (const char* problem = law.problem()) {
    fail(transition, fmt::format("{}, for '{}'", problem, compiled_.transition(transition).name));
  }
  return law;
}

std::string Executor::evaluate_branches(const std::vector<ir::Branch>& branches) {
  probabilities_.clear();
  double sum = 0;
  for (const ir::Branch& branch : branches) {
    const double probability = try_value(branch.probability);
    if (std::isnan(probability)) return "include one that is not a number (NaN) or divides by zero";
    if (probability < -ir::probability_slack)
      return fmt::format("include a negative one ({:.6g})", probability);
    probabilities_.push_back(std::max(probability, 0.0));
    sum += probabilities_.back();
  }
  if (std::fabs(sum - 1) > ir::probability_slack) return fmt::format("sum to {:.12g}, not 1,", sum);
  for (double& probability : probabilities_) probability /= sum;
  return {};
}

std::span<const double> Executor::branch_probabilities(int transition) {
  const ir::Transition& source = compiled_.transition(transition);
  if (const std::string problem = evaluate_branches(source.branches); !problem.empty()) {
    fail(transition, fmt::format("the probabilities of the branches of '{}' {}", source.name, problem));
  }
  return probabilities_;
}

std::span<const double> Executor::initial_probabilities(int variable) {
  const ir::Variable& machine = compiled_.model.variables[variable];
  if (const std::string problem = evaluate_branches(machine.initial_states); !problem.empty()) {
    throw ModelError(machine.initial_span,
                     fmt::format("the initial probabilities{} {} with these parameters",
                                 machine.part.empty() ? "" : " of '" + machine.part + "'", problem));
  }
  return probabilities_;
}

std::int32_t Executor::initial_value(int variable) {
  const ir::Variable& source = compiled_.model.variables[variable];
  const double value = try_value(source.initial);
  if (!(value >= source.low && value <= source.high && value == std::floor(value))) {
    throw ModelError(source.initial_span,
                     fmt::format("'{}' starts at {}, which is not an integer in its range {}..{}",
                                 source.name, value, source.low, source.high));
  }
  return static_cast<std::int32_t>(value);
}

void Executor::gather_step(int transition, Step& step) {
  step.clear();
  step.emplace_back().transition = transition;
  for (const int listener : compiled_.listeners[transition]) {
    if (ignored_[listener]) continue;
    const int machine = compiled_.transition(listener).machine;
    const std::size_t place = machine < 0 ? 0 : places_[machine];
    const bool taken =
        place > 0 && place < step.size() && compiled_.transition(step[place].transition).machine == machine;
    if (taken || !enabled(listener)) continue;
    if (machine >= 0) places_[machine] = static_cast<std::uint32_t>(step.size());
    step.push_back({listener, 0});
  }
}

void Executor::add_write(const PendingWrite& write) {
  const std::size_t place = places_[write.variable];
  if (place >= pending_.size() || pending_[place].variable != write.variable) {
    places_[write.variable] = static_cast<std::uint32_t>(pending_.size());
    pending_.push_back(write);
    return;
  }
  PendingWrite& earlier = pending_[place];
  if (earlier.adds && write.adds) {
    earlier.value += write.value;
  } else if (earlier.adds || write.adds || earlier.value != write.value) {
    fail(write.transition,
         fmt::format("conflicting writes to '{}' by '{}' and {}",
                     compiled_.model.variables[write.variable].name,
                     compiled_.transition(write.transition).name, compiled_.cite(earlier.transition)));
  }
}

void Executor::fail_on_range(const PendingWrite& write, double value) const {
  const ir::Variable& variable = compiled_.model.variables[write.variable];
  fail(write.transition,
       fmt::format("'{}' would become {}, {} {}..{}, when '{}' fires", variable.name, value,
                   value >= variable.low && value <= variable.high ? "which is not an integer in its range"
                                                                   : "out of its range",
                   variable.low, variable.high, compiled_.transition(write.transition).name));
}

inline void Executor::check_write(const PendingWrite& write) {
  const ir::Variable& variable = compiled_.model.variables[write.variable];
  const double value = write.adds ? state_[write.variable] + write.value : write.value;
  if (!(value >= variable.low && value <= variable.high) || value != static_cast<std::int32_t>(value))
    fail_on_range(write, value);
  if (value == state_[write.variable]) return;
  // Built in place: a temporary is written in halves and read whole, which stalls the processor.
  Write& made = writes_.emplace_back();
  made.variable = write.variable;
  made.value = static_cast<std::int32_t>(value);
}

std::span<const Write> Executor::writes(std::span<const Firing> step) {
  writes_.clear();
  // Most steps are one transition that writes each variable once, and so can have no conflicts.
  if (step.size() == 1 && code_[step[0].transition].writes_once) {
    const auto [index, branch] = step[0];
    const ir::Transition& transition = compiled_.transition(index);
    if (transition.machine >= 0 && transition.branches[branch].target != state_[transition.machine])
      writes_.push_back({transition.machine, transition.branches[branch].target});
    for (const ir::Assignment& assignment : transition.assignments)
      check_write({assignment.variable, run(compiled_.kernels[assignment.value], index, "an action"),
                   assignment.adds, index});
    return writes_;
  }
  pending_.clear();
  for (const auto& [index, branch] : step) {
    const ir::Transition& transition = compiled_.transition(index);
    if (transition.machine >= 0)
      add_write({transition.machine, 1.0 * transition.branches[branch].target, false, index});
    for (const ir::Assignment& assignment : transition.assignments) {
      add_write({assignment.variable, run(compiled_.kernels[assignment.value], index, "an action"),
                 assignment.adds, index});
    }
  }
  for (const PendingWrite& write : pending_) check_write(write);
  return writes_;
}

}  // namespace rel
