#pragma once

// Repeats a method with more and more effort. One without a grid states its whole error. With a grid the
// error is estimated a posteriori, from the last two changes between levels, so it takes three levels to give
// one.

#include "numerical/measures.h"

namespace rel {

/// Raises the effort until the precision is met or nothing more is gained. Throws `NotApplicable` if
/// simulation would do better.
Answer refine(const std::function<Outcome(const Effort&)>& evaluate, GridKind grid, const Request& request);

}  // namespace rel
