#include "gsmp/delay.h"

#include "base/control.h"
#include "base/quadrature.h"

namespace rel::gsmp {
namespace {

constexpr double least_plain_survival = 1e-60;
/// What is left once atoms are taken off a survival has only so many digits.
constexpr double least_difference = 1e-14;

}  // namespace

std::vector<std::pair<Delay, double>> Delay::parts_of(Law law) {
  std::vector<std::pair<Delay, double>> parts;
  const std::vector<Atom> atoms = law.atoms();
  double rest = 1 - law.never();
  for (const Atom& atom : atoms) {
    parts.emplace_back(Delay(atom.time), atom.mass);
    rest -= atom.mass;
  }
  if (rest <= 8 * epsilon) return parts;
  constexpr double least_rest = 1e-6;
  if (rest < least_rest) throw NotApplicable("a law is nearly all fixed times, with a tiny continuous part");
  parts.emplace_back(Delay(law, atoms, law.never(), rest), rest);
  return parts;
}

Delay::Delay(Law law, std::vector<Atom> atoms, double never, double mass)
    : law_(law),
      atoms_(std::move(atoms)),
      never_(never),
      mass_(mass),
      least_survival_(atoms_.empty() && never == 0 ? least_plain_survival : least_difference / mass),
      length_(infinity) {
  median_ = quantile(0.5, 0.5);
  spread_ = (quantile(0.84, 0.16) - quantile(0.16, 0.84)) / 2;
  double last = quantile(1 - least_survival_, least_survival_);
  const std::vector<double> edges = law.edges();
  for (const double edge : edges) {
    if (length_ < infinity || survival({edge}) > least_survival_) continue;
    // An edge far out in a tail is no end that matters.
    if (edge <= last * (1 + 1e-6)) last = length_ = edge;
  }
  constexpr double heaviest_tail = 1e-7;
  if (!(last < infinity) || (length_ == infinity && least_survival_ * last > heaviest_tail * median_))
    throw NotApplicable("a law has so long a tail that its mean cannot be found");
  std::vector<double> cuts = law.landmarks();
  std::ranges::copy_if(edges, std::back_inserter(edges_),
                       [&](double edge) { return edge > 0 && edge <= last; });
  std::erase_if(cuts, [&](double cut) {
    const auto is_near = [&](double edge) { return std::fabs(edge - cut) < 1e-6 * edge; };
    return cut >= last || std::ranges::any_of(edges_, is_near);
  });
  cuts.insert(cuts.end(), edges_.begin(), edges_.end());
  cuts.insert(cuts.end(), {0, last});
  sort_instants(cuts);
  double edge = 0;
  for (std::size_t i = 0; i + 1 < cuts.size(); ++i) {
    const bool is_edge = i == 0 || std::ranges::binary_search(edges_, cuts[i]);
    if (is_edge) edge = cuts[i];
    cover(edge, {cuts[i], is_edge ? power_at(edge, cuts[i + 1]) : 0}, cuts[i + 1]);
  }
  pieces_.push_back({last});
  find_peaks();
}

double Delay::survival(Moment age) const {
  double left = law_->survival(age) - never_;
  for (const Atom& atom : atoms_) left -= age.since(atom.time) < 0 ? atom.mass : 0;
  return std::max(left, 0.0) / mass_;
}

double Delay::quantile(double below, double above) const {
  if (mass_ == 1) return law_->quantile(below, above);
  return first_double_where(0, std::numeric_limits<double>::max(), [&](double age) {
    return survival({0, age}) <= above;
  });
}

double Delay::end(double hazard) const {
  if (length_ < infinity) return length_;
  const double left = std::exp(-hazard);
  return left <= least_survival_ ? pieces_.back().from : quantile(1 - left, left);
}

double Delay::tail(double hazard) const {
  if (length_ < infinity) return is_fixed() ? 0 : std::exp(-hazard);
  return std::max(std::exp(-hazard), least_survival_) * end(hazard) / median_;
}

double Delay::power_at(double edge, double next) const {
  constexpr double smooth_power = 8;
  const double step = 1e-9 * (next - edge);
  const double power = 1 + std::log2(density({edge, 2 * step}) / density({edge, step}));
  const bool is_whole = std::fabs(power - std::round(power)) < 1e-6;
  return power < smooth_power && !is_whole ? power : 0;
}

bool Delay::is_resolved(Piece piece, double to) const {
  const double from = piece.from;
  const double root = piece.root();
  constexpr int points = 5;
  constexpr double tolerance = 1e-5;
  constexpr double loosest = 1e-2;
  constexpr double least_mass = 1e-14;
  double sum = 0;
  for (const QuadratureNode& node : gauss_rule(points)) {
    const double share = root > 0 ? std::pow(node.at, root) : node.at;
    sum += node.weight * (root > 0 ? root * share / node.at : 1) * density({from, share * (to - from)});
  }
  const double left = survival({from});
  const double mass = mass_ == 1 ? law_->mass_between({from}, {to}) : left - survival({to});
  const double allowed = std::min(tolerance * std::pow(left, -0.2), loosest) * mass + least_mass * left;
  return std::fabs(sum * (to - from) - mass) <= allowed + least_survival_;
}

void Delay::cover(double edge, Piece piece, double to) {
  const double from = piece.from;
  constexpr double widest_ratio = 4.5;
  constexpr double narrowest = 1e-9;
  constexpr std::size_t most_pieces = 500;
  if (pieces_.size() > most_pieces) throw NotApplicable("a law's density is too uneven to integrate");
  const bool is_wide = from > edge && to - edge > widest_ratio * (from - edge);
  if (to - from <= narrowest * to || to < 1e-200 || (!is_wide && is_resolved(piece, to)))
    return pieces_.push_back(piece);
  const double middle =
      edge + (from > edge ? std::sqrt(from - edge) * std::sqrt(to - edge) : (to - edge) / 4);
  cover(edge, piece, middle);
  cover(edge, {middle}, to);
}

void Delay::find_peaks() {
  // A normal density is 0.4 over its deviation at the peak, and has landmarks 2.3 deviations to each side.
  // Only the latter tells of a faint part of a mixture.
  constexpr double height = 0.4;
  constexpr double landmark = 2.3;
  constexpr double widest = 0.25;
  for (std::size_t i = 1; i + 1 < pieces_.size(); ++i) {
    const auto [before, age, after] = std::tuple(pieces_[i - 1].from, pieces_[i].from, pieces_[i + 1].from);
    const double peak = density({age});
    const double by_landmarks = std::max(age - before, after - age) / landmark;
    const double width = height / peak > 2 * landmark * by_landmarks ? by_landmarks : height / peak;
    if (std::ranges::binary_search(edges_, age) || !(width < widest * age) || peak < density({before}) ||
        peak <= density({after}))
      continue;
    peaks_.push_back({age, width});
    spread_ = std::min(spread_, width);
  }
}

}  // namespace rel::gsmp
