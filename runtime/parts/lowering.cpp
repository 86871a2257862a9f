#include "parts/lowering.h"

#include <map>
#include <span>
#include <unordered_map>

#include "base/numbers.h"

namespace rel::parts {
namespace {

using diagrams::Circuit;
using diagrams::Literal;
using ir::Op;

std::vector<std::size_t> arities_of(const std::vector<const Input*>& inputs) {
  std::vector<std::size_t> arities;
  for (const Input* input : inputs) arities.push_back(input->macrostates.size());
  return arities;
}

/// The rest of a node is not needed, and would not outlive the model.
diagrams::Operation operation_of(const ir::Node& node) {
  return [bare = ir::Node{.op = node.op, .type = node.type, .index = node.index}](double a, double b) {
    ir::Fault fault = ir::Fault::None;
    const double result = std::isunordered(a, b) ? not_a_number : ir::apply(bare, a, b, fault);
    return fault == ir::Fault::None ? result : not_a_number;
  };
}

class Translation {
 public:
  Translation(const Instance& instance, const std::vector<const Input*>& inputs, std::optional<double> time,
              Lowered& lowered)
      : instance_(instance),
        expressions_(instance.model().expressions),
        time_(time),
        circuit_(lowered.circuit),
        key_(lowered.key) {
    for (std::size_t input = 0; input < inputs.size(); ++input) {
      const auto& [leaves, macrostates] = *inputs[input];
      key_.insert(key_.end(), {static_cast<double>(leaves.size()), static_cast<double>(macrostates.size())});
      for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
        std::vector<double> values;
        for (const std::vector<double>& macrostate : macrostates) values.push_back(macrostate[leaf]);
        key_.push_back(leaves[leaf]);
        key_.insert(key_.end(), values.begin(), values.end());
        known_[leaves[leaf]] = {circuit_.table(input, std::move(values))};
      }
    }
  }

  struct Piece {
    Literal literal;
    bool may_fault = false;
  };

  Piece piece(ir::ExprId id) {
    if (const auto known = known_.find(id); known != known_.end()) return known->second;
    const bool varies =
        expressions_.reads(id, ir::reads_state) || (!time_ && expressions_.reads(id, ir::reads_time));
    const Piece made = varies ? gate_for(expressions_[id]) : constant(id);
    return known_[id] = made;
  }

 private:
  Piece constant(ir::ExprId id) {
    if (expressions_[id].type == ir::Type::Law) throw NotApplicable(unsupported);
    ir::Evaluator evaluator = instance_.evaluator();
    evaluator.time = time_.value_or(0);
    const double value = evaluator.value(id);
    const double number = key_.emplace_back(evaluator.fault == ir::Fault::None ? value : not_a_number);
    return {circuit_.constant(number), std::isnan(number)};
  }

  std::optional<double> value_of(Literal literal) const {
    const diagrams::Gate& gate = circuit_.gate(literal);
    if (gate.kind != diagrams::Gate::Kind::Constant || std::isnan(gate.values[0])) return std::nullopt;
    return literal == Circuit::yes ? 1 : gate.values[0];
  }

  bool are_conditions(const std::vector<Literal>& literals) const {
    return std::ranges::all_of(literals, [&](Literal literal) { return circuit_.is_condition(literal); });
  }

  Piece gate_for(const ir::Node& node) {
    if (node.operands.empty() || node.op == Op::LawFunction || node.op == Op::External ||
        node.op == Op::Profile || node.op == Op::Level || node.type == ir::Type::Law)
      throw NotApplicable(unsupported);
    std::vector<Literal> operands;
    bool may_fault = false;
    for (const ir::ExprId id : node.operands) {
      const Piece operand = piece(id);
      operands.push_back(operand.literal);
      may_fault |= operand.may_fault;
    }
    if (const std::optional<Literal> logic = logic_for(node, operands)) return {*logic, may_fault};
    const bool divides_safely = node.op == Op::Divide && value_of(operands[1]).value_or(0) != 0;
    may_fault |= (node.op == Op::Divide && !divides_safely) || node.op == Op::Mod || node.op == Op::Power ||
                 node.op == Op::Math;
    switch (node.op) {
      case Op::Sum: return {circuit_.sum(std::move(operands)), may_fault};
      case Op::Flow: return {circuit_.flow(expressions_.networks[node.index], operands), may_fault};
      case Op::Connected:
        for (Literal& operand : operands) {
          if (!circuit_.is_condition(operand))
            operand = circuit_.apply([](double a, double /*b*/) { return a; }, {operand}, true, {1});
        }
        return {circuit_.connected(expressions_.networks[node.index], operands)};
      case Op::All:
      case Op::Any: return {in_turn(node.op == Op::Any, operands), true};
      case Op::If: return {faulty_choice(operands), true};
      default:
        return {circuit_.apply(operation_of(node), operands, node.type == ir::Type::Bool && !may_fault,
                               slopes_of(node.op, operands)),
                may_fault};
    }
  }

  std::array<int, 2> slopes_of(Op op, const std::vector<Literal>& operands) const {
    const auto sign_of = [&](Literal factor) {
      const double value = value_of(factor).value_or(0);
      return (value > 0 ? 1 : 0) - (value < 0 ? 1 : 0);
    };
    switch (op) {
      case Op::Min:
      case Op::Max: return {1, 1};
      case Op::Negate:
      case Op::Less:
      case Op::LessEqual: return {-1, 1};
      case Op::Multiply: return {sign_of(operands[1]), sign_of(operands[0])};
      case Op::Divide: return {sign_of(operands[1]), 0};
      default: return {};
    }
  }

  /// Gates that take conditions, which have no faults and so may come in any order.
  std::optional<Literal> logic_for(const ir::Node& node, const std::vector<Literal>& operands) {
    if (node.op == Op::If && circuit_.is_condition(operands[0]))
      return circuit_.choice(operands[0], operands[1], operands[2]);
    const bool compares = node.op >= Op::Equal && node.op <= Op::LessEqual;
    if (!are_conditions(operands))
      return compares ? threshold(node.op, operands[0], operands[1]) : std::nullopt;
    const Literal a = operands.front();
    const Literal b = operands.back();
    switch (node.op) {
      case Op::Not: return Circuit::negated(a);
      case Op::Multiply:
      case Op::Min:
      case Op::All: return circuit_.all(operands);
      case Op::Max:
      case Op::Any: return circuit_.any(operands);
      case Op::Equal: return circuit_.choice(a, b, Circuit::negated(b));
      case Op::NotEqual: return circuit_.choice(a, Circuit::negated(b), b);
      case Op::Less: return circuit_.all({Circuit::negated(a), b});
      case Op::LessEqual: return circuit_.any({Circuit::negated(a), b});
      case Op::Connected: return circuit_.connected(expressions_.networks[node.index], operands);
      default: return std::nullopt;
    }
  }

  /// A count that is compared with a constant.
  std::optional<Literal> threshold(Op op, Literal left, Literal right) {
    const bool counts_left = value_of(right).has_value();
    const std::optional<double> limit = value_of(counts_left ? right : left);
    const diagrams::Gate sum = circuit_.gate(counts_left ? left : right);
    if (!limit || sum.kind != diagrams::Gate::Kind::Sum || !are_conditions(sum.operands)) return std::nullopt;
    const double bound = std::clamp(*limit, -1.0, static_cast<double>(sum.operands.size()) + 1);
    const Literal reaches = circuit_.at_least(std::llround(std::ceil(bound)), sum.operands);
    const Literal exceeds = circuit_.at_least(std::llround(std::floor(bound)) + 1, sum.operands);
    if (op == Op::Less) return counts_left ? Circuit::negated(reaches) : exceeds;
    if (op == Op::LessEqual) return counts_left ? Circuit::negated(exceeds) : reaches;
    const Literal equals = circuit_.all({reaches, Circuit::negated(exceeds)});
    return op == Op::Equal ? equals : Circuit::negated(equals);
  }

  /// A fault counts only if no operand before it has decided.
  Literal in_turn(bool is_any, std::span<const Literal> operands) {
    if (operands.size() == 1) return operands[0];
    const Literal first = in_turn(is_any, operands.first(operands.size() / 2));
    const Literal second = in_turn(is_any, operands.subspan(operands.size() / 2));
    return circuit_.apply([is_any](double a, double b) { return a == (is_any ? 0 : 1) ? b : a; },
                          {first, second}, false);
  }

  Literal faulty_choice(const std::vector<Literal>& operands) {
    const Literal holds =
        circuit_.apply([](double a, double /*b*/) { return a == 1 ? 1 : 0; }, {operands[0]}, true);
    return circuit_.apply([](double a, double b) { return std::isnan(a) ? a : b; },
                          {operands[0], circuit_.choice(holds, operands[1], operands[2])}, false);
  }

  static constexpr const char* unsupported =
      "the measured value ties its parts together by a function that has no diagram";

  const Instance& instance_;
  const ir::Expressions& expressions_;
  std::optional<double> time_;
  Circuit& circuit_;
  std::vector<double>& key_;
  std::unordered_map<ir::ExprId, Piece> known_;
};

}  // namespace

Lowered::Lowered(const Instance& instance, const std::vector<ir::ExprId>& roots,
                 const std::vector<const Input*>& inputs, std::optional<double> time)
    : circuit(arities_of(inputs)),
      key(roots.begin(), roots.end()),
      roots_(roots.size()),
      pairs_(std::make_shared<std::vector<std::array<double, 2>>>()) {
  key.push_back(ir::no_expr);
  Translation translation(instance, inputs, time, *this);
  using Bits = std::array<std::uint64_t, 2>;
  const auto pair_up = [pairs = pairs_, numbers = std::make_shared<std::map<Bits, std::size_t>>()](double a,
                                                                                                   double b) {
    const auto [known, is_new] = numbers->try_emplace(std::bit_cast<Bits>(std::array{a, b}), pairs->size());
    if (is_new) pairs->push_back({a, b});
    return static_cast<double>(known->second);
  };
  for (const ir::ExprId& root : roots) {
    const Literal next = translation.piece(root).literal;
    circuit.root = &root == roots.data() ? next : circuit.apply(pair_up, {circuit.root, next}, false);
  }
}

std::vector<double> Lowered::values_at(double end) const {
  std::vector<double> values(roots_, end);
  for (std::size_t root = roots_; root-- > 1;) {
    const auto [earlier, own] = (*pairs_)[static_cast<std::size_t>(values[0])];
    values[0] = earlier;
    values[root] = own;
  }
  return values;
}

}  // namespace rel::parts
