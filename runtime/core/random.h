#pragma once

#include <Random123/philox.h>

#include <cstdint>
#include <limits>

namespace rel {

/// Counter-based random numbers: a stream is named by its seed and its numbers, whichever thread draws it.
class RandomStream {
 public:
  using result_type = std::uint64_t;

  RandomStream() = default;
  RandomStream(std::uint64_t seed, std::uint64_t family, std::uint64_t history)
      : counter_{{0, history, family, 0}}, key_{{seed, 0}} {}

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return std::numeric_limits<result_type>::max(); }

  result_type operator()() {
    if (left_ == 0) {
      block_ = r123::Philox4x64()(counter_, key_);
      ++counter_.v[0];
      left_ = block_.size();
    }
    return block_.v[--left_];
  }

  /// Strictly between 0 and 1, and exactly as likely as one minus itself.
  double uniform() { return (static_cast<double>((*this)() >> 12) + 0.5) * 0x1p-52; }
  double exponential();
  double normal();
  double gamma(double shape);

  bool was_used() const { return counter_.v[0] != 0; }

 private:
  r123::Philox4x64::ctr_type counter_{};
  r123::Philox4x64::key_type key_{};
  r123::Philox4x64::ctr_type block_{};
  std::size_t left_ = 0;
};

}  // namespace rel
