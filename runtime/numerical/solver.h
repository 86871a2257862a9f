#pragma once

#include <map>

#include "core/answer.h"
#include "numerical/process.h"

namespace rel {

/// Finds the class of process that a model belongs to, and answers measures by its methods.
/// It keeps the graphs and solutions that later measures can share.
class NumericalSolver {
 public:
  explicit NumericalSolver(const Instance& instance) : instance_(instance) {}

  /// Throws `NotApplicable`, with the reason, when no method applies. `only` restricts the back end.
  Answer solve(const ir::Measure& measure, std::optional<ir::Backend> only, const Request& request);

  /// The graph of the whole model, if it has been explored.
  const StateGraph* whole_graph() const;

 private:
  struct Key {
    Slice slice;
    /// The measure's subject and what it avoids, where exploration stops at a first passage.
    std::array<int, 3> stop;
    bool as_semi_markov;
    auto operator<=>(const Key&) const = default;
  };
  struct Known {
    std::unique_ptr<Process> process;
    std::string refusal;
  };

  Process& process_for(const ir::Measure& measure, const Slice& slice, std::optional<ir::Backend> only, const Request& request);

  const Instance& instance_;
  std::map<Key, Known> known_;
};

}  // namespace rel
