#pragma once

// Turns visits to sites into what measures are made of: the time in each node, the firings of each of the
// graph's clocks, and the changes between nodes that last. They lie in one vector, so that it can be
// transformed and inverted as a whole.

#include "gsmp/kernel.h"
#include "process/process.h"

namespace rel::gsmp {

class Ledger {
 public:
  explicit Ledger(const Frames& frames);

  std::size_t size() const { return forgotten() + 1 + flows_.size(); }
  /// The entry for the time spent with forgotten ages.
  std::size_t forgotten() const { return graph_.size() + graph_.clocks.size(); }

  std::vector<double> read(const Kernel& kernel, const std::vector<double>& visits) const;
  /// For one of the exponents of `rows`.
  std::vector<std::complex<double>> read(const Kernel& kernel, const std::vector<Rows>& rows, int index,
                                         const std::vector<std::complex<double>>& visits) const;

  /// Those that a frame adds to.
  void visit_entries(FrameId frame, const std::function<void(std::size_t)>& visit) const;
  void add(const std::vector<double>& entries, double factor, Accrual& accrual) const;
  void visit_flows(const std::vector<double>& entries, double factor, const FlowVisitor& visit) const;

 private:
  template <class Scalar, class Yield>
  std::vector<Scalar> post(const Kernel& kernel, Yield yield_of) const;

  const StateGraph& graph_;
  std::map<std::pair<NodeId, NodeId>, NodeId> flows_;
  /// By frame: its first row of `postings_`, which has one for each of its yields.
  std::vector<std::size_t> first_rows_;
  SparseRows postings_;
};

}  // namespace rel::gsmp
