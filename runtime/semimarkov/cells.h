#pragma once

#include <array>
#include <map>

#include "laws/race.h"

/// Densities on a grid of equal cells, each held as its first Legendre moments, and the kernels that delay
/// them. Moments are carried over exactly, so that a law much narrower than a cell, or unbounded, costs no
/// accuracy.
namespace rel::semimarkov {

inline constexpr int cell_order = 4;

/// The integrals of a density times the Legendre polynomials of its cell. The first is its mass.
using Moments = std::array<double, cell_order>;
/// For each moment of a source cell, what it adds to the moments of a later cell.
using Transfer = std::array<Moments, cell_order>;

/// At a place in the cell, from 0 to 1; per cell width.
double density_at(const Moments& moments, double place);
/// From the start of the cell up to a place in it.
double mass_up_to(const Moments& moments, double place);

inline void add_scaled(Moments& sum, double factor, const Moments& term) {
  for (int m = 0; m < cell_order; ++m) sum[m] += factor * term[m];
}

/// A race on the grid. Channel 0 is the chance that it still lasts; channel 1 + i is runner i's winning.
class GridKernel {
 public:
  GridKernel(const Race& race, double width, std::size_t most_cells, double tail);

  std::size_t channels() const { return transfers_.size(); }
  /// By lag in cells, up to the last that is not 0.
  const std::vector<Transfer>& transfers(std::size_t channel) const { return transfers_[channel]; }
  /// The continuous part alone, cell by cell, for a race that starts at a place within the first cell.
  const std::vector<Moments>& response(std::size_t channel, double place);

  /// Cells integrated so far, as a measure of work.
  std::size_t cells_integrated() const { return cells_integrated_; }

 private:
  using FullMoments = std::array<double, std::size_t{2} * cell_order>;
  std::vector<std::vector<FullMoments>> integrate(double place);
  void remember(double place, const std::vector<std::vector<FullMoments>>& moments);

  const Race& race_;
  double width_;
  std::size_t cells_;
  std::size_t cells_integrated_ = 0;
  std::vector<std::vector<Transfer>> transfers_;
  std::map<std::int64_t, std::vector<std::vector<Moments>>> responses_;
};

/// Which cell a time falls in, and where in it. A time on the boundary of two is at the start of the later
/// one.
struct GridPlace {
  std::size_t cell;
  double place;
};
GridPlace locate(double time, double width);

}  // namespace rel::semimarkov
