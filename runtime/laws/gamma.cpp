#include <boost/math/special_functions/gamma.hpp>

#include "base/math_policy.h"
#include "base/random.h"
#include "laws/gaussian.h"
#include "laws/law.h"

namespace rel {
namespace {

/// Past about ten times this, Boost's series run out of terms and it gives their partial sums.
constexpr double nearly_normal_shape = 1e9;

/// Below this, doubles lose only a few roundings, and are ten times as quick as Boost's long doubles.
constexpr double modest_shape = 30;
using InDoubles =
    boost::math::policies::normalise<QuietMath, boost::math::policies::promote_double<false>>::type;

/// The chance above `x` (side 1) or below it (side -1), by two terms of Temme's uniform expansion.
double nearly_normal_tail(double shape, double x, double side) {
  const double excess = std::clamp((x - shape) / shape, -0.5, 0.5);
  const double eta = std::copysign(std::sqrt(-2 * boost::math::log1pmx(excess, QuietMath())), excess);
  const double z = eta * std::sqrt(shape);
  return gaussian::above(side * z) +
         side * gaussian::density(z) / std::sqrt(shape) * (eta * (1.0 / 12 - 2 * eta / 135) - 1.0 / 3);
}

/// Serves the Erlang law too, which differs only in its arguments.
class Gamma final : public Family {
  static bool is_erlang(Law law) { return law.kind() == ir::LawKind::Erlang; }
  static double shape(Law law) { return law[0]; }
  static double scale(Law law) { return is_erlang(law) ? law[1] / law[0] : law[1]; }
  static double scaled(Law law, Moment at) { return std::clamp(at.value() / scale(law), 0.0, 1e300); }
  static bool underflows(Law law, Moment at) { return at.value() > 0 && scaled(law, at) < shortest_delay; }
  /// `x^power / power!`, which is all of the series that counts where `x` underflows.
  static double leading_term(Law law, Moment at, double power) {
    return std::exp(power * log_ratio(at.value(), scale(law)) - boost::math::lgamma(power + 1, QuietMath()));
  }

  const char* problem(Law law) const override {
    if (is_erlang(law)) {
      if (!is_positive(law[0]) || law[0] != std::floor(law[0]))
        return "the k of an Erlang law must be a positive integer";
      return is_positive(law[1]) ? nullptr
                                 : "the mean of an Erlang law must be positive, not zero or negative";
    }
    if (!is_positive(shape(law))) return "the shape of a gamma law must be positive, not zero or negative";
    return is_positive(scale(law)) ? nullptr
                                   : "the scale of a gamma law must be positive, not zero or negative";
  }
  double cdf(Law law, Moment at) const override {
    if (shape(law) > nearly_normal_shape) return nearly_normal_tail(shape(law), scaled(law, at), -1);
    if (underflows(law, at)) return leading_term(law, at, shape(law));
    return boost::math::gamma_p(shape(law), scaled(law, at), QuietMath());
  }
  double survival(Law law, Moment at) const override {
    if (shape(law) > nearly_normal_shape) return nearly_normal_tail(shape(law), scaled(law, at), 1);
    if (shape(law) < modest_shape) return boost::math::gamma_q(shape(law), scaled(law, at), InDoubles());
    return boost::math::gamma_q(shape(law), scaled(law, at), QuietMath());
  }
  double density(Law law, Moment at) const override {
    if (at.value() < 0) return 0;
    if (at.value() == 0 && shape(law) < 1) return infinity;
    if (underflows(law, at)) return leading_term(law, at, shape(law) - 1) / scale(law);
    if (shape(law) < modest_shape)
      return boost::math::gamma_p_derivative(shape(law), scaled(law, at), InDoubles()) / scale(law);
    return boost::math::gamma_p_derivative(shape(law), scaled(law, at), QuietMath()) / scale(law);
  }
  double hazard(Law law, double time) const override {
    if (survival(law, {time}) > negligible) return Family::hazard(law, time);
    // Far out, where both density and survival underflow, their ratio has a series that falls quickly.
    const double x = scaled(law, {time});
    double sum = 1;
    double term = 1;
    for (int k = 1; k < x && std::fabs(term) > epsilon * sum; ++k) {
      term *= (shape(law) - k) / x;
      sum += term;
    }
    return 1 / (sum * scale(law));
  }
  double cumulative_hazard(Law law, double time) const override {
    if (survival(law, {time}) > negligible) return Family::cumulative_hazard(law, time);
    // The survival is the density over the hazard.
    const double x = scaled(law, {time});
    return x - (shape(law) - 1) * std::log(x) + boost::math::lgamma(shape(law), QuietMath()) +
           std::log(hazard(law, time) * scale(law));
  }
  double mean(Law law) const override { return is_erlang(law) ? law[1] : shape(law) * scale(law); }
  double quantile(Law law, double below, double above) const override {
    if (above == 0) return infinity;
    if (shape(law) > nearly_normal_shape && below > 0) {
      const double z = gaussian::quantile(below, above);
      const double deviation = std::sqrt(shape(law));
      return scale(law) * (shape(law) + z * deviation + (z * z - 1) / 3 + z * (z * z - 7) / (36 * deviation));
    }
    return scale(law) * (below < 0.5 ? boost::math::gamma_p_inv(shape(law), below, QuietMath())
                                     : boost::math::gamma_q_inv(shape(law), above, QuietMath()));
  }
  double sample(Law law, RandomStream& random) const override {
    return std::max(scale(law) * random.gamma(shape(law)), shortest_delay);
  }
};

}  // namespace

const Family& gamma_family() {
  static constexpr Gamma family;
  return family;
}

}  // namespace rel
