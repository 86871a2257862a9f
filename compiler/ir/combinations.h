#pragma once

// Which values some conditions can have together, found by trying every value of the variables that they
// read. The transitions are not followed, so a combination that is found may still be out of reach.

#include "ir/evaluator.h"
#include "ir/model.h"

namespace rel::ir {

/// The sets of two or more conditions that are tied by reading one variable or level, as places in the list.
std::vector<std::vector<std::size_t>> sharing_variables(const Model& model,
                                                        const std::vector<ExprId>& conditions);

class Combinations {
 public:
  /// The evaluator gives the parameters and the time.
  Combinations(const Model& model, const Evaluator& evaluator);

  /// The conditions' values in each state of their variables, in an order that depends only on those. Nothing
  /// if there are more than `most` states, a condition has a fault, or it reads a level as a number.
  std::optional<std::vector<std::vector<bool>>> of(const std::vector<ExprId>& conditions, std::size_t most);

 private:
  /// A variable, or the marks of one level.
  struct Axis {
    std::size_t size;
    std::function<void(std::size_t)> set;
  };

  Axis axis_of_variable(int index);
  Axis axis_of_level(const Level& level, const std::vector<int>& read);

  const Model& model_;
  Evaluator evaluator_;
  std::vector<std::int32_t> state_;
  /// By machine: the states that it may start in or move to.
  std::vector<std::vector<int>> entered_;
};

}  // namespace rel::ir
