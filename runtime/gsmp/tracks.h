#pragma once

// Coordinates that must share one axis. Those of like parts must, to change places. So must one that is
// handed round a quick cycle of frames many times in its life: if it were interpolated anew at each step, the
// errors of that would add up to more than its ageing.

#include "gsmp/frames.h"

namespace rel::gsmp {

class Tracks {
 public:
  /// A frame and one of its coordinates.
  using Place = std::pair<FrameId, int>;

  /// Frames of different dimensions are joined only if neither is above `mixed_dimensions`.
  Tracks(const Frames& frames, int mixed_dimensions);

  /// Each begins with one in a frame of its highest dimension.
  const std::vector<std::vector<Place>>& all() const { return tracks_; }
  std::size_t of(FrameId frame, int axis) const { return numbers_[firsts_[frame] + axis]; }
  /// Whether it is handed round a quick cycle.
  bool creeps(std::size_t track) const { return creeps_[track]; }

 private:
  std::vector<NodeId> firsts_;
  std::vector<NodeId> numbers_;
  std::vector<bool> creeps_;
  std::vector<std::vector<Place>> tracks_;
};

}  // namespace rel::gsmp
