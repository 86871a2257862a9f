#pragma once

// The race of a frame's clocks from given ages, as a quadrature rule in the time waited. Its pieces end
// wherever a density, or the panel of a coordinate that follows, changes, so that each integrand is smooth.
// Every weight is a product of densities and survivals, and a tiny chance keeps its digits.
//
// Invariant: the chances of all ways at all times add up to 1.

#include "gsmp/mesh.h"

namespace rel::gsmp {

class Wait {
 public:
  /// The frame must have some way out.
  Wait(const Mesh& mesh, FrameId id);

  void start_from(std::span<const double> point);

  const std::vector<double>& times() const { return times_; }
  /// Where each piece ends among the times. A deadline is a piece of one.
  const std::vector<int>& piece_ends() const { return piece_ends_; }
  /// By time: the time spent, and then the chance of each way.
  const std::vector<double>& weights() const { return weights_; }

 private:
  /// A continuous clock that runs.
  struct Runner {
    std::size_t way;
    const Frame::Clock* clock;
    const Delay* delay;
    double age = 0;
    double survival = 1;
    std::size_t piece = 0;
  };

  struct Piece {
    double from;
    double to;
    /// As in `Delay::Piece`.
    double root = 0;
    /// For its densities.
    int points = 0;
  };

  void find_cuts(std::span<const double> point, double end);
  Piece piece_from(double from, double limit);
  int points_for(const Piece& piece, std::span<const double> point, double waiting) const;
  double add_piece(const Piece& piece, int points);
  void add_instant(double time, std::size_t way, double chance);

  const Mesh& mesh_;
  const Frame& frame_;
  int points_;
  double least_survival_;
  std::vector<Runner> runners_;
  /// The coordinates ahead that move with the time.
  std::vector<std::pair<const Form*, const Axis*>> moving_;
  std::vector<double> cuts_;
  std::vector<double> times_;
  std::vector<int> piece_ends_;
  std::vector<double> weights_;
};

}  // namespace rel::gsmp
