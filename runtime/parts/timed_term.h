#pragma once

#include <unordered_map>

#include "parts/decision_diagram.h"
#include "parts/partition.h"

namespace rel::parts {

/// A term that reads the time in steps, such as `capacity < load`. Its diagram ends in the pieces that read
/// the state alone, and this works out the rest for all ends at once, one operation at a time.
class TimedTerm {
 public:
  TimedTerm(const Instance& instance, const Partition::Term& term, const DecisionDiagram& diagram);

  /// Adds the values of the pieces that read the time alone. They decide all that `values` gives.
  void add_key(double time, std::vector<double>& key);
  /// By end, and valid until the next call. Throws `NotApplicable` at a fault.
  const std::vector<double>& values(double time);

 private:
  /// A piece of the term, after its operands.
  struct Column {
    ir::ExprId id;
    std::vector<std::size_t> operands;
    std::vector<double> values;
  };

  std::size_t add(ir::ExprId id);
  double value_at(ir::ExprId id, double time);
  void work_out(Column& column);

  ir::Evaluator evaluator_;
  std::size_t ends_;
  std::vector<Column> columns_;
  std::unordered_map<ir::ExprId, std::size_t> places_;
  std::vector<std::size_t> of_time_alone_;
};

}  // namespace rel::parts
