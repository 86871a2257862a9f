#pragma once

// Keeps the time of compiling in step with the source, not with the number of parts. An expression is split
// into a shape, its operations in prefix order, and bindings, its constants and the places that it reads. So
// `2 * a.load` and `3 * b.load` have the one shape `Multiply Constant Variable`, which is compiled once. A
// run of operands of one shape becomes a loop (loop rerolling), and a law function of parameters alone is
// hoisted out of the kernel. The scheme is Rel's own. It rests on one invariant: the emitter takes bindings
// in just the order in which the planner lays them down.

#include "jit/routine.h"

namespace rel::jit {

/// The `index` of a profile whose bindings number the kernels of its values, and are not the values.
inline constexpr int profile_of_kernels = 1;

/// An expression with its leaves left open, in prefix order. Each leaf takes the next binding.
struct Step {
  enum class Kind : std::uint8_t {
    Operation,  // `op`, followed by its operands; as a leaf, a constant, slot or variable from a binding
    Hoisted,    // a slot that is NaN after a fault
    Call,       // another kernel, numbered by a binding
    Repeat,     // one operand, standing for as many operands of `op` as a binding says
    Count,      // a total `op`, from the word that a binding numbers
    Statement,  // the instruction `index`, with three bindings and then its expression, if it has one
  };

  Kind kind = Kind::Operation;
  ir::Op op = ir::Op::Constant;
  ir::Type type = ir::Type::Real;
  /// As in `ir::Node`.
  std::int32_t index = 0;
  std::int32_t operands = 0;
  /// For a law, its size.
  std::int32_t law_size = 0;

  auto operator<=>(const Step&) const = default;
};

using Shape = std::vector<Step>;

struct Plan {
  struct Entry {
    ir::ExprId expression;
    std::size_t shape;
    std::size_t first_binding;
  };
  std::vector<Shape> shapes;
  std::vector<Entry> entries;
  std::vector<Binding> bindings;
  std::vector<ir::ExprId> hoisted;
};

/// Groups expressions by shape, so that compile time follows the source and not the number of parts.
Plan plan_kernels(const ir::Expressions& expressions, const std::vector<ir::ExprId>& roots,
                  std::size_t parameter_count);

/// The same for routines, which call kernels that are there already. An entry's `expression` is its place.
Plan plan_routines(const ir::Expressions& expressions, const std::vector<Routine>& routines,
                   const std::map<ir::ExprId, std::int64_t>& counted, std::size_t parameter_count,
                   const std::vector<ir::ExprId>& hoisted);

}  // namespace rel::jit
