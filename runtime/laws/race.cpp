#include "laws/race.h"

#include <numeric>

#include "base/quadrature.h"

namespace rel {
namespace {

/// No piece spans more than this factor in distance from its edge, which keeps power laws smooth on it.
constexpr double widest_ratio = 4;
constexpr double longest_time = 1e290;
/// How closely the two rules must agree on a piece. At an edge the finer one may be no better, so more is
/// asked.
constexpr double smooth_tolerance = 1e-11;
constexpr double edge_tolerance = 1e-14;
/// A sliver takes at most this share of the mean duration, unless it is about to underflow.
constexpr double longest_sliver = 1e-13;
constexpr double shortest_piece = 1e-290;

}  // namespace

Race::Race(std::vector<Runner> runners, double rate)
    : runners_(std::move(runners)), rate_(rate), totals_(1 + runners_.size()), errors_(totals_.size()) {
  std::vector<double> landmarks;
  if (rate_ > 0) landmarks.push_back(1 / rate_);
  for (const Runner& runner : runners_) {
    starts_.push_back(runner.law.survival(runner.age));
    for (const double time : runner.law.landmarks()) landmarks.push_back((time - runner.age) / runner.speed);
    if (runner.age > 0)
      landmarks.push_back(std::fmin(runner.age, 1 / runner.law.hazard(runner.age)) / runner.speed);
  }
  sort_instants(landmarks);
  find_edges();

  std::vector<Piece> rough;
  for (std::size_t i = 0; i < edges_.size() && edges_[i] < end_; ++i) {
    const double next = i + 1 < edges_.size() ? std::min(edges_[i + 1], end_) : end_;
    cut_stretch(edges_[i], next - edges_[i], landmarks, rough);
  }
  std::vector<double> rough_totals(totals_.size());
  std::vector<double> integrals;
  std::vector<double> differences;
  for (const Piece& piece : rough) {
    measure(piece, integrals, differences);
    for (std::size_t i = 0; i < integrals.size(); ++i) rough_totals[i] += integrals[i];
  }
  for (const Piece& piece : rough) refine(piece, rough_totals, 0);
  continuous_ = rate_ > 0 || std::accumulate(totals_.begin() + 1, totals_.end(), 0.0) > 0;
  add_finishes();

  // The chances must sum to 1, which checks the quadrature independently of its own estimate.
  const double sum = std::accumulate(totals_.begin() + 1, totals_.end(), rate_ * totals_[0] + never_);
  for (std::size_t i = 0; i < totals_.size(); ++i) {
    if (totals_[i] > negligible) relative_error_ = std::max(relative_error_, errors_[i] / totals_[i]);
  }
  relative_error_ += 2 * std::fabs(sum - 1) + (continuous_ && !runners_.empty() ? 64 : 4) * epsilon;
}

void Race::find_edges() {
  edges_ = {0};
  for (const Runner& runner : runners_) {
    for (const double time : runner.law.edges()) {
      if (time > runner.age) edges_.push_back((time - runner.age) / runner.speed);
    }
  }
  sort_instants(edges_);
  never_ = rate_ > 0 ? 0 : survival(longest_time);
  if (never_ <= negligible) never_ = 0;
  const auto is_over = [&](double time) { return survival(time) - never_ <= negligible + epsilon * never_; };
  const auto closing_edge = std::find_if(edges_.begin(), edges_.end(), is_over);
  if (closing_edge != edges_.end()) {
    end_ = *closing_edge;
    edges_.erase(closing_edge + 1, edges_.end());
    return;
  }
  double low = std::max(edges_.back(), shortest_delay);
  // A late end only adds a piece with nothing in it, so it is found roughly.
  constexpr double slack = 1.5;
  for (end_ = longest_time; end_ > slack * low;) {
    const double middle = middle_double(low, end_);
    if (is_over(middle)) {
      end_ = middle;
    } else {
      low = middle;
    }
  }
}

void Race::cut_stretch(double edge, double length, const std::vector<double>& landmarks,
                       std::vector<Piece>& pieces) const {
  std::vector<double> cuts{rate_ > 0 ? std::min(length, 1 / rate_) : length, length};
  // A landmark this close to the edge is that edge, rounded.
  constexpr double at_edge = 1e-9;
  for (const double landmark : landmarks) {
    if (landmark > edge * (1 + at_edge) && landmark - edge < length) cuts.push_back(landmark - edge);
  }
  sort_instants(cuts);
  cuts.back() = length;
  pieces.push_back({edge, 0, cuts[0]});
  for (std::size_t i = 1; i < cuts.size(); ++i) {
    for (double from = cuts[i - 1]; from < cuts[i]; from *= widest_ratio) {
      pieces.push_back({edge, from, std::min(from * widest_ratio, cuts[i])});
    }
  }
}

double Race::runner_survival(std::size_t runner, Moment at) const {
  return runners_[runner].law.survival(runners_[runner].at(at)) / starts_[runner];
}

double Race::survival(double time) const {
  double product = rate_ > 0 ? std::exp(-rate_ * time) : 1;
  for (std::size_t i = 0; i < size(); ++i) product *= runner_survival(i, {time});
  return product;
}

double Race::end(double tail) const {
  const auto over = std::partition_point(pieces_.begin(), pieces_.end(), [&](const Piece& piece) {
    return survival(piece.edge + piece.from) - never_ > tail;
  });
  return over == pieces_.end() ? end_ : over->edge + over->from;
}

void Race::evaluate(Moment at, std::span<double> values) const {
  double product = std::exp(-rate_ * at.value());
  for (std::size_t i = 0; i < size(); ++i) {
    values[1 + i] = runner_survival(i, at);
    product *= values[1 + i];
  }
  values[0] = product;
  for (std::size_t i = 0; i < size(); ++i) {
    const Runner& runner = runners_[i];
    values[1 + i] =
        product > 0 ? product / values[1 + i] * runner.law.density(runner.at(at)) * runner.speed / starts_[i]
                    : 0;
  }
}

void Race::measure(const Piece& piece, std::vector<double>& integrals,
                   std::vector<double>& differences) const {
  const double width = piece.to - piece.from;
  std::vector<double> values(totals_.size());
  integrals.assign(values.size(), 0);
  differences.assign(values.size(), 0);
  if (piece.sliver) {
    evaluate({piece.edge, width}, values);
    const double before = survival(piece.edge);
    integrals[0] = width * (before + values[0]) / 2;
    differences[0] = width * (before - values[0]) / 2;
    for (std::size_t i = 0; i < size() && values[0] > 0; ++i) {
      const double others_before = before / runner_survival(i, {piece.edge});
      const double others_after = values[0] / runner_survival(i, {piece.edge, width});
      const Runner& runner = runners_[i];
      const double mass =
          runner.law.mass_between(runner.at({piece.edge}), runner.at({piece.edge, width})) / starts_[i];
      integrals[1 + i] = mass * (others_before + others_after) / 2;
      differences[1 + i] = mass * std::fabs(others_before - others_after) / 2;
    }
    return;
  }
  for (const QuadratureNode& node : kronrod_rule()) {
    evaluate({piece.edge, piece.from + node.at * width}, values);
    for (std::size_t i = 0; i < values.size(); ++i) {
      integrals[i] += node.weight * width * values[i];
      differences[i] += (node.weight - node.coarse_weight) * width * values[i];
    }
  }
  for (double& difference : differences) difference = std::fabs(difference);
}

void Race::refine(const Piece& piece, const std::vector<double>& rough_totals, int depth) {
  std::vector<double> integrals;
  std::vector<double> differences;
  const auto accurate = [&](double tolerance) {
    for (std::size_t i = 0; i < integrals.size(); ++i) {
      if (differences[i] > tolerance * integrals[i] + epsilon / 4 * rough_totals[i] + negligible)
        return false;
    }
    return true;
  };
  // Chance that lies nearer to the edge than any node escapes both rules, so that they agree without it; or
  // else the density overflows there.
  const auto misses_chance = [&] {
    std::vector<double> halfway(totals_.size());
    evaluate({piece.edge, piece.to / 2}, halfway);
    const double before = survival(piece.edge);
    const double found = std::accumulate(integrals.begin() + 1, integrals.end(), rate_ * integrals[0]);
    return !std::isfinite(found) || before - halfway[0] > 2 * found + smooth_tolerance * before + negligible;
  };
  Piece kept = piece;
  measure(piece, integrals, differences);
  if (!accurate(piece.from == 0 ? edge_tolerance : smooth_tolerance) ||
      (piece.from == 0 && misses_chance())) {
    if (piece.from == 0) {
      kept.sliver = true;
      measure(kept, integrals, differences);
      if (!(accurate(edge_tolerance) && piece.to < longest_sliver * rough_totals[0]) &&
          piece.to > shortest_piece) {
        refine({piece.edge, 0, piece.to / widest_ratio}, rough_totals, 0);
        refine({piece.edge, piece.to / widest_ratio, piece.to}, rough_totals, 0);
        return;
      }
    } else if (constexpr int max_depth = 8; depth < max_depth) {
      const double middle = (piece.from + piece.to) / 2;
      refine({piece.edge, piece.from, middle}, rough_totals, depth + 1);
      refine({piece.edge, middle, piece.to}, rough_totals, depth + 1);
      return;
    }
  }
  // The difference is the error of the coarser rule; on a smooth piece the finer one is far better.
  constexpr double smooth_gain = 1e-2;
  const double gain = kept.from > 0 && accurate(smooth_tolerance) ? smooth_gain : 1;
  for (std::size_t i = 0; i < totals_.size(); ++i) {
    totals_[i] += integrals[i];
    errors_[i] += gain * differences[i];
  }
  pieces_.push_back(kept);
}

void Race::add_finishes() {
  for (const double time : edges_) {
    if (time == 0) continue;
    std::vector<double> atoms(size());
    for (std::size_t i = 0; i < size(); ++i)
      atoms[i] = runners_[i].law.atom_at(runners_[i].at({time}).base) / starts_[i];
    for (std::size_t winner = 0; winner < size(); ++winner) {
      double probability = atoms[winner] * std::exp(-rate_ * time);
      for (std::size_t other = 0; other < size() && probability > 0; ++other) {
        if (other != winner)
          probability *= runner_survival(other, {time}) + (other > winner ? atoms[other] : 0);
      }
      if (probability == 0) continue;
      const bool is_tied =
          std::any_of(atoms.begin() + static_cast<std::ptrdiff_t>(winner) + 1, atoms.end(), is_positive);
      finishes_.push_back({time, static_cast<int>(winner), probability, is_tied});
      totals_[1 + winner] += probability;
    }
  }
}

void Race::integrate(double from, double to, const Visitor& visit) const {
  std::vector<double> values(totals_.size());
  std::vector<double> ignored;
  auto piece = std::partition_point(pieces_.begin(), pieces_.end(), [&](const Piece& earlier) {
    return Moment{from}.since(earlier.edge) >= earlier.to;
  });
  for (; piece != pieces_.end() && Moment{to}.since(piece->edge) > piece->from; ++piece) {
    const double begin = std::max(piece->from, Moment{from}.since(piece->edge));
    const double width = std::min(piece->to, Moment{to}.since(piece->edge)) - begin;
    const auto visit_smooth = [&](double start, double length, bool is_small_part) {
      for (const QuadratureNode& node : is_small_part ? gauss_rule() : kronrod_rule()) {
        const Moment at{piece->edge, start + node.at * length};
        evaluate(at, values);
        for (double& value : values) value *= node.weight * length;
        visit(at.value(), values[0], std::span(values).subspan(1));
      }
    };
    if (!piece->sliver) {
      // A small part of a piece is smooth enough for the rule with fewer points.
      visit_smooth(begin, width, 4 * width < piece->to - piece->from);
      continue;
    }
    // A sliver is short beside the mean duration, which a long tail can put far beyond this range.
    const double shortest = begin > 0 ? begin : std::max(longest_sliver * (to - from), shortest_piece);
    double rest = begin + width;
    while (rest > shortest) {
      const double start = std::max(rest / widest_ratio, begin);
      visit_smooth(start, rest - start, false);
      rest = start;
    }
    if (begin > 0) continue;
    measure({piece->edge, 0, rest, true}, values, ignored);
    visit(piece->edge, values[0], std::span(values).subspan(1));
  }
  if (never_ > 0 && to > end_ && to < infinity) {
    std::fill(values.begin(), values.end(), 0);
    const double begin = std::max(from, end_);
    for (const QuadratureNode& node : gauss_rule()) {
      visit(begin + node.at * (to - begin), never_ * node.weight * (to - begin),
            std::span(values).subspan(1));
    }
  }
}

}  // namespace rel
