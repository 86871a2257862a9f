#pragma once

// The expected number of visits to each site. Cells are taken by their communicating classes, upstream first,
// as in ctmc/long_run.h, so all that enters a class is known before it is solved.

#include "gsmp/cell_class.h"

namespace rel::gsmp {

class Visits {
 public:
  enum class Span : std::uint8_t { OneLap, AllLaps };

  /// `target` is for the relative residuals.
  Visits(const Kernel& kernel, double target, Budget& budget, Span span = Span::AllLaps);

  /// Those that are never left.
  const std::vector<CellClass>& closed_classes() const { return closed_; }
  /// The largest relative residual so far.
  double residual() const { return residual_; }

  /// From what enters each site. A closed class keeps what enters it. Within one lap, what starts another
  /// goes to `next_lap`.
  std::vector<double> from(std::vector<double> entering, std::vector<double>* next_lap = nullptr);
  /// The transform of the same from the start, at one of the exponents of `rows`. Threads may ask at once.
  std::vector<std::complex<double>> transform(const std::vector<Rows>& rows, int index) const;
  /// In proportion, for the long run in a closed class, and 0 elsewhere.
  std::vector<double> within(const CellClass& closed);

 private:
  const Kernel& kernel_;
  double target_;
  Budget& budget_;
  /// Upstream first.
  std::vector<CellClass> open_;
  std::vector<CellClass> closed_;
  double residual_ = epsilon;
};

}  // namespace rel::gsmp
