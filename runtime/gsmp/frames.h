#pragma once

// The states of a generalised semi-Markov process at its steps, in symbols. A frame is a node together with
// how the ages of its clocks hang together: each is known exactly, or is `offset + scale * x` for one of the
// frame's coordinates x. Clocks that started a known time apart share a coordinate, so a calendar, and all
// that runs in step with it, costs one at most. Ties are decided here, exactly, and so are all steps that
// take no time.
//
// Invariant: a frame lasts some time, and a coordinate that holds a fixed delay has no value with a chance of
// its own.
//
// Example. A unit is checked every 500 h, and keeps its age. It starts in {life 0, due 0}. If it fails first,
// it goes to {due x}, with x the time waited. Otherwise it comes back to {life x, due 0}.

#include <deque>
#include <map>

#include "base/control.h"
#include "gsmp/delay.h"
#include "statespace/clock_graph.h"

namespace rel::gsmp {

/// An affine function of a frame's coordinates and of the time waited in it.
struct Form {
  double constant = 0;
  double time = 0;
  std::vector<double> slopes;

  /// With no time waited.
  double at(std::span<const double> point) const {
    double value = constant;
    for (std::size_t axis = 0; axis < slopes.size(); ++axis) value += slopes[axis] * point[axis];
    return value;
  }
  /// Terms that cancel but for rounding become 0.
  Form plus(double factor, const Form& other) const;
  bool is_constant() const;
};

using FrameId = NodeId;

struct Frame {
  struct Clock {
    /// -1 for one that can never fire.
    int delay = -1;
    /// -1 if its age is `offset`.
    int axis = -1;
    double offset = 0;
    double scale = 0;
    double speed = 0;
  };
  struct Step {
    FrameId target;
    double chance;
    /// Those of the target.
    std::vector<Form> coordinates;
    /// The graph's clocks that fire on the way.
    std::vector<std::uint32_t> firings;
  };
  /// Something that can end the wait.
  struct Way {
    /// The place of a clock, or -1 for the constant rates.
    int clock = -1;
    /// For a fixed delay: the time that is left of it. Its steps do not read the time.
    std::optional<Form> deadline;
    std::vector<Step> steps;
  };

  NodeId node = 0;
  /// As the node holds them, and then the clock of the laps.
  std::vector<Clock> clocks;
  int dimension = 0;
  double rate = 0;
  /// None if it lasts for ever.
  std::vector<Way> ways;
  /// Sets of coordinates that may change places, since they are those of like parts.
  std::vector<std::vector<int>> twins;
  bool starts_lap = false;

  Form age_of(const Clock& clock) const;
  /// For a clock that runs.
  Form time_until(const Clock& clock, double age) const;
};

/// One more clock, which changes nothing and fires last of all that are due. It marks `first`, and every
/// `period` after that. With an infinite period the process stops there.
struct Laps {
  double first;
  double period;
};

class Frames {
 public:
  /// Thrown where lumped parts are due at one instant, so that their numbers may matter.
  struct TiedMembers : NotApplicable {
    TiedMembers() : NotApplicable("identical parts can be due at one instant") {}
  };
  /// The least and the greatest speed at which a delay runs.
  struct Pace {
    double slowest = infinity;
    double fastest = 0;
  };

  /// Throws `NotApplicable` past `most_frames`, or if too many ages are often carried at once.
  Frames(const ClockGraph& graph, std::optional<Laps> laps, std::size_t most_frames, const Control& control);

  const ClockGraph& graph() const { return graph_; }
  std::size_t size() const { return frames_.size(); }
  const Frame& operator[](FrameId id) const { return frames_[id]; }
  auto begin() const { return frames_.begin(); }
  auto end() const { return frames_.end(); }
  /// They have no coordinates.
  const std::vector<Frame::Step>& initial() const { return initial_; }
  const std::vector<Delay>& delays() const { return delays_; }
  const Delay& delay_of(const Frame::Clock& clock) const { return delays_[clock.delay]; }
  const Pace& pace_of(int delay) const { return paces_[delay]; }
  /// About how long a way would take by itself, from a fresh start.
  double usual_wait(const Frame& frame, const Frame::Way& way) const;
  int most_dimensions() const;
  /// Every step, with no regard to weight.
  SparseRows edges() const;
  /// Where a coordinate ends, with each continuous delay followed up to that cumulative hazard.
  double extent(const Frame& frame, int axis, double hazard) const;

 private:
  struct Age {
    int delay;
    Form form;
  };
  /// A step on its way through an instant.
  struct Passing {
    NodeId node;
    std::vector<Age> ages;
    double chance = 1;
    std::vector<std::uint32_t> firings;
    /// A fixed delay ended the wait.
    bool is_punctual = false;
    int depth = 0;
  };
  struct Order {
    double tolerance = 0;
    using Key = std::pair<NodeId, std::vector<Frame::Clock>>;
    bool operator()(const Key& a, const Key& b) const;
  };
  using Steps = std::vector<Frame::Step>;

  void add_delays(const std::vector<ClockGraph::Edge>& edges);
  void set_tolerance();
  void scout();
  void expand(FrameId id);
  bool can_be_first(const Frame& frame, const Frame::Way& way) const;
  void fire(const Passing& before, int place, Steps& steps);
  void follow(const Passing& before, const ClockGraph::Edge& edge, double chance, Steps& steps);
  void start_clocks(Passing state, const ClockGraph::Edge& edge, std::size_t place, Steps& steps);
  void settle(Passing state, Steps& steps);
  bool is_fixed(const Age& age) const { return age.delay >= 0 && delays_[age.delay].is_fixed(); }
  bool has_run_out(const Age& age) const {
    return is_fixed(age) && age.form.is_constant() &&
           age.form.constant >= delays_[age.delay].length() - tolerance_;
  }
  bool is_loose(const Passing& state, std::size_t place) const;
  Frame::Step land(const Passing& state);
  FrameId number(Frame frame);
  void find_twins(Frame& frame) const;
  double speed_in(NodeId node, std::size_t place) const;

  const ClockGraph& graph_;
  std::optional<Laps> laps_;
  std::size_t most_frames_;
  std::vector<Delay> delays_;
  std::vector<Pace> paces_;
  /// By law: its delays, each with its chance.
  std::map<int, std::vector<std::pair<int, double>>> choices_;
  /// Ages this close are the same.
  double tolerance_ = 0;
  std::deque<Frame> frames_;
  std::vector<bool> is_expanded_;
  std::map<Order::Key, FrameId, Order> numbers_;
  Steps initial_;
};

}  // namespace rel::gsmp
