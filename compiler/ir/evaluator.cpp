#include "ir/evaluator.h"

#include <cmath>
#include <stdexcept>

#include "scoped.h"

namespace rel::ir {

double Evaluator::value(ExprId id) {
  const Node& node = expressions[id];
  if (node.logic_depth == 0 || (!gates && !node.is_tangled())) return work_out(id);
  if (!gates) {
    std::unordered_map<ExprId, double> known;
    const Scoped remembering(gates, &known);
    return work_out(id);
  }
  if (const auto known = gates->find(id); known != gates->end()) return known->second;
  const double result = work_out(id);
  return (*gates)[id] = result;
}

double Evaluator::work_out(ExprId id) {
  const Node& node = expressions[id];
  const std::vector<ExprId>& operands = node.operands;
  switch (node.op) {
    case Op::Constant: return node.value;
    case Op::Parameter: return parameters[node.index];
    case Op::Variable: return state[node.index];
    case Op::Time: return time;
    case Op::Level: return levels[node.index].at(time);
    case Op::Profile: return value(operands[1 + place_in_profile(value(operands[0]), operands.size() - 1)]);
    case Op::If: return value(operands[value(operands[0]) != 0 ? 1 : 2]);
    case Op::All:
    case Op::Any:
      for (const ExprId operand : operands) {
        if ((value(operand) != 0) == (node.op == Op::Any)) return node.op == Op::Any;
      }
      return node.op == Op::All;
    case Op::Sum: {
      double sum = 0;
      for (const ExprId operand : operands) sum = apply(node, sum, value(operand), fault);
      return sum;
    }
    case Op::LawFunction: {
      const std::vector<double> encoding = law(operands[0]);
      const double result = host.law_function(node.index, encoding.data(), value(operands[1]));
      if (std::isnan(result) && fault == Fault::None) fault = Fault::InvalidLaw;
      return result;
    }
    case Op::External: {
      std::vector<double> arguments;
      for (const ExprId operand : operands) arguments.push_back(value(operand));
      const double result = call_external(&expressions.externals[node.index], arguments.data());
      if (std::isnan(result) && fault == Fault::None) fault = Fault::NotANumber;
      return result;
    }
    case Op::Connected:
    case Op::Flow: {
      std::vector<double> values;
      for (const ExprId operand : operands) values.push_back(value(operand));
      return apply(node, expressions.networks[node.index], values, fault);
    }
    case Op::Measure:
    case Op::Query:
    case Op::Law: throw std::logic_error("this expression has no scalar value");
    default: {
      const double a = value(operands[0]);
      const double b = operands.size() > 1 ? value(operands[1]) : 0;
      return apply(node, a, b, fault);
    }
  }
}

// Its first operand is the floor of a quotient by the step.
double Evaluator::period_of_profile(ExprId id) {
  const std::vector<ExprId>& operands = expressions[id].operands;
  const ExprId step = expressions[expressions[operands[0]].operands[0]].operands[1];
  return static_cast<double>(operands.size() - 1) * value(step);
}

std::vector<double> Evaluator::law(ExprId id) {
  std::vector<double> encoding(expressions[id].law_size);
  write_law(id, encoding.data(), expressions[id].law_size);
  return encoding;
}

void Evaluator::write_law(ExprId id, double* encoding, int size) {
  const Node& node = expressions[id];
  if (node.op == Op::If)
    return write_law(node.operands[value(node.operands[0]) != 0 ? 1 : 2], encoding, size);
  encoding[0] = node.index;
  encoding[1] = size;
  encoding += law_header_size;
  for (const ExprId operand : node.operands) {
    if (expressions[operand].type == Type::Law) {
      write_law(operand, encoding, expressions[operand].law_size);
    } else {
      *encoding = value(operand);
    }
    encoding += expressions[operand].law_size;
  }
}

}  // namespace rel::ir
