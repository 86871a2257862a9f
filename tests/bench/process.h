#pragma once

#include <string>
#include <vector>

namespace rel::bench {

struct Measured {
  double seconds = 0;
  double megabytes = 0;
  std::string output;
};

/// The run of median wall time among several of a whole process. Throws if one fails.
Measured measure(const std::vector<std::string>& command, int repeats);

}  // namespace rel::bench
