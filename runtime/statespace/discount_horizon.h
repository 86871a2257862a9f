#pragma once

#include "model/compiled_model.h"

namespace rel {

/// Beyond this a weight `exp(-exponent)` underflows.
inline constexpr double underflow_exponent = 700;

/// The window of a discounted total, cut off where the weight has fallen by `exp(-exponent)`; or later, if
/// what is weighed grows with time. Throws `ModelError` if an endless total does not converge.
Window within_discount_horizon(const Instance& instance, const ir::Measure& measure, Window window,
                               double exponent);

}  // namespace rel
