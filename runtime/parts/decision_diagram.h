#pragma once

#include <list>
#include <mutex>

#include "diagrams/diagram.h"
#include "parts/lowering.h"

namespace rel::parts {

/// The diagram of some expressions. Its ends are the combinations of values that they can have.
struct DecisionDiagram : diagrams::Diagram {
  DecisionDiagram(const Lowered& lowered, Use use, const diagrams::Budget& budget);

  /// By expression and end. NaN stands for a fault.
  std::vector<std::vector<double>> by_root;
};

/// The diagrams of one compiled model. They do not depend on the chances, so all measures of one subject, and
/// all points of a study, share one. Threads may share it.
class DiagramCache {
 public:
  /// Throws `diagrams::TooLarge`, and remembers that too.
  std::shared_ptr<const DecisionDiagram> find(Lowered lowered, DecisionDiagram::Use use,
                                              const diagrams::Budget& budget);

 private:
  struct Entry {
    std::vector<double> key;
    /// Null if it is too large.
    std::shared_ptr<const DecisionDiagram> diagram;
  };

  void trim(const diagrams::Budget& budget);

  std::mutex mutex_;
  /// The latest first.
  std::list<Entry> entries_;
};

}  // namespace rel::parts
