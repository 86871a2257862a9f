#include "ir/expression.h"

#include <algorithm>
#include <bit>
#include <boost/container_hash/hash.hpp>
#include <unordered_set>

#include "invariant.h"
#include "ir/interval.h"

namespace rel::ir {
namespace {

std::uint8_t read_by(Op op) {
  switch (op) {
    case Op::Parameter: return reads_parameters;
    case Op::Variable: return reads_state;
    case Op::Time: return reads_time;
    case Op::Measure:
    case Op::Query: return reads_results;
    default: return 0;
  }
}

std::uint8_t logic_depth_of(const Expressions& expressions, const Node& node) {
  constexpr int deepest = 100;
  int depth = 0;
  bool are_conditions = true;
  for (const ExprId id : node.operands) {
    depth = std::max<int>(depth, expressions[id].logic_depth);
    are_conditions &= expressions[id].type == Type::Bool;
  }
  const bool nests =
      are_conditions && (node.op == Op::All || node.op == Op::Any || node.op == Op::Sum || node.op == Op::If);
  const bool compares = node.op >= Op::Equal && node.op <= Op::LessEqual;
  if (nests || (compares && are_conditions)) return static_cast<std::uint8_t>(std::min(depth + 1, deepest));
  return compares || node.op == Op::Not ? static_cast<std::uint8_t>(depth) : 0;
}

/// Gates that are remembered cost about as much as the dearest of them.
float cost_with_memory(const Expressions& expressions, const Node& node) {
  float dearest = 0;
  float rest = 1;
  for (const ExprId id : node.operands) {
    const bool is_gate = expressions[id].logic_depth > 0;
    dearest = std::max(dearest, is_gate ? expressions[id].cost : 0);
    rest += is_gate ? 1 : expressions[id].cost;
  }
  return dearest + rest;
}

}  // namespace

ExprId Expressions::constant(double value, Type type) {
  return intern({.op = Op::Constant, .type = type, .value = value});
}

ExprId Expressions::text(const std::string& words) {
  const auto [known, is_new] = by_text_.try_emplace(words);
  if (is_new) {
    known->second = constant(static_cast<double>(texts_.size()), Type::Text);
    texts_.push_back(words);
  }
  return known->second;
}

ExprId Expressions::leaf(Op op, Type type, int index) {
  return intern({.op = op,
                 .type = type,
                 .reads = read_by(op),
                 .time_uses = op == Op::Time ? std::uint8_t{1} : std::uint8_t{0},
                 .flows = op == Op::Time,
                 .index = index});
}

ExprId Expressions::make(Op op, Type type, std::vector<ExprId> operands, int index) {
  Node node{.op = op, .type = type, .index = index, .operands = std::move(operands)};
  if (const ExprId simpler = simplified(node); simpler != no_expr) return simpler;
  if (op == Op::Law) node.law_size = law_header_size;
  for (const ExprId id : node.operands) {
    const Node& operand = nodes_[id];
    node.reads |= operand.reads;
    node.time_uses = static_cast<std::uint8_t>(std::min(node.time_uses + operand.time_uses, 2));
    node.depth = std::max(node.depth, operand.depth + 1);
    node.flows |= operand.flows && (type == Type::Real || type == Type::Law);
    // A profile works out only one of its values.
    node.cost = op == Op::Profile ? std::max(node.cost, 1 + nodes_[node.operands[0]].cost + operand.cost)
                                  : node.cost + operand.cost;
    if (op == Op::Law) node.law_size += operand.law_size;
    if (op == Op::If) node.law_size = std::max(node.law_size, operand.law_size);
  }
  node.logic_depth = logic_depth_of(*this, node);
  if (node.is_tangled()) node.cost = std::max(tangled_cost, cost_with_memory(*this, node));
  if (op == Op::Level) {
    node.reads |= reads_time;
    node.time_uses = 1;
    node.flows = true;
  }
  return intern(std::move(node));
}

ExprId Expressions::simplified(Node& node) {
  std::vector<ExprId>& operands = node.operands;
  const auto is_literal = [&](ExprId id) { return nodes_[id].op == Op::Constant; };
  if (node.op == Op::All || node.op == Op::Any) {
    const double neutral = node.op == Op::All ? 1 : 0;
    std::erase_if(operands, [&](ExprId id) { return is_constant(id, neutral); });
    if (std::any_of(operands.begin(), operands.end(), is_literal)) return truth(neutral == 0);
    if (operands.empty()) return truth(neutral != 0);
    return operands.size() == 1 ? operands[0] : no_expr;
  }
  if (node.op == Op::If) {
    if (!is_literal(operands[0])) return operands[1] == operands[2] ? operands[1] : no_expr;
    return operands[nodes_[operands[0]].value != 0 ? 1 : 2];
  }
  if (node.op == Op::Not && nodes_[operands[0]].op == Op::Not) return nodes_[operands[0]].operands[0];
  if (node.op == Op::Sum && operands.size() == 1 && nodes_[operands[0]].type == node.type) return operands[0];
  if (node.op == Op::Law || node.op == Op::LawFunction || node.op == Op::External || node.is_of_network())
    return no_expr;
  if (!std::all_of(operands.begin(), operands.end(), is_literal)) return no_expr;

  return folded(node);
}

// An operation that faults stays as it is, to be reported if it is ever reached; and so does a comparison
// that rounding leaves in doubt.
ExprId Expressions::folded(const Node& node) {
  Fault fault = Fault::None;
  Node result{.type = node.type};
  const auto combine = [&](const Node& a, const Node& b) {
    const double value = apply(node, a.value, b.value, fault);
    const Interval range =
        apply(node, {a.value - a.error, a.value + a.error}, {b.value - b.error, b.value + b.error});
    const double spread = range.is_point() ? 0 : std::max(range.high - value, value - range.low);
    result.error = spread + rounding_of(node, a.value, b.value, value);
    result.value = value;
  };
  if (node.op == Op::Sum) {
    for (const ExprId id : node.operands) combine(Node(result), nodes_[id]);
  } else {
    combine(nodes_[node.operands.front()], nodes_[node.operands.back()]);
  }
  const bool is_sure = node.type == Type::Real ? std::isfinite(result.error) : result.error == 0;
  return fault == Fault::None && is_sure ? intern(std::move(result)) : no_expr;
}

ExprId Expressions::intern(Node node) {
  const auto bits = [](const Node& of) { return std::bit_cast<std::uint64_t>(of.value); };
  std::size_t hash = boost::hash_range(node.operands.begin(), node.operands.end());
  boost::hash_combine(hash, static_cast<int>(node.op));
  boost::hash_combine(hash, node.index);
  boost::hash_combine(hash, bits(node));
  for (auto [entry, last] = by_hash_.equal_range(hash); entry != last; ++entry) {
    const Node& other = nodes_[entry->second];
    if (other.op == node.op && other.type == node.type && other.index == node.index &&
        bits(other) == bits(node) && other.error == node.error && other.operands == node.operands) {
      return entry->second;
    }
  }
  const auto id = static_cast<ExprId>(nodes_.size());
  REL_ASSERT(std::all_of(node.operands.begin(), node.operands.end(),
                         [&](ExprId operand) { return operand >= 0 && operand < id; }));
  nodes_.push_back(std::move(node));
  by_hash_.emplace(hash, id);
  return id;
}

void Expressions::visit(ExprId root, std::uint8_t what, const std::function<void(ExprId)>& visitor) const {
  if (!reads(root, what)) return;
  std::unordered_set<ExprId> seen{root};
  std::vector<ExprId> pending{root};
  while (!pending.empty()) {
    const ExprId id = pending.back();
    pending.pop_back();
    visitor(id);
    for (const ExprId operand : nodes_[id].operands) {
      if (reads(operand, what) && seen.insert(operand).second) pending.push_back(operand);
    }
  }
}

bool Expressions::reads_flow(ExprId root, std::uint8_t what) const {
  bool is_found = false;
  visit(root, reads_time, [&](ExprId id) {
    const auto is_flowing = [&](ExprId operand) { return flows(operand); };
    is_found |= reads(id, what) && (flows(id) || std::ranges::any_of(nodes_[id].operands, is_flowing));
  });
  return is_found;
}

std::vector<int> Expressions::leaves(ExprId root, Op op) const {
  std::vector<int> found;
  visit(root, read_by(op), [&](ExprId id) {
    if (nodes_[id].op == op) found.push_back(nodes_[id].index);
  });
  std::sort(found.begin(), found.end());
  return found;
}

}  // namespace rel::ir
