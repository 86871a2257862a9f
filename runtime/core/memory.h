#pragma once

#include <cstddef>

namespace rel {

/// The bytes that this process may count on: most of what the machine and its control group had free, and of
/// its own resource limits, when this was first asked.
std::size_t usable_memory();

}  // namespace rel
