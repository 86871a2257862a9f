#pragma once

#include <bit>
#include <vector>

namespace rel::simulation {

/// Rates and their partial sums. Sums are recomputed and never adjusted, so that rounding cannot build up.
class RateTree {
 public:
  explicit RateTree(std::size_t leaves)
      : first_(std::bit_ceil(std::max<std::size_t>(leaves, 1))), sums_(2 * first_) {}

  double total() const { return sums_[1]; }
  double rate(std::size_t leaf) const { return sums_[first_ + leaf]; }

  void set(std::size_t leaf, double rate) {
    std::size_t node = first_ + leaf;
    if (sums_[node] == rate) return;
    for (sums_[node] = rate; node > 1; node /= 2) sums_[node / 2] = rate += sums_[node ^ 1];
  }

  /// The leaf in which `point`, below the total, falls. It is left as the offset within that leaf.
  std::size_t find(double& point) const {
    std::size_t node = 1;
    while (node < first_) {
      node *= 2;
      const bool goes_right = point >= sums_[node] && sums_[node + 1] > 0;
      point -= goes_right ? sums_[node] : 0;
      node += goes_right ? 1 : 0;
    }
    return node - first_;
  }

 private:
  std::size_t first_;
  std::vector<double> sums_;
};

}  // namespace rel::simulation
