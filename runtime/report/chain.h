#pragma once

#include "statespace/state_graph.h"

namespace rel::report {

/// A whole model as a Markov chain, to be written out. States count from 1.
class Chain {
 public:
  /// Throws `NotApplicable` unless every rate is constant.
  Chain(const Instance& instance, std::size_t max_states, const Control& control);

  /// In Matrix Market format, with the states among the comments.
  std::string generator() const;
  /// I + Q * step, likewise. Throws `NotApplicable` if an entry would be negative.
  std::string discrete(double step) const;
  /// A LaTeX document.
  std::string kolmogorov_equations() const;

 private:
  std::string matrix_market(const std::string& title, double diagonal, double factor) const;

  const Control& control_;
  std::string time_unit_;
  std::vector<std::string> names_;
  std::vector<double> initial_;
  SparseRows rates_;
  std::vector<double> exits_;
};

std::vector<std::string> state_names(const StateGraph& graph, const Instance& instance,
                                     const Control& control);

}  // namespace rel::report
