#include "jit/walks.h"

#include <bit>
#include <boost/container/small_vector.hpp>

namespace rel::jit {

using ir::Op;

bool is_walked(const ir::Node& node) {
  // Anything smaller is worth compiling.
  constexpr float least_cost = 200;
  return node.is_of_network() || (node.logic_depth >= ir::deep_logic && node.cost >= least_cost);
}

Walks::Walks(const ir::Expressions& expressions, const std::vector<ir::ExprId>& roots)
    : expressions_(expressions), numbers_(expressions.size(), -1) {
  enum Need : char { None, Value, AsGate };
  std::vector<Need> needs(expressions.size(), None);
  for (const ir::ExprId root : roots) needs[root] = Value;
  for (auto id = static_cast<ir::ExprId>(expressions.size()); id-- > 0;) {
    const ir::Node& node = expressions[id];
    if (needs[id] == None) continue;
    if (is_walked(node) || (needs[id] == AsGate && node.logic_depth > 0)) {
      numbers_[id] = static_cast<int>(gates_.size());
      gates_.push_back({&node, id});
    }
    for (const ir::ExprId operand : node.operands)
      needs[operand] = std::max(needs[operand], has(id) && !node.is_of_network() ? AsGate : Value);
  }
  for (Gate& gate : gates_) {
    gate.first_operand = static_cast<std::uint32_t>(links_.size());
    for (const ir::ExprId operand : gate.node->operands) {
      links_.push_back(has(operand) ? numbers_[operand] : ~operand);
      if (!has(operand)) operands_.push_back(operand);
    }
    gate.end_operand = static_cast<std::uint32_t>(links_.size());
  }
}

void Walks::bind(std::vector<Kernel>& kernels) {
  bindings_.reserve(2 * gates_.size());
  for (const Gate& gate : gates_) {
    kernels[gate.id] = {run, &bindings_.emplace_back(Binding{.index = std::bit_cast<std::int64_t>(this)})};
    bindings_.push_back({.index = numbers_[gate.id]});
  }
}

/// One evaluation. Like the compiled code, it reads an operand only if that is needed.
class Walks::Walk {
 public:
  Walk(const Walks& walks, Frame& frame)
      : walks_(walks), frame_(frame), known_(walks.gates_.size(), unknown) {}

  double value(int link) {
    if (link < 0) return frame_.kernels[~link](frame_);
    if (known_[link] != unknown) return known_[link];
    const Gate& gate = walks_.gates_[link];
    const double result =
        work_out(*gate.node,
                 std::span(walks_.links_).subspan(gate.first_operand, gate.end_operand - gate.first_operand));
    if (gate.node->type == ir::Type::Bool) known_[link] = result != 0 ? 1 : 0;
    return result;
  }

 private:
  static constexpr std::uint8_t unknown = 2;

  double work_out(const ir::Node& node, std::span<const int> operands) {
    if (node.op == Op::All || node.op == Op::Any) {
      for (const int operand : operands) {
        if ((value(operand) != 0) == (node.op == Op::Any)) return node.op == Op::Any ? 1 : 0;
      }
      return node.op == Op::All ? 1 : 0;
    }
    if (node.is_of_network()) {
      boost::container::small_vector<double, 256> values;
      for (const int operand : operands) values.push_back(value(operand));
      return ir::apply(node, walks_.expressions_.networks[node.index], {values.data(), values.size()},
                       frame_.fault);
    }
    double first = value(operands[0]);
    if (node.op == Op::If) return value(operands[first != 0 ? 1 : 2]);
    if (node.op != Op::Sum)
      return ir::apply(node, first, operands.size() > 1 ? value(operands[1]) : 0, frame_.fault);
    for (const int operand : operands.subspan(1)) first += value(operand);
    return first;
  }

  const Walks& walks_;
  Frame& frame_;
  /// By gate.
  boost::container::small_vector<std::uint8_t, 1024> known_;
};

double Walks::run(Frame* frame, const Binding* bindings) {
  return Walk(*std::bit_cast<const Walks*>(bindings[0].index), *frame)
      .value(static_cast<int>(bindings[1].index));
}

}  // namespace rel::jit
