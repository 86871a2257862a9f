#include "gsmp/frames.h"

#include <fmt/core.h>

#include <random>

#include "invariant.h"

namespace rel::gsmp {
namespace {

constexpr double rounding = 1e-11;

bool is_close(double a, double b) {
  return std::fabs(a - b) <= rounding * std::max(std::fabs(a), std::fabs(b));
}

double leading_term(const Form& form) {
  const auto found = std::ranges::find_if(form.slopes, [](double slope) { return slope != 0; });
  return found == form.slopes.end() ? form.time : *found;
}

/// The positive factor by which `a` varies as `b` does, if there is one.
std::optional<double> proportion(const Form& a, const Form& b) {
  const double factor = leading_term(a) / leading_term(b);
  return is_positive(factor) && a.plus(-factor, b).is_constant() ? std::optional(factor) : std::nullopt;
}

}  // namespace

Form Form::plus(double factor, const Form& other) const {
  const auto add = [&](double own, double term) {
    return is_close(own, -factor * term) ? 0 : own + factor * term;
  };
  Form sum{constant + factor * other.constant, add(time, other.time), slopes};
  sum.slopes.resize(std::max(slopes.size(), other.slopes.size()));
  for (std::size_t axis = 0; axis < other.slopes.size(); ++axis)
    sum.slopes[axis] = add(sum.slopes[axis], other.slopes[axis]);
  return sum;
}

bool Form::is_constant() const { return leading_term(*this) == 0; }

Form Frame::age_of(const Clock& clock) const {
  Form age{clock.offset, clock.speed, std::vector<double>(dimension)};
  if (clock.axis >= 0) age.slopes[clock.axis] = clock.scale;
  return age;
}

Form Frame::time_until(const Clock& clock, double age) const {
  return Form{age / clock.speed, 1}.plus(-1 / clock.speed, age_of(clock));
}

bool Frames::Order::operator()(const Key& a, const Key& b) const {
  if (a.first != b.first) return a.first < b.first;
  return std::ranges::lexicographical_compare(a.second, b.second, [&](const auto& x, const auto& y) {
    if (x.delay != y.delay || x.axis != y.axis)
      return std::pair(x.delay, x.axis) < std::pair(y.delay, y.axis);
    if (!is_close(x.scale, y.scale)) return x.scale < y.scale;
    return x.offset < y.offset - tolerance;
  });
}

Frames::Frames(const ClockGraph& graph, std::optional<Laps> laps, std::size_t most_frames,
               const Control& control)
    : graph_(graph), laps_(laps), most_frames_(most_frames) {
  add_delays(graph.initial);
  for (const ClockGraph::Node& node : graph.nodes) {
    add_delays(node.rates);
    for (const ClockGraph::Held& held : node.held) add_delays(held.edges);
  }
  Passing start;
  if (laps) {
    const double length = laps->period < infinity ? laps->period : laps->first;
    start.ages.push_back({static_cast<int>(delays_.size()), {length - laps->first}});
    delays_.emplace_back(length);
  }
  paces_.resize(delays_.size());
  set_tolerance();
  for (const ClockGraph::Edge& edge : graph.initial) follow(start, edge, edge.weight, initial_);
  scout();
  for (FrameId id = 0; id < size(); ++id) {
    control.check();
    expand(id);
  }
  numbers_.clear();
}

void Frames::add_delays(const std::vector<ClockGraph::Edge>& edges) {
  for (const ClockGraph::Edge& edge : edges) {
    for (const auto& [place, law] : edge.origins) {
      if (place >= 0 || choices_.contains(law)) continue;
      const Law whole(&graph_.graph->law_encodings[law]);
      if (whole.never() > 0) choices_[law].emplace_back(-1, whole.never());
      for (auto& [delay, chance] : Delay::parts_of(whole)) {
        choices_[law].emplace_back(static_cast<int>(delays_.size()), chance);
        delays_.push_back(std::move(delay));
      }
    }
  }
}

void Frames::set_tolerance() {
  // A delay must be well above the rounding of the longest.
  constexpr double widest_ratio = 1e9;
  double shortest = infinity;
  double longest = 0;
  for (const Delay& delay : delays_) {
    if (!delay.is_fixed() || delay.length() == 0) continue;
    shortest = std::min(shortest, delay.length());
    longest = std::max(longest, delay.length());
  }
  if (longest > widest_ratio * shortest) throw NotApplicable("its fixed delays differ too much in length");
  tolerance_ = tie_tolerance * longest;
  numbers_ = decltype(numbers_)(Order{tolerance_});
}

// A short random walk, with every delay taken as exponential, turns a hopeless model away before all its
// frames are listed.
void Frames::scout() {
  constexpr int steps = 2000;
  constexpr int most_ages = 3;
  constexpr int most_crowded_steps = steps / 25;
  std::minstd_rand random;
  const auto choose = [&](const auto& choices, auto weight_of) -> const auto& {
    double total = 0;
    for (const auto& choice : choices) total += weight_of(choice);
    double left = total * static_cast<double>(random()) / std::minstd_rand::max();
    const auto found =
        std::ranges::find_if(choices, [&](const auto& one) { return (left -= weight_of(one)) < 0; });
    return found == choices.end() ? choices.back() : *found;
  };
  const Steps* next = &initial_;
  for (int step = 0, crowded = 0; step < steps; ++step) {
    const FrameId id = choose(*next, [](const Frame::Step& one) { return one.chance; }).target;
    expand(id);
    const Frame& frame = frames_[id];
    if (frame.dimension > most_ages && ++crowded > most_crowded_steps)
      throw NotApplicable(fmt::format("more than {} ages are often carried from step to step", most_ages));
    const auto pace = [&](const Frame::Way& way) { return 1 / usual_wait(frame, way); };
    next = frame.ways.empty() ? &initial_ : &choose(frame.ways, pace).steps;
  }
}

void Frames::expand(FrameId id) {
  if (is_expanded_[id]) return;
  is_expanded_[id] = true;
  Frame& frame = frames_[id];
  const ClockGraph::Node& node = graph_.nodes[frame.node];
  if (graph_.graph->stopped[frame.node] || frame.clocks.size() < node.held.size() + (laps_ ? 1 : 0)) return;
  Passing state{frame.node};
  std::vector<Frame::Way> ways;
  for (const ClockGraph::Edge& edge : node.rates) frame.rate += edge.weight;
  if (frame.rate > 0) ways.emplace_back();
  for (int place = 0; place < std::ssize(frame.clocks); ++place) {
    const Frame::Clock& clock = frame.clocks[place];
    state.ages.push_back({clock.delay, frame.age_of(clock)});
    if (clock.speed == 0) continue;
    paces_[clock.delay] = {std::min(paces_[clock.delay].slowest, clock.speed),
                           std::max(paces_[clock.delay].fastest, clock.speed)};
    Frame::Way& way = ways.emplace_back(Frame::Way{place});
    if (delay_of(clock).is_fixed()) way.deadline = frame.time_until(clock, delay_of(clock).length());
  }
  frame.ways = ways;
  std::erase_if(ways, [&](const Frame::Way& way) { return !can_be_first(frame, way); });
  for (Frame::Way& way : ways) {
    if (way.deadline) {
      Passing due = state;
      due.is_punctual = true;
      for (Age& age : due.ages) age.form = age.form.plus(age.form.time, way.deadline->plus(-1, {0, 1}));
      due.ages[way.clock].form = {delay_of(frame.clocks[way.clock]).length()};
      settle(std::move(due), way.steps);
    } else if (way.clock >= 0) {
      fire(state, way.clock, way.steps);
    } else {
      for (const ClockGraph::Edge& edge : node.rates)
        follow(state, edge, edge.weight / frame.rate, way.steps);
    }
  }
  frame.ways = std::move(ways);
}

/// Not if another clock is sure to end first. Of deadlines that tie, the first stands for all.
bool Frames::can_be_first(const Frame& frame, const Frame::Way& way) const {
  if (way.clock < 0) return true;
  const Frame::Clock& own = frame.clocks[way.clock];
  const Form earliest = frame.time_until(own, delay_of(own).least());
  return std::ranges::none_of(frame.ways, [&](const Frame::Way& other) {
    if (other.clock < 0 || other.clock == way.clock ||
        delay_of(frame.clocks[other.clock]).length() == infinity)
      return false;
    const Frame::Clock& rival = frame.clocks[other.clock];
    const Form lead = frame.time_until(rival, delay_of(rival).length()).plus(-1, earliest);
    double most = lead.constant;
    for (int axis = 0; axis < frame.dimension; ++axis)
      most += lead.slopes[axis] > 0 ? lead.slopes[axis] * extent(frame, axis, infinity) : 0;
    const double tolerance = tolerance_ / std::max(own.speed, rival.speed);
    const bool wins_tie = way.deadline && other.deadline && lead.is_constant() && other.clock > way.clock;
    return wins_tie ? most < -tolerance : most <= tolerance;
  });
}

void Frames::fire(const Passing& before, int place, Steps& steps) {
  const ClockGraph::Held& held = graph_.nodes[before.node].held[place];
  Passing state = before;
  state.firings.push_back(held.clock);
  for (const ClockGraph::Edge& edge : held.edges) follow(state, edge, edge.weight, steps);
}

void Frames::follow(const Passing& before, const ClockGraph::Edge& edge, double chance, Steps& steps) {
  constexpr int longest_cascade = 200;
  if (before.depth > longest_cascade || steps.size() > most_frames_)
    throw NotApplicable("delays of 0 can follow each other without end");
  Passing state{edge.target,     {}, before.chance * chance, before.firings, before.is_punctual,
                before.depth + 1};
  for (const ClockGraph::Origin& origin : edge.origins)
    state.ages.push_back(origin.place < 0 ? Age{-1} : before.ages[origin.place]);
  for (std::size_t place = 0; place < state.ages.size(); ++place) {
    // It would still fire, but the graph has no edges for it.
    const ClockGraph::Held& held = graph_.nodes[edge.target].held[place];
    if (held.is_enabled && held.speed == 0 && has_run_out(state.ages[place]))
      throw NotApplicable("a fixed delay can run out just as its speed falls to 0");
  }
  if (laps_) state.ages.push_back(before.ages.back());
  start_clocks(std::move(state), edge, 0, steps);
}

void Frames::start_clocks(Passing state, const ClockGraph::Edge& edge, std::size_t place, Steps& steps) {
  for (; place < edge.origins.size(); ++place) {
    if (!graph_.nodes[edge.target].held[place].is_live) {
      state.ages[place] = {-1};
    } else if (edge.origins[place].place < 0) {
      for (const auto& [delay, chance] : choices_.at(edge.origins[place].law)) {
        Passing chosen = state;
        chosen.ages[place].delay = delay;
        chosen.chance *= chance;
        start_clocks(std::move(chosen), edge, place + 1, steps);
      }
      return;
    }
  }
  settle(std::move(state), steps);
}

double Frames::speed_in(NodeId node, std::size_t place) const {
  const std::vector<ClockGraph::Held>& held = graph_.nodes[node].held;
  return place < held.size() ? held[place].speed : 1;
}

void Frames::settle(Passing state, Steps& steps) {
  const std::vector<ClockGraph::Held>& held = graph_.nodes[state.node].held;
  std::vector<std::size_t> due;
  for (std::size_t place = 0; place < state.ages.size(); ++place) {
    if (has_run_out(state.ages[place]) && speed_in(state.node, place) > 0) due.push_back(place);
  }
  if (!due.empty() && due[0] < held.size()) {
    for (const std::size_t other : due) {
      if (other < held.size() && held[other].member != held[due[0]].member) throw TiedMembers();
    }
    return fire(state, static_cast<int>(due[0]), steps);
  }
  if (graph_.graph->stopped[state.node] || (!due.empty() && laps_->period == infinity)) {
    state.ages.clear();
  } else if (!due.empty()) {
    state.ages.back().form = {};
  }
  steps.push_back(land(state));
}

// A continuous clock that outlasts tick after tick would need a frame for each. So it gets a coordinate of
// its own, unless it runs in step with a fixed delay, which bounds the number of ticks.
bool Frames::is_loose(const Passing& state, std::size_t place) const {
  const Age& age = state.ages[place];
  if (!state.is_punctual || is_fixed(age) || (age.form.is_constant() && age.form.constant == 0)) return false;
  return std::none_of(state.ages.begin(), state.ages.end() - (laps_ ? 1 : 0), [&](const Age& other) {
    if (!is_fixed(other)) return false;
    if (!age.form.is_constant()) return proportion(age.form, other.form).has_value();
    return other.form.is_constant() && is_close(age.form.constant, other.form.constant);
  });
}

Frame::Step Frames::land(const Passing& state) {
  Frame frame{state.node};
  Frame::Step step{0, state.chance, {}, state.firings};
  std::vector<bool> are_loose;
  for (std::size_t place = 0; place < state.ages.size(); ++place) {
    const auto& [delay, form] = state.ages[place];
    Frame::Clock& clock = frame.clocks.emplace_back();
    if (delay < 0) continue;
    clock = {delay, -1, form.constant, 0, speed_in(state.node, place)};
    const bool is_apart = is_loose(state, place);
    if (form.is_constant() && !is_apart) continue;
    const auto scale_on = [&](int axis) -> std::optional<double> {
      const Form& coordinate = step.coordinates[axis];
      if (are_loose[axis] != is_apart) return std::nullopt;
      if (!is_apart) return proportion(form, coordinate);
      const bool is_equal =
          is_close(form.constant, coordinate.constant) && form.plus(-1, coordinate).is_constant();
      return is_equal ? std::optional(1.0) : std::nullopt;
    };
    for (clock.axis = 0; clock.axis < frame.dimension && !scale_on(clock.axis);) ++clock.axis;
    if (clock.axis == frame.dimension) {
      ++frame.dimension;
      step.coordinates.push_back(form);
      are_loose.push_back(is_apart);
    }
    clock.scale = *scale_on(clock.axis);
    // A coordinate is 0 where the youngest of its clocks is new.
    double& origin = step.coordinates[clock.axis].constant;
    origin = std::min(origin, form.constant / clock.scale);
  }
  for (Frame::Clock& clock : frame.clocks) {
    if (clock.axis >= 0) clock.offset -= clock.scale * step.coordinates[clock.axis].constant;
    if (clock.offset <= tolerance_) clock.offset = 0;
  }
  frame.starts_lap =
      laps_ && !frame.clocks.empty() && frame.clocks.back().axis < 0 && frame.clocks.back().offset == 0;
  step.target = number(std::move(frame));
  return step;
}

FrameId Frames::number(Frame frame) {
  const auto [found, is_new] = numbers_.try_emplace({frame.node, frame.clocks}, static_cast<FrameId>(size()));
  if (!is_new) return found->second;
  if (size() == most_frames_)
    throw NotApplicable(
        fmt::format("its states and the ties between its clocks make over {} cases", most_frames_));
  if (frame.dimension > 1) find_twins(frame);
  frames_.push_back(std::move(frame));
  is_expanded_.push_back(false);
  return found->second;
}

void Frames::find_twins(Frame& frame) const {
  for (const std::vector<std::vector<int>>& members : graph_.nodes[frame.node].twins) {
    std::map<Order::Key, std::vector<int>, Order> axes(Order{tolerance_});
    for (const std::vector<int>& places : members) {
      int axis = -1;
      for (const int place : places) axis = std::max(axis, frame.clocks[place].axis);
      std::vector<Frame::Clock> clocks;
      for (const int place : places) clocks.push_back(frame.clocks[place]);
      const auto count = std::ranges::count(clocks, axis, &Frame::Clock::axis);
      if (axis < 0 || count != std::ranges::count(frame.clocks, axis, &Frame::Clock::axis)) continue;
      for (Frame::Clock& clock : clocks) clock.axis = clock.axis == axis ? -2 : clock.axis;
      axes[{0, clocks}].push_back(axis);
    }
    for (auto& [shape, alike] : axes) {
      if (alike.size() > 1) frame.twins.push_back(std::move(alike));
    }
  }
}

double Frames::usual_wait(const Frame& frame, const Frame::Way& way) const {
  return way.clock < 0 ? 1 / frame.rate
                       : delay_of(frame.clocks[way.clock]).median() / frame.clocks[way.clock].speed;
}

int Frames::most_dimensions() const { return std::ranges::max(frames_, {}, &Frame::dimension).dimension; }

SparseRows Frames::edges() const {
  SparseRows rows;
  for (const Frame& frame : frames_) {
    for (const Frame::Way& way : frame.ways) {
      for (const Frame::Step& step : way.steps) rows.add(step.target, 1);
    }
    rows.end_row();
  }
  return rows;
}

double Frames::extent(const Frame& frame, int axis, double hazard) const {
  double least = infinity;
  for (const Frame::Clock& clock : frame.clocks) {
    if (clock.axis != axis) continue;
    const Delay& delay = delay_of(clock);
    // One that is already far out in its tail still gets some room.
    const double room =
        std::max(delay.end(hazard) - clock.offset, delay.length() < infinity ? 0 : delay.spread());
    least = std::min(least, room / clock.scale);
  }
  REL_ASSERT(least < infinity);
  return least;
}

}  // namespace rel::gsmp
