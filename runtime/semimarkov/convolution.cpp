#include "semimarkov/convolution.h"

#include <unsupported/Eigen/FFT>

namespace rel::semimarkov {
namespace {

using Fourier = Eigen::FFT<double>;

/// Of a block of values followed by as many zeros.
template <class ValueAt>
std::vector<std::complex<double>> spectrum_of(Fourier& fourier, std::size_t block, const ValueAt& value_at) {
  std::vector<double> values(2 * block);
  for (std::size_t i = 0; i < block; ++i) values[i] = value_at(i);
  std::vector<std::complex<double>> spectrum;
  fourier.fwd(spectrum, values);
  return spectrum;
}

}  // namespace

RunningConvolution::RunningConvolution(const std::vector<Transfer>& transfers) : transfers_(transfers) {
  constexpr std::size_t most_direct = 256;
  for (std::size_t lag = 1; lag < transfers.size(); ++lag) {
    if (transfers[lag] != Transfer{}) near_lags_.push_back(lag);
  }
  if (near_lags_.size() <= most_direct) return;
  block_ = std::bit_ceil(static_cast<std::size_t>(1.5 * std::sqrt(static_cast<double>(transfers.size()))));
  std::erase_if(near_lags_, [&](std::size_t lag) { return lag >= block_; });
  ahead_.resize(2 * block_);
  Fourier fourier({}, Fourier::HalfSpectrum);
  for (std::size_t first = block_; first < transfers.size(); first += block_) {
    auto& spectra = kernel_spectra_.emplace_back();
    for (int m = 0; m < cell_order; ++m) {
      for (int n = 0; n < cell_order; ++n) {
        spectra[m][n] = spectrum_of(fourier, block_, [&](std::size_t i) {
          return first + i < transfers.size() ? transfers[first + i][m][n] : 0;
        });
      }
    }
  }
}

double RunningConvolution::cost() const {
  return static_cast<double>(near_lags_.size() + 4 * kernel_spectra_.size() + (block_ > 0 ? 40 : 0));
}

void RunningConvolution::start_block(const std::vector<Moments>& source, std::size_t first_cell) {
  Fourier fourier({}, Fourier::HalfSpectrum);
  Spectrum& latest = source_spectra_.emplace_back();
  for (int m = 0; m < cell_order; ++m)
    latest[m] =
        spectrum_of(fourier, block_, [&](std::size_t i) { return source[first_cell - block_ + i][m]; });
  const auto middle = ahead_.begin() + static_cast<std::ptrdiff_t>(block_);
  std::fill(std::copy(middle, ahead_.end(), ahead_.begin()), ahead_.end(), Moments{});
  for (int n = 0; n < cell_order; ++n) {
    std::vector<std::complex<double>> sum(block_ + 1);
    for (std::size_t back = 0; back < std::min(kernel_spectra_.size(), source_spectra_.size()); ++back) {
      for (int m = 0; m < cell_order; ++m) {
        const auto as_array = [](auto& values) {
          return Eigen::ArrayXcd::Map(values.data(), std::ssize(values));
        };
        as_array(sum) += as_array(kernel_spectra_[back][m][n]) *
                         as_array(source_spectra_[source_spectra_.size() - 1 - back][m]);
      }
    }
    std::vector<double> values;
    fourier.inv(values, sum);
    for (std::size_t i = 0; i < values.size(); ++i) ahead_[i][n] += values[i];
  }
}

Moments RunningConvolution::from_earlier(const std::vector<Moments>& source, std::size_t cell) {
  if (block_ > 0 && cell > 0 && cell % block_ == 0) start_block(source, cell);
  Moments sum = block_ > 0 ? ahead_[cell % block_] : Moments{};
  for (const std::size_t lag : near_lags_) {
    if (lag > cell) break;
    add_scaled(sum, 1, transferred(transfers_[lag], source[cell - lag]));
  }
  return sum;
}

}  // namespace rel::semimarkov
