#pragma once

#include "base/effort.h"
#include "base/numbers.h"

namespace rel::parts {

/// The accuracy of a sum of products, with a chance from each of some independent groups in each. A group's
/// absolute error adds to the result's. But it is also a relative error of each of the group's chances, and
/// so of the result, which is far sharper if that is tiny and the chances are not. Both bounds hold for any
/// group, so several divisions of the groups between them are kept.
class JointAccuracy {
 public:
  void add(Accuracy own, double least_chance) {
    relative_ += own.relative + 2 * epsilon;
    if (own.absolute == 0) return;
    const double share = least_chance > 0 ? own.absolute / least_chance : infinity;
    for (Division& division : divisions_) {
      if (share < division.loosest) {
        division.shares += share;
      } else {
        division.absolute += own.absolute;
      }
    }
  }

  /// With every absolute error left as it is.
  Accuracy plain() const { return {relative_, divisions_[0].absolute}; }

  /// The sharpest for a chance of this size.
  Accuracy at(double size) const {
    Accuracy best = plain();
    // A product can underflow.
    const double least = std::min(best.absolute, negligible);
    for (const Division& division : divisions_) {
      const Accuracy own{relative_ + std::expm1(division.shares), std::max(division.absolute, least)};
      if (own.relative * size + own.absolute < best.relative * size + best.absolute) best = own;
    }
    return best;
  }

 private:
  struct Division {
    /// A group whose error is below this share of its least chance counts by that share.
    double loosest;
    double shares = 0;
    double absolute = 0;
  };

  double relative_ = 0;
  std::array<Division, 7> divisions_{{{0}, {1e-12}, {1e-10}, {1e-8}, {1e-6}, {1e-4}, {1e-2}}};
};

}  // namespace rel::parts
