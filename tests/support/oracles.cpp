#include "support/oracles.h"

#include <fmt/core.h>

#include <boost/math/quadrature/exp_sinh.hpp>
#include <boost/math/quadrature/tanh_sinh.hpp>
#include <numbers>
#include <set>

namespace rel::test {

KnownLaw known_weibull(double shape, double scale) {
  const auto hazard = [=](double time) { return std::pow(time / scale, shape); };
  return {fmt::format("weibull(shape: {}, scale: {})", shape, scale),
          [=](double time) { return -std::expm1(-hazard(time)); },
          [=](double time) { return std::exp(-hazard(time)); },
          [=](double time) {
            return hazard(time) > 700 ? 0 : shape / time * hazard(time) * std::exp(-hazard(time));
          },
          {scale}};
}

KnownLaw known_lognormal(double median, double sigma) {
  const auto score = [=](double time) { return std::log(time / median) / sigma / std::numbers::sqrt2; };
  return {fmt::format("lognormal(median: {}, sigma: {})", median, sigma),
          [=](double time) { return std::erfc(-score(time)) / 2; },
          [=](double time) { return std::erfc(score(time)) / 2; },
          [=](double time) {
            return std::exp(-std::pow(score(time), 2)) / (time * sigma * std::sqrt(2 * std::numbers::pi));
          },
          {median}};
}

KnownLaw known_uniform(double low, double high) {
  return {fmt::format("uniform({}, {})", low, high),
          [=](double time) { return std::clamp((time - low) / (high - low), 0.0, 1.0); },
          [=](double time) { return std::clamp((high - time) / (high - low), 0.0, 1.0); },
          [=](double time) { return time > low && time < high ? 1 / (high - low) : 0; },
          {low, high}};
}

double integral(const std::function<double(double)>& function, const std::vector<KnownLaw>& laws) {
  constexpr double tolerance = 1e-13;
  std::set<double> marks;
  for (const KnownLaw& law : laws) marks.insert(law.marks.begin(), law.marks.end());
  double sum = 0;
  double from = 0;
  for (const double to : marks) {
    if (to > from)
      sum += boost::math::quadrature::tanh_sinh<double>().integrate(function, from, to, tolerance);
    from = to;
  }
  return sum + boost::math::quadrature::exp_sinh<double>().integrate(
                   [&](double after) { return function(from + after); }, tolerance);
}

std::string counted_units(const std::vector<std::array<const char*, 2>>& units) {
  std::string model = fmt::format(R"(
    var down: 0..{} = 0
    component Unit(life, repair) {{
      state Up, Down
      Up -> Down after life do down += 1
      Down -> Up after repair do down -= 1
    }})",
                                  units.size());
  for (std::size_t i = 0; i < units.size(); ++i)
    model += fmt::format("\npart u{} = Unit({}, {})", i, units[i][0], units[i][1]);
  return model;
}

}  // namespace rel::test
