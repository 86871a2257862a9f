#pragma once

// What a stage keeps of its histories. They are dealt into a fixed number of batches, and only each batch's
// sums are kept, so memory does not grow. Every measure is a ratio of two such sums, and its interval comes
// from how far the batches lie from that ratio: the method of batch means, with the delta method for ratios.

#include <functional>
#include <numeric>

#include "base/statistics.h"
#include "simulation/replicator.h"

namespace rel::simulation {

/// Sums over histories, each times its weight. For a plain mean `bottom` is the weight itself.
struct Ratio {
  double top = 0;
  double bottom = 0;
  /// For a share: `bottom - top`, summed apart so that it keeps its digits.
  double rest = 0;

  Ratio operator+(const Ratio& other) const {
    return {top + other.top, bottom + other.bottom, rest + other.rest};
  }
  Ratio operator*(double factor) const { return {top * factor, bottom * factor, rest * factor}; }
};

/// One measure in one batch.
struct Tally {
  double histories = 0;
  double weight = 0;
  Ratio whole;
  /// For a deviation: the squares about the pivot.
  double squares = 0;
  /// Histories in which a passage can never end, and the weight of those cut off undecided.
  double endless = 0;
  double undecided = 0;

  /// For the long run: the first half of the window, and the later half of the warm-up. For a discounted
  /// total that is cut short, `probe` is its last quarter.
  Ratio first_half;
  Ratio probe;
  /// For a mean time to failure: the time alive and the failures before the window.
  Ratio before;
  /// The windows that end in a delay longer than the warm-up, each times the windows that it lasts.
  Ratio held;
  /// The histories that were looked at for that.
  double clocked = 0;
  /// At the start of the window: the weight in states that will be left, and the histories in no closed
  /// class.
  double passing = 0;
  double unsettled = 0;
  /// A bit for each of the first closed classes that was met.
  std::uint64_t classes = 0;

  /// With a factor of -1 it takes the other's sums away.
  void merge(const Tally& other, double factor = 1) {
    histories += factor * other.histories;
    weight += factor * other.weight;
    whole = whole + other.whole * factor;
    squares += factor * other.squares;
    endless += factor * other.endless;
    undecided += factor * other.undecided;
    first_half = first_half + other.first_half * factor;
    probe = probe + other.probe * factor;
    before = before + other.before * factor;
    held = held + other.held * factor;
    clocked += factor * other.clocked;
    passing += factor * other.passing;
    unsettled += factor * other.unsettled;
    classes |= other.classes;
  }
};

/// One measure in all batches.
class Sample {
 public:
  /// `shares` are the tops of the rows of a blame, whose bottom is the tally's.
  void add(std::size_t batch, const Tally& tally, const std::vector<double>& shares) {
    batches_.resize(std::max(batches_.size(), batch + 1));
    shares_.resize(std::max(shares_.size(), shares.size()));
    for (std::size_t row = 0; row < shares.size(); ++row) {
      shares_[row].resize(batches_.size());
      shares_[row][batch] += shares[row];
    }
    batches_[batch].merge(tally);
    total_.merge(tally);
  }
  const Tally& total() const { return total_; }
  double count() const { return total_.histories; }

  /// Of a figure that is linear in the sums and 0 for the total, as a batch's share of it.
  SampleMoments moments(const std::function<double(const Tally&)>& residual) const {
    const auto filled =
        std::ranges::count_if(batches_, [](const Tally& batch) { return batch.histories > 0; });
    SampleMoments found;
    for (const Tally& batch : batches_) {
      if (batch.histories > 0) found.add(residual(batch) * static_cast<double>(filled));
    }
    return found;
  }

  /// The rows of a blame, each with the error of its own sample and the bias of the whole.
  std::vector<Estimate> shares(const Estimate& whole) const {
    std::vector<Estimate> rows;
    for (const std::vector<double>& tops : shares_) {
      const double value = std::accumulate(tops.begin(), tops.end(), 0.0) / total_.whole.bottom;
      const SampleMoments residuals = moments([&](const Tally& batch) {
        return (tops[&batch - batches_.data()] - value * batch.whole.bottom) / total_.whole.bottom;
      });
      const bool is_sampled = whole.kind == ErrorKind::Confidence;
      // Where the whole has no spread, its error is for what no history has shown.
      const double unseen = std::max(
          whole.allowance(), residuals.highest() == residuals.lowest() && whole.bias == 0 ? whole.error : 0);
      rows.push_back({.value = value,
                      .error = unseen + (is_sampled ? residuals.half_width() : 0),
                      .kind = whole.kind,
                      .bias = is_sampled ? unseen : 0});
    }
    return rows;
  }

  /// A figure of the total, with each group of batches left out in turn.
  std::vector<double> jackknife(const std::function<double(const Tally&)>& figure) const {
    std::vector<double> values;
    for (std::size_t group = 0; group < jackknife_groups; ++group) {
      Tally rest = total_;
      for (std::size_t batch = group; batch < batches_.size(); batch += jackknife_groups)
        rest.merge(batches_[batch], -1);
      values.push_back(figure(rest));
    }
    return values;
  }

 private:
  std::vector<Tally> batches_;
  Tally total_;
  /// By row and batch.
  std::vector<std::vector<double>> shares_;
};

/// How far some sums are from the ratio of the total, as a share of the total's bottom. A share near 1 is
/// judged by its complement.
inline double residual(const Ratio& part, const Ratio& total, bool is_share) {
  if (is_share && total.rest < total.top)
    return (total.rest / total.bottom * part.bottom - part.rest) / total.bottom;
  return (part.top - total.top / total.bottom * part.bottom) / total.bottom;
}

/// Whether batches differ by more than rounding, on a value of this size.
inline bool varies(const SampleMoments& residuals, double scale) {
  constexpr double rounding = 1e-11;
  return residuals.highest() - residuals.lowest() > rounding * scale;
}

}  // namespace rel::simulation
