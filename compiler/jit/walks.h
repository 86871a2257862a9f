#pragma once

// Kernels that need no code of their own, since they walk a table: questions about networks, and deep logic
// such as a fault tree. No two gates of a tree are alike, so compiling them would cost more than solving it;
// and a gate that many others read would be worked out for each of them, where a walk remembers it. What the
// gates read in the end, and the elements of a network, are compiled kernels.

#include "jit/kernels.h"

namespace rel::jit {

/// Whether an expression is walked wherever it stands. The gates under it are then walked too.
bool is_walked(const ir::Node& node);

class Walks {
 public:
  /// Takes all that is walked under the roots.
  Walks(const ir::Expressions& expressions, const std::vector<ir::ExprId>& roots);

  bool has(ir::ExprId id) const { return numbers_[id] >= 0; }
  /// What the walks need kernels for.
  const std::vector<ir::ExprId>& operands() const { return operands_; }
  /// Sets the kernels of all that it has. They refer to it.
  void bind(std::vector<Kernel>& kernels);

 private:
  struct Gate {
    const ir::Node* node;
    ir::ExprId id;
    std::uint32_t first_operand;
    std::uint32_t end_operand;
  };
  class Walk;

  static double run(Frame* frame, const Binding* bindings);

  const ir::Expressions& expressions_;
  /// By expression: its gate, or -1.
  std::vector<int> numbers_;
  std::vector<Gate> gates_;
  /// The operands of all gates: a gate's number, or the complement of an expression that has a kernel.
  std::vector<int> links_;
  std::vector<ir::ExprId> operands_;
  std::vector<Binding> bindings_;
};

}  // namespace rel::jit
