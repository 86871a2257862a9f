#include "laws/law.h"

namespace rel {
namespace {

class Triangular final : public Family {
  static double low(Law law) { return law[0]; }
  static double mode(Law law) { return law[1]; }
  static double high(Law law) { return law[2]; }
  static double width(Law law) { return high(law) - low(law); }
  static double rise(Law law) { return mode(law) - low(law); }
  static double fall(Law law) { return high(law) - mode(law); }

  /// The mass within `length` of one end, where the mode is `near` from that end and `far` from the other.
  static double mass_from_end(double length, double near, double far) {
    if (length <= 0) return 0;
    if (length >= near + far) return 1;
    if (length <= near) return length / near * length / (near + far);
    const double beyond = length - near;
    return (near + beyond * (2 - beyond / far)) / (near + far);
  }

  const char* problem(Law law) const override {
    return low(law) >= 0 && rise(law) >= 0 && fall(law) >= 0 && is_positive(width(law))
               ? nullptr
               : "a triangular law needs 0 <= low <= mode <= high, and low < high";
  }
  double cdf(Law law, Moment at) const override {
    return mass_from_end(at.since(low(law)), rise(law), fall(law));
  }
  double survival(Law law, Moment at) const override {
    return mass_from_end(0 - at.since(high(law)), fall(law), rise(law));
  }
  double density(Law law, Moment at) const override {
    if (at.since(low(law)) < 0 || at.since(high(law)) >= 0) return 0;
    const bool rises = at.since(mode(law)) < 0;
    return 2 / width(law) * (rises ? at.since(low(law)) / rise(law) : -at.since(high(law)) / fall(law));
  }
  double mean(Law law) const override { return (low(law) + mode(law) + high(law)) / 3; }
  double quantile(Law law, double below, double above) const override {
    if (below * width(law) <= rise(law)) return low(law) + std::sqrt(below * width(law) * rise(law));
    if (above < below) return high(law) - std::sqrt(above * width(law) * fall(law));
    // This form keeps the digits of a small time.
    return mode(law) + (below * width(law) - rise(law)) / (1 + std::sqrt(above * width(law) / fall(law)));
  }
  void add_edges(Law law, std::vector<double>& edges) const override {
    edges.insert(edges.end(), {low(law), mode(law), high(law)});
  }
  void add_landmarks(Law /*law*/, std::vector<double>& /*times*/) const override {}
};

}  // namespace

const Family& triangular_family() {
  static constexpr Triangular family;
  return family;
}

}  // namespace rel
