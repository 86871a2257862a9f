#include "laws/law.h"

namespace rel {
namespace {

class Uniform final : public Family {
  static double low(Law law) { return law[0]; }
  static double high(Law law) { return law[1]; }
  static double width(Law law) { return high(law) - low(law); }

  const char* problem(Law law) const override {
    return low(law) >= 0 && is_positive(width(law)) ? nullptr : "a uniform law needs 0 <= a < b";
  }
  double cdf(Law law, Moment at) const override {
    return std::clamp(at.since(low(law)) / width(law), 0.0, 1.0);
  }
  double survival(Law law, Moment at) const override {
    return std::clamp(0 - at.since(high(law)) / width(law), 0.0, 1.0);
  }
  double density(Law law, Moment at) const override {
    return at.since(low(law)) >= 0 && at.since(high(law)) < 0 ? 1 / width(law) : 0;
  }
  double mean(Law law) const override { return (low(law) + high(law)) / 2; }
  double quantile(Law law, double below, double above) const override {
    return above * low(law) + below * high(law);
  }
  void add_edges(Law law, std::vector<double>& edges) const override {
    edges.insert(edges.end(), {low(law), high(law)});
  }
  void add_landmarks(Law /*law*/, std::vector<double>& /*times*/) const override {}
};

}  // namespace

const Family& uniform_family() {
  static constexpr Uniform family;
  return family;
}

}  // namespace rel
