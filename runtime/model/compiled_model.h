#pragma once

#include <memory>
#include <mutex>

#include "ir/evaluator.h"
#include "ir/model.h"
#include "jit/kernels.h"

namespace rel {

/// A model with its machine code, and the tables that every back end needs. It never changes.
class CompiledModel {
 public:
  CompiledModel(ir::Model flat, jit::CodeCache& cache);

  const ir::Model model;
  /// Long sums, conjunctions and disjunctions of terms that each read a few variables and cannot fault.
  /// Each term has a kernel, so that a total can be kept up to date term by term.
  const std::vector<ir::ExprId> totals;
  const jit::Kernels kernels;
  /// By transition. A kernel that it lacks has no body.
  struct Code {
    jit::Kernel guard;
    jit::Kernel timing;
    jit::Kernel speed;
    bool writes_once;
  };
  std::vector<Code> code;
  /// Transitions in the order in which ties are decided, and the place of each in that order.
  std::vector<int> firing_order;
  std::vector<int> rank;
  /// For each transition, the `on` transitions that listen to it, by rank.
  std::vector<std::vector<int>> listeners;
  /// For each transition, what it earns: a set of impulses, and an amount.
  struct Earning {
    int set;
    ir::ExprId amount;
  };
  std::vector<std::vector<Earning>> earnings;

  /// For each variable, the transitions that write it; for each transition, those that renew it.
  std::vector<std::vector<int>> writers;
  std::vector<std::vector<int>> renewers;
  /// For each transition: it is a clock that some step may leave with a share of its age.
  std::vector<bool> inherits_age;

  /// The bodies of compiled steps, which the points of a study share.
  mutable jit::CodeCache routine_cache;
  mutable std::mutex routine_mutex;

  const ir::Transition& transition(int index) const { return model.transitions[index]; }
  int transition_count() const { return static_cast<int>(model.transitions.size()); }
  bool reads_time(ir::ExprId id) const { return model.expressions.reads(id, ir::reads_time); }
  bool flows(ir::ExprId id) const { return model.expressions.flows(id); }
  bool reads_state(ir::ExprId id) const { return model.expressions.reads(id, ir::reads_state); }
  /// A transition as messages call it, such as "'Up -> Down' (line 4)".
  std::string cite(int index) const;
};

/// A compiled model with values for its parameters.
class Instance {
 public:
  struct Given {
    int parameter;
    double value;
  };

  Instance(std::shared_ptr<const CompiledModel> compiled, std::vector<Given> given);

  /// The same with one more value.
  Instance with(Given value) const;

  const CompiledModel& compiled() const { return *compiled_; }
  const ir::Model& model() const { return compiled_->model; }
  const std::vector<double>& slots() const { return slots_; }
  ir::Evaluator evaluator() const;
  /// The value of an expression of the parameters alone. `what` names it if it faults.
  double fixed(ir::ExprId id, Span span, std::string_view what) const;

 private:
  std::shared_ptr<const CompiledModel> compiled_;
  std::vector<Given> given_;
  std::vector<double> slots_;
};

/// The times of a measure, checked. `to` is infinite where it has none.
struct Window {
  double from = 0;
  double to = 0;
};
Window window_of(const Instance& instance, const ir::Measure& measure);

/// The rate at which a measure discounts, checked; 0 if it does not.
double discount_of(const Instance& instance, const ir::Measure& measure);
/// The integral of `exp(-rate t)` over the window.
double discounted_length(double rate, Window window);

/// The ticks of an `every` transition, checked.
struct Ticks {
  double first;
  double period;
};
Ticks ticks_of(const Instance& instance, int transition);

}  // namespace rel
