#include "gsmp/wait.h"

#include "base/quadrature.h"

namespace rel::gsmp {

Wait::Wait(const Mesh& mesh, FrameId id)
    : mesh_(mesh),
      frame_(mesh.frames()[id]),
      points_(mesh.gauss_points(id)),
      least_survival_(std::exp(-mesh.resolution().hazard())) {
  for (std::size_t index = 0; index < frame_.ways.size(); ++index) {
    const Frame::Way& way = frame_.ways[index];
    if (way.deadline) continue;
    if (way.clock >= 0)
      runners_.push_back(
          {index, &frame_.clocks[way.clock], &mesh.frames().delay_of(frame_.clocks[way.clock])});
    for (const Frame::Step& step : way.steps) {
      for (int axis = 0; axis < std::ssize(step.coordinates); ++axis) {
        const Form& form = step.coordinates[axis];
        const Axis* ahead = &mesh.axis(step.target, axis);
        const auto is_same = [&](const auto& known) {
          return known.second == ahead && known.first->constant == form.constant &&
                 known.first->plus(-1, form).is_constant();
        };
        if (form.time > 0 && ahead->points() > 1 && std::ranges::none_of(moving_, is_same))
          moving_.emplace_back(&form, ahead);
      }
    }
  }
}

void Wait::find_cuts(std::span<const double> point, double end) {
  cuts_.clear();
  for (const auto& [form, axis] : moving_) {
    const double start = form->at(point);
    for (const double at : axis->breaks()) {
      if (const double time = (at - start) / form->time; time > 0 && time < end) cuts_.push_back(time);
    }
  }
  cuts_.push_back(end);
  std::ranges::sort(cuts_);
}

Wait::Piece Wait::piece_from(double from, double limit) {
  constexpr double growth = 3;
  // The width that a full rule can take.
  double scale = growth / frame_.rate + from / growth;
  if (const Resolution& resolution = mesh_.resolution(); from < resolution.reach)
    scale = std::min(scale, points_ / resolution.frequency);
  double width = limit - from;
  double root = 0;
  for (Runner& runner : runners_) {
    const std::vector<Delay::Piece>& pieces = runner.delay->pieces();
    const double age = runner.age + runner.clock->speed * from;
    while (runner.piece + 1 < pieces.size() && pieces[runner.piece + 1].from <= age * (1 + tie_tolerance / 2))
      ++runner.piece;
    if (runner.piece + 1 == pieces.size()) return {from, from};
    const double edge = pieces[runner.piece].from;
    const double own_root = pieces[runner.piece].root();
    width = std::min(width, (pieces[runner.piece + 1].from - age) / runner.clock->speed);
    scale = std::min(scale, (pieces[runner.piece + 1].from - edge) / runner.clock->speed);
    if (own_root > 0 && same_instant(age, edge)) {
      root = std::max(root, own_root);
    } else if (own_root > 0) {
      scale = std::min(scale, growth * (age - edge) / runner.clock->speed);
    }
  }
  // A root does less well by the other factors, so it serves only a little of the way.
  width = std::min(width, scale) * (root > 0 ? std::pow(1 + growth, -1 - std::ceil(root / 3)) : 1);
  // The error of a rule of n points goes about as (width / scale / 4) ^ 2n.
  const double points = root > 0 ? points_ : std::ceil(points_ * std::log(4) / std::log(4 * scale / width));
  return {from, std::max(from + width, std::nextafter(from, infinity)), root, static_cast<int>(points)};
}

/// The densities may need fewer points than the polynomials ahead, and an unlikely wait needs fewer still.
int Wait::points_for(const Piece& piece, std::span<const double> point, double waiting) const {
  int points = piece.points;
  for (const auto& [form, axis] : moving_) {
    if (points >= points_) break;
    const int panel = axis->panel_of(form->at(point) + form->time * (piece.from + piece.to) / 2);
    points = std::max(points, axis->points_in(panel));
  }
  constexpr double decades_per_point = 3;
  const int spared = static_cast<int>(std::min(-std::log10(waiting) / decades_per_point, 3.0));
  return std::max(std::min(points, points_ - spared), 2);
}

/// Gives the chance of still waiting at its last point.
double Wait::add_piece(const Piece& piece, int points) {
  const auto [from, to, root, ignored] = piece;
  const std::size_t columns = 1 + frame_.ways.size();
  double waiting = 1;
  for (const QuadratureNode& node : gauss_rule(points)) {
    const double share = root > 0 ? std::pow(node.at, root) : node.at;
    const double offset = share * (to - from);
    times_.push_back(from + offset);
    weights_.resize(weights_.size() + columns);
    double* weights = &weights_[weights_.size() - columns];
    waiting = frame_.rate > 0 ? std::exp(-frame_.rate * times_.back()) : 1;
    if (frame_.rate > 0) weights[1] = frame_.rate;
    for (const Runner& runner : runners_) {
      const Moment age{runner.age + runner.clock->speed * from, runner.clock->speed * offset};
      const double left = runner.delay->survival(age);
      waiting *= left / runner.survival;
      weights[1 + runner.way] = left > 0 ? runner.clock->speed * runner.delay->density(age) / left : 0;
    }
    weights[0] = waiting * node.weight * (root > 0 ? root * offset / node.at : to - from);
    for (std::size_t way = 1; way < columns; ++way)
      weights[way] = weights[0] > 0 ? weights[way] * weights[0] : 0;
  }
  piece_ends_.push_back(static_cast<int>(times_.size()));
  return waiting;
}

void Wait::add_instant(double time, std::size_t way, double chance) {
  times_.push_back(time);
  piece_ends_.push_back(static_cast<int>(times_.size()));
  weights_.resize(weights_.size() + 1 + frame_.ways.size());
  weights_[weights_.size() - frame_.ways.size() + way] = chance;
}

void Wait::start_from(std::span<const double> point) {
  times_.clear();
  piece_ends_.clear();
  weights_.clear();
  for (Runner& runner : runners_) {
    const Frame::Clock& clock = *runner.clock;
    runner.age = clock.offset + (clock.axis < 0 ? 0 : clock.scale * point[clock.axis]);
    runner.survival = runner.delay->survival({runner.age});
    runner.piece = 0;
    // No clock gets so old, but a frame's range may reach there.
    if (runner.survival == 0 || runner.age * (1 + 4 * tie_tolerance) >= runner.delay->pieces().back().from)
      return add_instant(0, runner.way, 1);
  }
  double end = infinity;
  std::size_t first = 0;
  for (std::size_t way = 0; way < frame_.ways.size(); ++way) {
    const double left =
        frame_.ways[way].deadline ? std::max(frame_.ways[way].deadline->at(point), 0.0) : infinity;
    if (left < end) std::tie(end, first) = std::pair(left, way);
  }
  find_cuts(point, end);
  double from = 0;
  double lasting = 1;
  for (auto cut = cuts_.begin(); cut != cuts_.end();) {
    if (*cut <= from * (1 + tie_tolerance)) {
      ++cut;
      continue;
    }
    const Piece piece = piece_from(from, *cut);
    if (piece.to == from) break;
    lasting = add_piece(piece, points_for(piece, point, lasting));
    if (lasting < least_survival_) break;
    from = piece.to;
  }
  if (end < infinity) {
    double waiting = std::exp(-frame_.rate * end);
    for (const Runner& runner : runners_)
      waiting *= runner.delay->survival({runner.age + runner.clock->speed * end}) / runner.survival;
    add_instant(end, first, waiting);
  }
  // Thousands of steps may pass between two that matter, so none may lose the error of its rule.
  const std::size_t columns = 1 + frame_.ways.size();
  double total = 0;
  for (std::size_t i = 0; i < weights_.size(); ++i) total += i % columns == 0 ? 0 : weights_[i];
  if (!is_positive(total)) throw NotApplicable("a race of its clocks cannot be integrated");
  for (double& weight : weights_) weight /= total;
}

}  // namespace rel::gsmp
