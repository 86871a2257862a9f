#pragma once

// The points at which the future of each frame is worked out. A coordinate is cut into panels, which end at
// its kinks and shrink geometrically towards them and towards a new clock's singular start (an hp mesh).
// Within a panel the future is a polynomial through the Radau points. The last of those is the panel's end,
// so that a small step leads on to the next panel, as an upwind scheme needs.
//
// Invariant: from one stage to the next every approximation gets finer, so that none can hide from a
// comparison of levels.

#include <set>

#include "gsmp/kinks.h"
#include "gsmp/tracks.h"

namespace rel::gsmp {

class Axis {
 public:
  Axis(std::vector<double> breaks, std::vector<int> points);

  const std::vector<double>& breaks() const { return breaks_; }
  int panels() const { return static_cast<int>(points_.size()); }
  int points_in(int panel) const { return points_[panel]; }
  int points() const;
  /// What lies beyond the end counts as the end.
  int panel_of(double value) const;
  double point(int panel, int index) const;
  /// The value of each of the panel's Lagrange polynomials.
  void weigh(int panel, double value, double* weights) const {
    const Panel& own = panels_[panel];
    const double at = std::clamp((value - breaks_[panel]) * own.inverse_width, 0.0, 1.0);
    const int count = points_[panel];
    double before = 1;
    for (int i = 0; i < count; before *= at - own.basis[i++].at) weights[i] = own.basis[i].factor * before;
    double after = 1;
    for (int i = count; i-- > 0; after *= at - own.basis[i].at) weights[i] *= after;
  }
  bool operator<(const Axis& other) const {
    return std::tie(breaks_, points_) < std::tie(other.breaks_, other.points_);
  }

 private:
  /// A Lagrange polynomial on 0 .. 1 is `factor` times the distances from the other points.
  struct Polynomial {
    double at;
    double factor;
  };
  struct Panel {
    const Polynomial* basis;
    double inverse_width;
  };

  static const Polynomial* basis_of(int points);

  std::vector<double> breaks_;
  std::vector<int> points_;
  std::vector<Panel> panels_;
};

/// By track, and then by the end of each stretch of that: how many points it can spare.
using Emphasis = std::map<std::size_t, std::map<double, int>>;

/// How fine a mesh is.
struct Resolution {
  /// By the dimension of a frame. Below 0 its ages are forgotten: each is set to one value, in turn a young
  /// and an old one.
  std::vector<int> stages;
  /// The highest angular frequency in time that must be resolved, and up to what time.
  double frequency = 0;
  double reach = infinity;
  const Emphasis* emphasis = nullptr;
  /// Every panel has two points.
  bool is_probe = false;

  /// The cumulative hazard up to which a wait is followed.
  double hazard() const { return std::min(28.0 + 5 * stages[0], 120.0); }
};

class Mesh {
 public:
  Mesh(const Frames& frames, const Kinks& kinks, const Tracks& tracks, Resolution resolution);

  const Frames& frames() const { return frames_; }
  const Tracks& tracks() const { return tracks_; }
  const Resolution& resolution() const { return resolution_; }
  const Axis& axis(FrameId frame, int index) const { return *axes_of_[tracks_.of(frame, index)]; }
  bool is_forgotten(FrameId frame) const { return stage_of(frames_[frame]) < 0; }
  /// Of the rule for each piece of a wait.
  int gauss_points(FrameId frame) const;

 private:
  int stage_of(const Frame& frame) const { return resolution_.stages[frame.dimension]; }

  const Frames& frames_;
  const Tracks& tracks_;
  Resolution resolution_;
  std::set<Axis> axes_;
  /// By track.
  std::vector<const Axis*> axes_of_;
};

/// The shortest and the longest time that things usually take.
struct TimeScales {
  explicit TimeScales(const Frames& frames);
  double shortest = infinity;
  double longest = 0;
};

}  // namespace rel::gsmp
