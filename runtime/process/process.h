#pragma once

#include <map>
#include <memory>

#include "base/effort.h"
#include "base/estimate.h"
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
  /// The probability, in all, of the nodes to which `relative_error` does not apply.
  double absolute_error = 0;

  Accuracy accuracy() const { return {relative_error, absolute_error}; }
};

/// Time in each node and firings of each clock, each counted with its weight.
struct Discounted {
  Accrual accrual;
  /// Its absolute part is in weighted hours.
  Accuracy accuracy;
};

/// The first arrival in a set of nodes.
struct Passage {
  /// For each node of the set, the chance of arriving there first.
  std::vector<double> arrival;
  double never = 0;
  /// The mean time, if `never` is 0.
  double mean = 0;
  double relative_error = 0;
  /// The chance of the histories that were not followed.
  double absolute_error = 0;
};

using FlowVisitor = std::function<void(NodeId from, NodeId to, double weight)>;

/// From `start` on, the same things fall due every `length`.
struct Cycle {
  double start = 0;
  double length = 0;
};

/// The distribution over a graph's nodes as time goes on.
class Trajectory {
 public:
  enum class Side { Before, After };

  virtual ~Trajectory() = default;
  /// Before or after whatever is due at that instant.
  virtual std::vector<double> at(double time, Side side) = 0;
  /// The same, for one of many times along a curve; a method with a grid may interpolate.
  virtual std::vector<double> sample(double time, Side side) { return at(time, side); }
  /// Over (from, to].
  virtual Accrual over(double from, double to) = 0;
  /// The instants in (from, to] at which the distribution jumps or bends.
  virtual std::vector<double> breaks(double /*from*/, double /*to*/) { return {}; }
  /// Under a calendar: the chance of each pair of nodes just before and just after an instant.
  virtual void visit_jumps(double /*time*/, const FlowVisitor& /*visit*/) {
    throw std::logic_error("this trajectory has no calendar");
  }
  /// As for a `Curve`.
  virtual std::optional<Cycle> cycle() { return std::nullopt; }
  virtual double cycle_hint() const { return 0; }
  /// It is that of a chain with constant rates, and so fits into any cycle.
  virtual bool is_homogeneous() const { return false; }
  /// The longest stretch up to a time in which a quadrature rule cannot miss an episode altogether.
  virtual double widest_panel(double /*time*/) { return infinity; }
  /// The shortest time in which the distribution changes much after a break.
  virtual double shortest_scale() const = 0;

  /// Covers the last result, and often all so far. Its absolute part is a share of the probability.
  const Accuracy& accuracy() const { return accuracy_; }

 protected:
  void note(const Accuracy& accuracy) { accuracy_ = worse_of(accuracy_, accuracy); }
  void forget_accuracy() { accuracy_ = {}; }

 private:
  Accuracy accuracy_;
};

struct EmbeddedState {
  NodeId node;
  double mean_stay;
  std::vector<Entry> next;
};

/// A class of stochastic process on a state graph, and its numerical methods.
/// A method throws `NotApplicable` where the class has none.
class Process {
 public:
  enum class Question { LongRun, Passage, Trajectory, Operational };

  explicit Process(std::shared_ptr<const StateGraph> graph) : graph_(std::move(graph)) {}
  virtual ~Process() = default;

  const StateGraph& graph() const { return *graph_; }
  const std::shared_ptr<const StateGraph>& shared_graph() const { return graph_; }
  virtual ir::Backend backend() const = 0;
  virtual std::string class_name() const = 0;
  /// What puts a model in this class.
  virtual std::string class_reason() const = 0;
  virtual std::string method(Question question) const = 0;
  /// The error of a grid is not in what the answers state.
  virtual GridKind grid(Question /*question*/, const Effort& /*effort*/) { return GridKind::None; }

  /// Why it has no method for the question, or empty.
  virtual std::string refusal(Question /*question*/) const { return ""; }

  virtual const LongRun& long_run(const Effort& effort);
  /// The long-run frequency of each change between states that last.
  virtual void visit_flows(const Effort& effort, const FlowVisitor& visit);
  /// For a distribution that keeps cycling in the long run: that cycle, as if it had always been so.
  virtual std::unique_ptr<Trajectory> limit_cycle(const Effort& effort);
  /// `targets` are the nodes at which the graph stops.
  virtual Passage passage(const std::vector<bool>& targets, const Effort& effort);
  /// From the initial states, with no way out of the `absorbing` nodes, which may be an empty list.
  virtual std::unique_ptr<Trajectory> trajectory(const std::vector<bool>& absorbing, double horizon,
                                                 const Effort& effort) = 0;
  /// The same, but kept for the next time if the effort has a horizon. The absorbing nodes must not change.
  std::shared_ptr<Trajectory> shared_trajectory(const std::vector<bool>& absorbing, double horizon,
                                                const Effort& effort);
  /// The long-run chance of being outside `down` now and for `mission` more.
  virtual Estimate operational(const std::vector<bool>& down, double mission, const Effort& effort);
  /// The expected changes between states that last, over a window of a trajectory that accrued this in it.
  virtual void visit_flows_over(Trajectory& trajectory, Window window, const Accrual& accrual,
                                const FlowVisitor& visit);
  /// One of the same class and calendar on a graph with more rates. Null if those would take it out of its
  /// class.
  virtual std::unique_ptr<Process> on(const std::shared_ptr<const StateGraph>& /*other*/) const {
    return nullptr;
  }
  /// Whether it has a way of its own to weigh each hour by `exp(-rate t)`, which is `discounted`.
  virtual bool discounts() const { return false; }
  virtual Discounted discounted(double rate, Window window, const Effort& effort);
  /// Whether a return to the initial states starts it afresh, at whatever time.
  virtual bool can_restart() const { return false; }
  /// For a process that has one, the chain embedded at the moments when it starts afresh.
  virtual std::vector<EmbeddedState> embedded_chain(const Effort& /*effort*/) { return {}; }

 protected:
  void visit_rates(const std::vector<double>& time, const FlowVisitor& visit) const;
  void visit_firings(const std::vector<double>& firings, const FlowVisitor& visit) const;

 private:
  std::shared_ptr<const StateGraph> graph_;
  std::map<std::tuple<int, double, double>, std::shared_ptr<Trajectory>> kept_;
};

/// The chance of a set of nodes.
Estimate chance_of(const std::vector<bool>& set, const std::vector<double>& distribution,
                   const Accuracy& accuracy);

}  // namespace rel
