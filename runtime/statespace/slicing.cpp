#include "statespace/slicing.h"

namespace rel {
namespace {

/// Follows causes backwards: from a variable to who writes it, and from a transition to all that it depends on.
class Tracer {
 public:
  explicit Tracer(const CompiledModel& compiled)
      : compiled_(compiled), model_(compiled.model), writers_(model_.variables.size()), renewers_(model_.transitions.size()),
        has_variable_(model_.variables.size()), has_transition_(model_.transitions.size()), has_node_(model_.expressions.size()) {
    for (int index = 0; index < compiled.transition_count(); ++index) {
      for (const int variable : ir::variables_written(model_.transitions[index])) writers_[variable].push_back(index);
      for (const int renewed : model_.transitions[index].renews) renewers_[renewed].push_back(index);
    }
  }

  void add_reads(ir::ExprId id) {
    if (!compiled_.reads_state(id) || has_node_[id]) return;
    has_node_[id] = true;
    const ir::Node& node = model_.expressions[id];
    if (node.op == ir::Op::Variable) add_variable(node.index);
    for (const ir::ExprId operand : node.operands) add_reads(operand);
  }

  void add_transition(int index) {
    if (!has_transition_[index]) pending_.push_back(index);
    has_transition_[index] = true;
  }

  Slice finish() {
    while (!pending_.empty()) {
      const int index = pending_.back();
      pending_.pop_back();
      const ir::Transition& transition = model_.transitions[index];
      for (const ir::ExprId id : ir::expressions_of(transition)) add_reads(id);
      for (const int variable : ir::variables_written(transition)) add_variable(variable);
      for (const int heard : transition.listens_to) add_transition(heard);
      for (const int renewer : renewers_[index]) add_transition(renewer);
    }
    Slice slice;
    for (int index = 0; index < std::ssize(has_variable_); ++index) {
      if (has_variable_[index]) slice.variables.push_back(index);
    }
    for (int index = 0; index < std::ssize(has_transition_); ++index) {
      if (has_transition_[index]) slice.transitions.push_back(index);
    }
    return slice;
  }

 private:
  void add_variable(int variable) {
    if (has_variable_[variable]) return;
    has_variable_[variable] = true;
    for (const int writer : writers_[variable]) add_transition(writer);
  }

  const CompiledModel& compiled_;
  const ir::Model& model_;
  std::vector<std::vector<int>> writers_;
  std::vector<std::vector<int>> renewers_;
  std::vector<bool> has_variable_;
  std::vector<bool> has_transition_;
  std::vector<bool> has_node_;
  std::vector<int> pending_;
};

}  // namespace

Slice influence_on(const CompiledModel& compiled, const ir::Measure& measure) {
  Tracer tracer(compiled);
  tracer.add_reads(measure.subject);
  tracer.add_reads(measure.avoiding);
  if (measure.impulses >= 0) {
    for (const ir::Impulse& impulse : compiled.model.impulse_sets[measure.impulses]) {
      tracer.add_transition(impulse.transition);
      tracer.add_reads(impulse.amount);
    }
  }
  return tracer.finish();
}

}  // namespace rel
