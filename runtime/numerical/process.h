#pragma once

#include <memory>

#include "core/effort.h"
#include "core/estimate.h"
#include "statespace/state_graph.h"

namespace rel {

/// Expected time in each node of a graph, and expected firings of each of its clocks.
struct Accrual {
  std::vector<double> time;
  std::vector<double> firings;

  explicit Accrual(const StateGraph& graph) : time(graph.size()), firings(graph.clocks.size()) {}
};

struct LongRun {
  Accrual per_hour;
  double relative_error = 0;
  /// Whether the distribution itself has a limit, and not just its average over time.
  bool settles = true;
};

/// The first arrival in a set of nodes.
struct Passage {
  /// For each node of the set, the chance of arriving there first.
  std::vector<double> arrival;
  double never = 0;
  /// The mean time, if `never` is 0.
  double mean = 0;
  double relative_error = 0;
};

/// The distribution over a graph's nodes as time goes on.
class Trajectory {
 public:
  enum class Side { Before, After };

  virtual ~Trajectory() = default;
  /// Before or after whatever is due at that instant.
  virtual std::vector<double> at(double time, Side side) = 0;
  /// Over (from, to].
  virtual Accrual over(double from, double to) = 0;
  /// The instants in (from, to] at which the distribution jumps or bends.
  virtual std::vector<double> breaks(double /*from*/, double /*to*/) { return {}; }
  /// The shortest time in which the distribution changes much after a break.
  virtual double shortest_scale() const = 0;

  /// Covers every result so far. Its absolute part is a share of the probability.
  const Accuracy& accuracy() const { return accuracy_; }

 protected:
  void note(const Accuracy& accuracy) {
    accuracy_ = {std::max(accuracy_.relative, accuracy.relative), std::max(accuracy_.absolute, accuracy.absolute)};
  }

 private:
  Accuracy accuracy_;
};

using FlowVisitor = std::function<void(NodeId from, NodeId to, double per_hour)>;

/// A class of stochastic process on a state graph, and its numerical methods.
/// A method throws `NotApplicable` where the class has none.
class Process {
 public:
  enum class Question { LongRun, Passage, Trajectory };

  explicit Process(std::shared_ptr<const StateGraph> graph) : graph_(std::move(graph)) {}
  virtual ~Process() = default;

  const StateGraph& graph() const { return *graph_; }
  virtual ir::Backend backend() const = 0;
  virtual std::string class_name() const = 0;
  /// Whether the answers come from a grid. The error of the grid is then not in what they state, and shows only
  /// between levels of effort.
  virtual bool uses_grid(Question /*question*/) const { return false; }

  virtual const LongRun& long_run(const Effort& effort) = 0;
  /// The long-run frequency of each change between states that last.
  virtual void visit_flows(const Effort& effort, const FlowVisitor& visit);
  virtual Passage passage(const std::vector<bool>& targets, const Effort& effort) = 0;
  /// From `start` at time 0, with no way out of the `absorbing` nodes, which may be an empty list.
  virtual std::unique_ptr<Trajectory> trajectory(std::vector<double> start, const std::vector<bool>& absorbing,
                                                 double horizon, const Effort& effort) = 0;
  /// The long-run chance of being outside `down` now and for `mission` more.
  virtual Estimate operational(const std::vector<bool>& down, double mission, const Effort& effort) = 0;

 private:
  std::shared_ptr<const StateGraph> graph_;
};

/// The chance of a set of nodes.
Estimate chance_of(const std::vector<bool>& set, const std::vector<double>& distribution, const Accuracy& accuracy);

}  // namespace rel
