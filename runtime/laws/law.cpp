#include "laws/law.h"

#include <array>

#include "base/random.h"

namespace rel {
namespace {

// Generated code cannot unwind, and the means of some laws allocate.
double law_function(int function, const double* encoding, double argument) try {
  const Law law(encoding);
  if (law.problem() || std::isnan(argument)) return not_a_number;
  switch (static_cast<ir::LawFunction>(function)) {
    case ir::LawFunction::Mean: return law.mean();
    case ir::LawFunction::Cdf: return law.cdf(argument);
    case ir::LawFunction::Survival: return law.survival(argument);
    case ir::LawFunction::Hazard: return argument < 0 ? 0 : law.hazard(argument);
    case ir::LawFunction::Quantile:
      return argument < 0 || argument > 1 ? not_a_number : law.quantile(argument);
  }
  return not_a_number;
} catch (const std::bad_alloc&) {
  return not_a_number;
}

}  // namespace

double Family::hazard(Law law, double time) const {
  const double left = survival(law, {time});
  if (left > 0) return density(law, {time}) / left;
  return time >= law.highest() ? infinity : not_a_number;
}

double Family::cumulative_hazard(Law law, double time) const {
  const double below = cdf(law, {time});
  return cumulative_hazard_at(below, below < 0.5 ? 1 - below : survival(law, {time}));
}

double Family::sample(Law law, RandomStream& random) const {
  const double below = random.uniform();
  return quantile(law, below, 1 - below);
}

void Family::add_landmarks(Law law, std::vector<double>& times) const {
  const double median = quantile(law, 0.5, 0.5);
  times.push_back(median);
  for (const double tail : {1e-30, 1e-9, 1e-2}) {
    times.push_back(quantile(law, 1 - tail, tail));
    // A lower tail that reaches far down is wide enough to be found without help.
    constexpr double far_down = 64;
    if (const double early = quantile(law, tail, 1 - tail); early > median / far_down) times.push_back(early);
  }
}

const Family& Law::family() const {
  static const std::array<const Family*, ir::law_names.size()> families = {
      &exponential_family(), &deterministic_family(), &weibull_family(), &lognormal_family(),
      &gamma_family(),       &gamma_family(),         &uniform_family(), &normal_family(),
      &truncated_family(),   &shifted_family(),       &mixture_family(), &drift_family(),
      &earliest_family(),    &triangular_family()};
  return *families[static_cast<std::size_t>(kind())];
}

// By inversion: the delay ends when its cumulative hazard has grown by a unit exponential.
double Law::sample_after(double age, RandomStream& random) const {
  // Up to this cumulative hazard the survival is far from underflow.
  constexpr double deepest_quantile = 600;
  const double used = cumulative_hazard(age);
  if (!(used < infinity)) return 0;
  const double goal = used + random.exponential();
  if (goal < deepest_quantile)
    return std::max(quantile(-std::expm1(-goal), std::exp(-goal)) - age, shortest_delay);
  double low = age;
  double high = std::numeric_limits<double>::max();
  for (double middle = middle_double(low, high); middle > low; middle = middle_double(low, high))
    (cumulative_hazard(middle) < goal ? low : high) = middle;
  return high - age;
}

std::vector<Atom> Law::atoms() const {
  std::vector<Atom> all;
  family().add_atoms(*this, all);
  std::sort(all.begin(), all.end(), [](const Atom& a, const Atom& b) { return a.time < b.time; });
  std::vector<Atom> merged;
  for (const Atom& atom : all) {
    if (!merged.empty() && same_instant(merged.back().time, atom.time)) {
      merged.back().mass += atom.mass;
    } else {
      merged.push_back(atom);
    }
  }
  return merged;
}

std::vector<double> Law::edges() const {
  std::vector<double> times;
  family().add_edges(*this, times);
  std::erase(times, infinity);
  sort_instants(times);
  return times;
}

std::vector<double> Law::landmarks() const {
  std::vector<double> times;
  family().add_landmarks(*this, times);
  std::erase_if(times, [](double time) { return !is_positive(time); });
  sort_instants(times);
  return times;
}

double Law::mass_between(Moment from, Moment to) const {
  const double below = cdf(to);
  return std::max(0.0, below <= 0.5 ? below - cdf(from) : survival(from) - survival(to));
}

const ir::Host& law_host() {
  static constexpr ir::Host host{law_function,
                                 [](const double* encoding) { return Law(encoding).problem(); }};
  return host;
}

}  // namespace rel
