#pragma once

// The expected number of visits to each site. Cells are taken by their communicating classes, upstream first,
// as in ctmc/long_run.h. A class is solved by GMRES on Gauss-Seidel sweeps. One that is seldom left is closed
// by leading its exits back in, so that no small difference from 1 is ever formed. Each frame's residual is
// measured against its own visits, and the frames' shares are corrected by elimination on the flows between
// them (aggregation), so rare frames and rare changes keep their digits.

#include "gsmp/kernel.h"

namespace rel::gsmp {

class Visits {
 public:
  enum class Span { OneLap, AllLaps };

  /// `target` is for the relative residuals.
  Visits(const Kernel& kernel, double target, Budget& budget, Span span = Span::AllLaps);

  /// The cells of each class that is never left.
  const std::vector<std::vector<NodeId>>& closed_classes() const { return closed_; }
  /// The largest relative residual so far.
  double residual() const { return residual_; }

  /// From what enters each site. A closed class keeps what enters it. Within one lap, what starts another
  /// goes to `next_lap`.
  std::vector<double> from(std::vector<double> entering, std::vector<double>* next_lap = nullptr);
  /// The transform of the same from the start, at one of the exponents of `rows`. Threads may ask at once.
  std::vector<std::complex<double>> transform(const std::vector<Rows>& rows, int index, int lanes) const;
  /// In proportion, for the long run in one of `closed_classes`, and 0 elsewhere.
  std::vector<double> within(const std::vector<NodeId>& cells);

 private:
  const Kernel& kernel_;
  double target_;
  Budget& budget_;
  Span span_;
  /// Upstream first, without the closed ones.
  std::vector<std::vector<NodeId>> open_;
  std::vector<std::vector<NodeId>> closed_;
  double residual_ = 0;
};

}  // namespace rel::gsmp
