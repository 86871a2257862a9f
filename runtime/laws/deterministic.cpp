#include "laws/law.h"

namespace rel {
namespace {

class Deterministic final : public Family {
  const char* problem(Law law) const override { return law[0] >= 0 ? nullptr : "a delay cannot be negative"; }
  double cdf(Law law, Moment at) const override { return law[0] < infinity && at.since(law[0]) >= 0 ? 1 : 0; }
  double survival(Law law, Moment at) const override { return 1 - cdf(law, at); }
  double density(Law /*law*/, Moment /*at*/) const override { return 0; }
  double mean(Law law) const override { return law[0]; }
  double quantile(Law law, double /*below*/, double /*above*/) const override { return law[0]; }
  double sample(Law law, RandomStream& /*random*/) const override { return law[0]; }
  double atom_at(Law law, double time) const override {
    return law[0] < infinity && same_instant(law[0], time) ? 1 : 0;
  }
  void add_atoms(Law law, std::vector<Atom>& atoms) const override {
    if (law[0] < infinity) atoms.push_back({law[0], 1});
  }
  void add_edges(Law law, std::vector<double>& edges) const override { edges.push_back(law[0]); }
  void add_landmarks(Law /*law*/, std::vector<double>& /*times*/) const override {}
};

}  // namespace

const Family& deterministic_family() {
  static constexpr Deterministic family;
  return family;
}

}  // namespace rel
