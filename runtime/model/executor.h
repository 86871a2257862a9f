#pragma once

#include <span>
#include <utility>

#include "laws/law.h"
#include "model/compiled_model.h"

namespace rel {

/// A transition that takes part in a step, and the branch that it takes.
struct Firing {
  int transition;
  int branch;
};

/// The transition that opens a step, then the listeners that join it.
using Step = std::vector<Firing>;

struct Write {
  int variable;
  std::int32_t value;
};

/// Runs a model's generated code in one state, and turns every fault into an error that names the transition
/// and the state. One thread uses it.
class Executor {
 public:
  explicit Executor(const Instance& instance);
  Executor(const Executor&) = delete;
  Executor& operator=(const Executor&) = delete;

  const Instance& instance() const { return instance_; }
  const CompiledModel& compiled() const { return compiled_; }
  std::span<std::int32_t> state() { return state_; }
  std::span<const std::int32_t> state() const { return state_; }
  /// By level.
  std::span<ir::LevelLine> lines() { return lines_; }
  std::span<const ir::LevelLine> lines() const { return lines_; }
  /// One that reads this state and these lines, as they change.
  ir::Evaluator evaluator() const;
  double time() const { return frame_.time; }
  void set_time(double time) { frame_.time = time; }

  bool enabled(int transition) { return run(code_[transition].guard, transition, "the guard") != 0; }
  double rate(int transition) { return intensity(code_[transition].timing, transition, "the rate"); }
  double speed(int transition) {
    return code_[transition].speed.body ? intensity(code_[transition].speed, transition, "the speed") : 1;
  }
  /// The rate of the level whose crossing this is.
  double slope(int crossing);
  /// What a renewal takes off a clock's age.
  double share_of_age(int transition, const ir::Transition::Rejuvenation& renewal);
  /// The value of one of its actions on a level.
  double fill(int transition, const ir::Assignment& action) {
    return run(compiled_.kernels[action.value], transition, "an action");
  }
  /// Writes the law into `encoding`, which must hold `law_size(transition)`.
  Law law(int transition, double* encoding);
  int law_size(int transition) const {
    return compiled_.model.expressions[compiled_.transition(transition).timing].law_size;
  }
  /// The chance of each branch, valid until the next call.
  std::span<const double> branch_probabilities(int transition);
  /// The chance of each state that a machine may start in, valid until the next call.
  std::span<const double> initial_probabilities(int variable);
  std::int32_t initial_value(int variable);

  /// The value of a measure's subject, or of another compiled expression that `span` stands for.
  double observe(ir::ExprId id, Span span) {
    const double value = frame_.kernels[id](frame_);
    if (frame_.fault != ir::Fault::None || !std::isfinite(value)) fail_to_observe(span);
    return value;
  }
  /// NaN if it faults.
  double try_value(ir::ExprId id) {
    const double value = frame_.kernels[id](frame_);
    return clear_fault() ? not_a_number : value;
  }

  /// From now on the expression is not worked out, but read by this kernel from what the caller keeps up to
  /// date.
  void read_from(ir::ExprId id, jit::Kernel reader);
  /// For running routines in.
  jit::Frame& frame() { return frame_; }
  /// Gives whether there was one.
  bool clear_fault() {
    return frame_.fault != ir::Fault::None && std::exchange(frame_.fault, ir::Fault::None) != ir::Fault::None;
  }

  /// Starts a step: the transition, then the listeners that join it. Branches are left at 0.
  void gather_step(int transition, Step& step);
  /// What the step changes, read in the present state. Valid until the next call.
  std::span<const Write> writes(std::span<const Firing> step);

  /// Throws an error at a transition; the state is added to the text.
  [[noreturn]] void fail(int transition, const std::string& message) const;
  [[noreturn]] void fail_on_endless_loop(int transition) const;
  /// Listeners outside these transitions are ignored, and messages show only these variables.
  void restrict_to(const std::vector<int>& transitions, std::vector<int> variables);

 private:
  struct PendingWrite {
    int variable;
    double value;
    bool adds;
    int transition;
  };

  double run(const jit::Kernel& kernel, int transition, const char* what) {
    const double value = kernel(frame_);
    if (frame_.fault != ir::Fault::None) fail_on_fault(transition, what);
    return value;
  }
  double intensity(const jit::Kernel& kernel, int transition, const char* what) {
    const double value = run(kernel, transition, what);
    if (!(value >= 0 && value < infinity)) fail_on_intensity(transition, what, value);
    return value;
  }
  [[noreturn]] void fail_on_fault(int transition, const char* what);
  [[noreturn]] void fail_on_intensity(int transition, const char* what, double value) const;
  [[noreturn]] void fail_to_observe(Span span);
  /// Fills `probabilities_`, and gives what is wrong with them, if anything.
  std::string evaluate_branches(const std::vector<ir::Branch>& branches);
  void add_write(const PendingWrite& write);
  void check_write(const PendingWrite& write);
  [[noreturn]] void fail_on_range(const PendingWrite& write, double value) const;
  std::string where() const;

  const Instance& instance_;
  const CompiledModel& compiled_;
  const CompiledModel::Code* code_;
  std::vector<std::int32_t> state_;
  std::vector<ir::LevelLine> lines_;
  jit::Frame frame_;
  std::vector<jit::Kernel> own_kernels_;
  std::vector<double> probabilities_;
  std::vector<PendingWrite> pending_;
  std::vector<Write> writes_;
  /// For each variable, its place in `pending_`, or that its machine has a listener; stale entries are
  /// harmless.
  std::vector<std::uint32_t> places_;
  std::vector<bool> ignored_;
  std::optional<std::vector<int>> shown_;
};

/// Whether a first-passage measure is decided in the executor's state.
inline bool ends_passage(const ir::Measure& measure, Executor& executor) {
  const bool holds = executor.observe(measure.subject, measure.span) != 0;
  if (measure.kind != ir::MeasureKind::Reach) return !holds;
  return holds || (measure.avoiding != ir::no_expr && executor.observe(measure.avoiding, measure.span) != 0);
}

}  // namespace rel
