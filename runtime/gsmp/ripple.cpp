#include "gsmp/ripple.h"

#include <numbers>
#include <queue>
#include <set>

namespace rel::gsmp {
namespace {

using Round = Ripples::Round;

/// A variable and the value that it leaves; or -1 and a transition that fires.
using Mark = std::pair<int, int>;

struct Hop {
  FrameId target;
  Round length;
  std::vector<Mark> marks;
};

std::vector<Mark> marks_of(const Frames& frames, const Frame& frame, const Frame::Step& step) {
  const StateGraph& graph = *frames.graph().graph;
  std::vector<Mark> marks;
  for (int variable = 0; variable < std::ssize(graph.fields); ++variable) {
    const int value = graph.fields[variable].get(graph.states.key(frame.node));
    if (value != graph.fields[variable].get(graph.states.key(frames[step.target].node)))
      marks.emplace_back(variable, value);
  }
  for (const std::uint32_t clock : step.firings) marks.emplace_back(-1, graph.clocks[clock].transition);
  return marks;
}

std::vector<Hop> hops_from(const Frames& frames, const Frame& frame) {
  std::vector<Hop> hops;
  for (const Frame::Way& way : frame.ways) {
    const double wait = frames.usual_wait(frame, way);
    // Rates that move other variables only interrupt the wait for these.
    std::map<int, double> shares;
    const auto moved_by = [](const Hop& hop) { return hop.marks.empty() ? -1 : hop.marks[0].first; };
    for (const Frame::Step& step : way.steps)
      shares[moved_by(hops.emplace_back(Hop{step.target, {}, marks_of(frames, frame, step)}))] += step.chance;
    for (Hop& hop : std::span(hops).last(way.steps.size())) {
      if (way.clock < 0) {
        const double own = wait / shares[moved_by(hop)];
        hop.length = {own * own, wait, own};
        continue;
      }
      const Frame::Clock& clock = frame.clocks[way.clock];
      hop.length = {std::pow(frames.delay_of(clock).spread() / clock.speed, 2),
                    clock.axis >= 0 ? 0 : std::max(wait - clock.offset / clock.speed, 0.0), wait};
    }
  }
  return hops;
}

std::optional<Round> steadiest_round(const std::vector<std::vector<Hop>>& hops, Mark mark) {
  // A few marks may follow each other closely, as those of like parts do, without forming a cycle.
  constexpr int rounds = 8;
  const auto is_marked = [&](const Hop& hop) { return std::ranges::count(hop.marks, mark) > 0; };
  using Reached = std::tuple<Round, int, FrameId>;
  std::priority_queue<Reached, std::vector<Reached>, std::greater<>> queue;
  for (const std::vector<Hop>& own : hops) {
    for (const Hop& hop : own) {
      if (is_marked(hop)) queue.emplace(Round{}, 0, hop.target);
    }
  }
  std::vector<bool> is_done(rounds * hops.size());
  // A round is at least as long as the step that marks it, even if that one is carried.
  double shortest_mark = infinity;
  while (!queue.empty()) {
    const auto [sum, count, id] = queue.top();
    queue.pop();
    if (count == rounds)
      return Round{sum.variance / rounds, std::max(sum.least_length / rounds, shortest_mark),
                   sum.most_length / rounds};
    if (is_done[rounds * id + count]) continue;
    is_done[rounds * id + count] = true;
    for (const Hop& hop : hops[id]) {
      if (is_marked(hop)) shortest_mark = std::min(shortest_mark, hop.length.most_length);
      queue.emplace(Round{sum.variance + hop.length.variance, sum.least_length + hop.length.least_length,
                          sum.most_length + hop.length.most_length},
                    count + (is_marked(hop) ? 1 : 0), hop.target);
    }
  }
  return std::nullopt;
}

}  // namespace

Ripples::Ripples(const Frames& frames, const Control& control) {
  // The values of a long ring all have the same round.
  constexpr std::size_t most_values = 16;
  std::vector<std::vector<Hop>> hops;
  std::map<int, std::set<int>> marks;
  for (const Frame& frame : frames) {
    for (const Hop& hop : hops.emplace_back(hops_from(frames, frame))) {
      for (const auto& [variable, value] : hop.marks) marks[variable].insert(value);
    }
  }
  for (const auto& [variable, values] : marks) {
    const std::size_t stride = variable < 0 ? 1 : 1 + values.size() / most_values;
    std::size_t turn = 0;
    for (const int value : values) {
      control.check();
      if (turn++ % stride != 0) continue;
      if (const std::optional<Round> round = steadiest_round(hops, {variable, value}))
        rounds_.push_back(*round);
    }
  }
}

double Ripples::shortest_period(double time) const {
  constexpr double faded = 25;
  double shortest = infinity;
  for (const Round& round : rounds_) {
    // A swing of period P fades as exp(-2 pi^2 variance / P^2), with the variance of all rounds so far.
    const double variance = round.variance * std::max(time / round.most_length, 1.0);
    const double lasting = std::numbers::pi * std::sqrt(2 * variance / faded);
    if (lasting < round.most_length) shortest = std::min(shortest, std::max(lasting, round.least_length));
  }
  return shortest;
}

}  // namespace rel::gsmp
