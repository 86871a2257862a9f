#include "core/random.h"

#include <boost/random/exponential_distribution.hpp>
#include <boost/random/normal_distribution.hpp>
#include <cmath>

namespace rel {

double RandomStream::exponential() { return boost::random::exponential_distribution<double>()(*this); }

double RandomStream::normal() { return boost::random::normal_distribution<double>()(*this); }

// Marsaglia and Tsang's method. Boost's own is several times slower, and the standard library's differs by
// vendor.
double RandomStream::gamma(double shape) {
  if (shape < 1) {
    const double boosted = gamma(shape + 1);
    return boosted * std::exp(-exponential() / shape);
  }
  const double centre = shape - 1.0 / 3;
  const double spread = 1 / std::sqrt(9 * centre);
  while (true) {
    const double z = normal();
    const double root = 1 + spread * z;
    const double cube = root * root * root;
    if (root > 0 && -exponential() < z * z / 2 + centre * (1 - cube + std::log(cube))) return centre * cube;
  }
}

}  // namespace rel
