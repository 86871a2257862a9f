#include "gsmp/tracks.h"

namespace rel::gsmp {
namespace {

std::vector<std::tuple<int, double, double>> clocks_on(const Frame& frame, int axis) {
  constexpr int digits = 9;
  std::vector<std::tuple<int, double, double>> clocks;
  for (const Frame::Clock& clock : frame.clocks) {
    if (clock.axis == axis)
      clocks.emplace_back(clock.delay, rounded_to_digits(clock.offset, digits),
                          rounded_to_digits(clock.scale, digits));
  }
  std::ranges::sort(clocks);
  return clocks;
}

/// The longest wait that moves the coordinate by only a little of its range.
double quick_wait(const Frames& frames, const Frame& frame, int axis) {
  constexpr double far_hazard = 12;
  constexpr double many_steps = 30;
  const Frame::Clock& clock = *std::ranges::find(frame.clocks, axis, &Frame::Clock::axis);
  return frames.extent(frame, axis, far_hazard) * clock.scale / clock.speed / many_steps;
}

}  // namespace

Tracks::Tracks(const Frames& frames, int mixed_dimensions) {
  std::vector<Place> places;
  for (FrameId id = 0; id < frames.size(); ++id) {
    firsts_.push_back(static_cast<NodeId>(places.size()));
    for (int axis = 0; axis < frames[id].dimension; ++axis) places.emplace_back(id, axis);
  }
  // Twins are joined with no weight.
  SparseRows handed_on;
  for (const auto& [id, axis] : places) {
    const Frame& frame = frames[id];
    for (const std::vector<int>& twins : frame.twins) {
      for (const int twin : std::ranges::count(twins, axis) > 0 ? twins : std::vector<int>())
        handed_on.add(firsts_[id] + twin, 0);
    }
    const double quick = quick_wait(frames, frame, axis);
    for (const Frame::Way& way : frame.ways) {
      for (const Frame::Step& step : way.steps) {
        if (frames.usual_wait(frame, way) > quick * (way.clock < 0 ? step.chance : 1)) continue;
        const Frame& next = frames[step.target];
        if (next.dimension != frame.dimension && std::max(next.dimension, frame.dimension) > mixed_dimensions)
          continue;
        for (int ahead = 0; ahead < next.dimension; ++ahead) {
          const std::vector<double>& slopes = step.coordinates[ahead].slopes;
          if (axis < std::ssize(slopes) && slopes[axis] > 0 &&
              clocks_on(frame, axis) == clocks_on(next, ahead))
            handed_on.add(firsts_[step.target] + ahead, 1);
        }
      }
    }
    handed_on.end_row();
  }
  const Components cycles(handed_on);
  numbers_ = cycles.of;
  tracks_.resize(cycles.size());
  creeps_.resize(cycles.size());
  for (std::size_t index = 0; index < places.size(); ++index) {
    tracks_[numbers_[index]].push_back(places[index]);
    handed_on.for_row(index, [&](NodeId next, double weight) {
      if (weight > 0 && numbers_[next] == numbers_[index]) creeps_[numbers_[index]] = true;
    });
  }
  for (std::vector<Place>& track : tracks_)
    std::ranges::stable_sort(track, std::greater(),
                             [&](const Place& place) { return frames[place.first].dimension; });
}

}  // namespace rel::gsmp
