#pragma once

#include <atomic>

#include "base/effort.h"
#include "base/resources.h"

namespace rel::gsmp {

class TooDear : public NotApplicable {
 public:
  using NotApplicable::NotApplicable;
};

/// Counts work in the units of `Effort::work`, so that whether a model is given up never depends on the
/// machine's load. Threads may share it.
class Budget {
 public:
  explicit Budget(const Effort& effort) : control_(effort.control), limit_(effort.work) {}

  double spent() const { return static_cast<double>(spent_); }
  /// Throws `TooDear` unless so much more can be afforded.
  void expect(double work) const {
    if (spent() + work > limit_)
      throw TooDear("following the ages of its clocks would take longer than simulating them");
  }
  /// What is under way may overrun a little.
  void spend(double work) {
    control_.check();
    spent_ += static_cast<std::int64_t>(work);
    expect(-limit_ / 2);
  }
  /// For one kernel.
  void check_memory(double bytes) const {
    constexpr double bytes_per_work = 0.03;
    constexpr double always_allowed = 2e7;
    if (bytes > always_allowed && (bytes > bytes_per_work * limit_ ||
                                   bytes > 0.4 * static_cast<double>(usable_memory(control_.memory))))
      throw TooDear("following the ages of its clocks would take too much memory");
  }

 private:
  const Control& control_;
  double limit_;
  std::atomic<std::int64_t> spent_ = 0;
};

}  // namespace rel::gsmp
