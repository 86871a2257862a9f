#include "parts/timed_term.h"

#include <algorithm>
#include <utility>

#include "base/numbers.h"

namespace rel::parts {

using ir::Op;

TimedTerm::TimedTerm(const Instance& instance, const Partition::Term& term, const DecisionDiagram& diagram)
    : evaluator_(instance.evaluator()), ends_(diagram.values().size()) {
  for (std::size_t root = 0; root < term.timeless.size(); ++root) {
    places_[term.timeless[root]] = columns_.size();
    columns_.push_back({term.timeless[root], {}, diagram.by_root[root]});
  }
  add(term.root);
}

std::size_t TimedTerm::add(ir::ExprId id) {
  if (const auto known = places_.find(id); known != places_.end()) return known->second;
  const ir::Node& node = evaluator_.expressions[id];
  if (node.type == ir::Type::Law || (node.op == Op::Profile && (node.reads & ir::reads_state) != 0) ||
      ((node.op == Op::LawFunction || node.op == Op::External || node.is_of_network()) &&
       (node.reads & ir::reads_state) != 0))
    throw NotApplicable("the measured value ties the time to the state in a way that has no method");
  Column column{id, {}, std::vector<double>(ends_)};
  if ((node.reads & ir::reads_state) != 0) {
    for (const ir::ExprId operand : node.operands) column.operands.push_back(add(operand));
  } else if ((node.reads & ir::reads_time) != 0) {
    of_time_alone_.push_back(columns_.size());
  } else {
    std::ranges::fill(column.values, value_at(id, 0));
  }
  columns_.push_back(std::move(column));
  return places_[id] = columns_.size() - 1;
}

// A fault travels as NaN, and counts only if it reaches the result.
double TimedTerm::value_at(ir::ExprId id, double time) {
  evaluator_.time = time;
  const double value = evaluator_.value(id);
  return std::exchange(evaluator_.fault, ir::Fault::None) == ir::Fault::None ? value : not_a_number;
}

void TimedTerm::add_key(double time, std::vector<double>& key) {
  for (const std::size_t place : of_time_alone_) {
    const double value = value_at(columns_[place].id, time);
    key.insert(key.end(), {std::isnan(value) ? 1.0 : 0.0, std::isnan(value) ? 0 : value});
  }
}

void TimedTerm::work_out(Column& column) {
  const ir::Node& node = evaluator_.expressions[column.id];
  double* result = column.values.data();
  const double* left = columns_[column.operands[0]].values.data();
  const auto fold = [&](const auto& operation) {
    for (std::size_t next = std::min<std::size_t>(1, column.operands.size() - 1);
         next < column.operands.size(); ++next) {
      const double* right = columns_[column.operands[next]].values.data();
      for (std::size_t end = 0; end < ends_; ++end) result[end] = operation(left[end], right[end]);
      left = result;
    }
  };
  const auto unless_faulty = [](double a, double b, double value) {
    return std::isunordered(a, b) ? not_a_number : value;
  };
  if (column.operands.size() == 1 && node.op == Op::Sum) {
    std::copy_n(left, ends_, result);
    return;
  }
  switch (node.op) {
    case Op::If:
      for (std::size_t end = 0; end < ends_; ++end)
        result[end] =
            unless_faulty(left[end], 0, columns_[column.operands[left[end] != 0 ? 1 : 2]].values[end]);
      return;
    case Op::All: return fold([](double a, double b) { return a == 1 ? b : a; });
    case Op::Any: return fold([](double a, double b) { return a == 0 ? b : a; });
    case Op::Sum: return fold([](double a, double b) { return a + b; });
    case Op::Multiply: return fold([](double a, double b) { return a * b; });
    case Op::Max: return fold([&](double a, double b) { return unless_faulty(a, b, std::max(a, b)); });
    case Op::Less: return fold([&](double a, double b) { return unless_faulty(a, b, a < b ? 1 : 0); });
    default:
      return fold([&](double a, double b) {
        ir::Fault fault = ir::Fault::None;
        const double value = ir::apply(node, a, b, fault);
        return fault == ir::Fault::None ? unless_faulty(a, b, value) : not_a_number;
      });
  }
}

const std::vector<double>& TimedTerm::values(double time) {
  for (const std::size_t place : of_time_alone_)
    std::ranges::fill(columns_[place].values, value_at(columns_[place].id, time));
  for (Column& column : columns_) {
    if (!column.operands.empty()) work_out(column);
  }
  const std::vector<double>& result = columns_.back().values;
  if (!std::ranges::all_of(result, [](double value) { return std::isfinite(value); }))
    throw NotApplicable(
        "the measured value has a fault at some time, in some combination of its parts' states");
  return result;
}

}  // namespace rel::parts
