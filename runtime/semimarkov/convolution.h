#pragma once

#include <complex>

#include "semimarkov/cells.h"

namespace rel::semimarkov {

/// Convolves a sequence with a kernel's transfers while the sequence is still being found. Recent cells are
/// summed directly, and older ones a block at a time by Fourier transform.
class RunningConvolution {
 public:
  explicit RunningConvolution(const std::vector<Transfer>& transfers);

  /// What all earlier cells of `source` add to this one. Cells must be asked for in order.
  Moments from_earlier(const std::vector<Moments>& source, std::size_t cell);
  /// For each cell, in products of a transfer and moments.
  double cost() const;

 private:
  /// By moment, then by frequency.
  using Spectrum = std::array<std::vector<std::complex<double>>, cell_order>;

  void start_block(const std::vector<Moments>& source, std::size_t first_cell);

  const std::vector<Transfer>& transfers_;
  /// The lags that are summed directly, of those that are not 0.
  std::vector<std::size_t> near_lags_;
  std::size_t block_ = 0;
  /// For each block of lags but the first: by the source's moment.
  std::vector<std::array<Spectrum, cell_order>> kernel_spectra_;
  std::vector<Spectrum> source_spectra_;
  /// What older blocks add to this block, and to the next.
  std::vector<Moments> ahead_;
};

inline Moments transferred(const Transfer& transfer, const Moments& source) {
  Moments result{};
  for (int m = 0; m < cell_order; ++m) add_scaled(result, source[m], transfer[m]);
  return result;
}

}  // namespace rel::semimarkov
