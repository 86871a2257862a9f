#pragma once

#include <optional>

#include "core/effort.h"
#include "core/sparse_rows.h"
#include "ctmc/matrix_powers.h"

namespace rel::ctmc {

/// Moves a distribution on in time: by uniformisation, or by squaring where that is cheaper.
class Propagator {
 public:
  Propagator(const SparseRows& rates, const Effort& effort);

  /// Adds to `occupancy`, if given, the expected time in each state. Errors are added to `accuracy`,
  /// whose absolute part is a share of the probability.
  void advance(std::vector<double>& distribution, double time, std::vector<double>* occupancy,
               Accuracy& accuracy);

  /// The rate of leaving the shortest-lived state.
  double fastest_rate() const { return fastest_; }

 private:
  void step(const std::vector<double>& from, std::vector<double>& to) const;
  void uniformise(std::vector<double>& distribution, double jumps, std::vector<double>* occupancy,
                  double tail, Accuracy& accuracy) const;
  bool prefers_squaring(double jumps);
  void square(std::vector<double>& distribution, double jumps, std::vector<double>* occupancy,
              Accuracy& accuracy);
  bool extrapolate(std::vector<double>& distribution, double jumps, std::vector<double>* occupancy,
                   Accuracy& accuracy) const;

  Effort effort_;
  /// The chances of one jump at the uniform rate, by target; those of leaving and of staying are apart.
  SparseRows incoming_;
  std::vector<double> leaving_;
  std::vector<double> staying_;
  double fastest_ = 0;
  double uniform_rate_ = 0;
  std::optional<MatrixPowers> powers_;
  Accuracy base_accuracy_;
  double work_done_ = 0;
};

}  // namespace rel::ctmc
