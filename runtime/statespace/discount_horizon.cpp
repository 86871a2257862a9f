#include "statespace/discount_horizon.h"

#include "statespace/slicing.h"
#include "statespace/value_ranges.h"

namespace rel {

Window within_discount_horizon(const Instance& instance, const ir::Measure& measure, Window window,
                               double exponent) {
  const double rate = discount_of(instance, measure);
  if (rate == 0 || window.to <= window.from + exponent / rate) return window;
  std::vector<ir::ExprId> timed{measure.subject};
  if (measure.impulses >= 0) {
    for (const ir::Impulse& impulse : instance.model().impulse_sets[measure.impulses])
      timed.push_back(impulse.amount);
  }
  std::erase_if(timed, [&](ir::ExprId id) { return !instance.compiled().reads_time(id); });
  if (timed.empty()) return {window.from, window.from + exponent / rate};

  // Sizes are taken over each time in which the weight falls by e, and compared as logarithms.
  const Slice slice = influence_on(instance.compiled(), measure);
  ValueRanges ranges(instance, slice, window.to);
  std::vector<double> weighed;
  for (double step = 0; step < underflow_exponent && window.from + step / rate < window.to; ++step) {
    double size = 0;
    for (const ir::ExprId id : timed) {
      const ir::Interval range =
          ranges.range(id, {window.from + step / rate, window.from + (step + 1) / rate});
      size = std::max({size, std::fabs(range.low), std::fabs(range.high)});
    }
    // What has no bound even at the start, such as a level, tells nothing of its growth.
    if (size == infinity && step == 0)
      return {window.from,
              std::min(window.to,
                       window.from + (window.to < infinity ? underflow_exponent : 2 * exponent) / rate)};
    if (size == infinity) break;
    weighed.push_back(std::log(size) - step);
  }
  const double least = std::ranges::max(weighed) - exponent;
  const auto counting =
      std::find_if(weighed.rbegin(), weighed.rend(), [&](double size) { return size >= least; });
  if (counting == weighed.rbegin() && least > -infinity) {
    if (window.to < infinity) return window;
    throw ModelError(measure.span,
                     "this total has no finite value, or none within reach: what it adds up grows about as "
                     "fast as the discount shrinks it");
  }
  return {window.from,
          std::min(window.to, window.from + std::max(exponent, 1.0 * (weighed.rend() - counting)) / rate)};
}

}  // namespace rel
