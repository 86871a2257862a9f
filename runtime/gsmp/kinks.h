#pragma once

// Where the future, as a function of a frame's coordinates, is not smooth. A kink is born where two things
// that can end the wait change places: a deadline, an edge of a density, or the crossing of a kink of the
// next frame. So kinks are carried back along the steps until no new one appears, as the breakpoints of a
// delay differential equation are. A fixed delay passes a kink on as it is, and a continuous one makes it one
// order smoother.

#include "gsmp/frames.h"

namespace rel::gsmp {

struct Kink {
  double at;
  /// The lowest derivative that may jump.
  int order;
  /// The width over which narrow laws have spread it.
  double blur = 0;
};

class Kinks {
 public:
  Kinks(const Frames& frames, const Control& control);

  /// The sharpest first.
  const std::vector<Kink>& on(FrameId frame, int axis) const { return kinks_[frame][axis]; }
  /// Some run obliquely, or are too many, for panels to follow. Answers then converge slowly and unevenly.
  bool is_rough() const { return is_rough_; }

 private:
  struct Line;

  std::vector<Line> own_lines(const Frame& frame) const;
  std::vector<Line> lines_ahead(const Frame& frame) const;
  bool update(FrameId id);
  bool add(FrameId id, const Line& line, const Form& wait);

  const Frames& frames_;
  std::vector<std::vector<std::vector<Kink>>> kinks_;
  std::vector<std::vector<double>> extents_;
  bool is_rough_ = false;
};

}  // namespace rel::gsmp
