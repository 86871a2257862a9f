#include "gsmp/ripple.h"

#include <numbers>
#include <queue>

namespace rel::gsmp {
namespace {

struct Round {
  double variance = 0;
  /// A clock that runs on through other steps adds nothing to the first, and all of its delay to the second.
  double least_length = 0;
  double most_length = 0;
  auto operator<=>(const Round&) const = default;
};

Round extended(const Frames& frames, const Frame& frame, const Frame::Way& way, Round round) {
  const double length = frames.usual_wait(frame, way);
  double spread = length;
  double least = length;
  if (way.clock >= 0) {
    const Frame::Clock& clock = frame.clocks[way.clock];
    spread = frames.delay_of(clock).spread() / clock.speed;
    least = clock.axis >= 0 ? 0 : std::max(length - clock.offset / clock.speed, 0.0);
  }
  return {round.variance + spread * spread, round.least_length + least, round.most_length + length};
}

std::optional<Round> steadiest_round(const Frames& frames, int transition) {
  const StateGraph& graph = *frames.graph().graph;
  const auto fires = [&](const Frame::Step& step) {
    return std::ranges::any_of(step.firings,
                               [&](auto clock) { return graph.clocks[clock].transition == transition; });
  };
  // A few firings may follow each other closely, as those of like parts do, without forming a cycle.
  constexpr int rounds = 8;
  using Reached = std::tuple<Round, int, FrameId>;
  std::priority_queue<Reached, std::vector<Reached>, std::greater<>> queue;
  for (const Frame& frame : frames) {
    for (const Frame::Way& way : frame.ways) {
      for (const Frame::Step& step : way.steps) {
        if (fires(step)) queue.emplace(Round{}, 0, step.target);
      }
    }
  }
  std::vector<bool> is_done(rounds * frames.size());
  while (!queue.empty()) {
    const auto [sum, count, id] = queue.top();
    queue.pop();
    if (count == rounds)
      return Round{sum.variance / rounds, sum.least_length / rounds, sum.most_length / rounds};
    if (is_done[rounds * id + count]) continue;
    is_done[rounds * id + count] = true;
    for (const Frame::Way& way : frames[id].ways) {
      for (const Frame::Step& step : way.steps)
        queue.emplace(extended(frames, frames[id], way, sum), count + (fires(step) ? 1 : 0), step.target);
    }
  }
  return std::nullopt;
}

}  // namespace

double shortest_ripple(const Frames& frames, double time) {
  constexpr double faded = 25;
  // By transition: the least that it takes.
  std::map<int, double> lengths;
  for (const Frame& frame : frames) {
    for (const Frame::Way& way : frame.ways) {
      if (way.clock < 0) continue;
      const Frame::Clock& clock = frame.clocks[way.clock];
      double& length =
          lengths.try_emplace(frames.graph().nodes[frame.node].held[way.clock].transition, infinity)
              .first->second;
      length = std::min(length, frames.delay_of(clock).median() / frames.pace_of(clock.delay).fastest);
    }
  }
  double shortest = infinity;
  for (const auto& [transition, length] : lengths) {
    const std::optional<Round> round = steadiest_round(frames, transition);
    if (!round) continue;
    // A swing of period P fades as exp(-2 pi^2 variance / P^2), with the variance of all rounds so far.
    const double variance = round->variance * std::max(time / round->most_length, 1.0);
    const double lasting = std::numbers::pi * std::sqrt(2 * variance / faded);
    if (lasting < round->most_length)
      shortest = std::min(shortest, std::max({lasting, round->least_length, length}));
  }
  return shortest;
}

}  // namespace rel::gsmp
