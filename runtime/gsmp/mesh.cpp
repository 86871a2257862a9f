#include "gsmp/mesh.h"

#include <numeric>

#include "base/quadrature.h"

namespace rel::gsmp {
namespace {

/// By stage. Later ones halve the panels.
constexpr std::array points_by_stage{2, 3, 4, 5, 7, 9, 12, 15};
constexpr int last_raising_stage = points_by_stage.size() - 1;
/// Of the distances of a panel's ends from a singular point.
constexpr double grading = 4;

int points_at(int stage) { return points_by_stage[std::clamp(stage, 0, last_raising_stage)]; }

/// The time in which a singular density gathers a share of its mass that shrinks from stage to stage.
double singular_depth(const Delay& delay, int stage) {
  const double share = 0.1 * std::pow(0.4, stage);
  double depth = infinity;
  const std::vector<Delay::Piece>& pieces = delay.pieces();
  for (std::size_t i = 0; i + 1 < pieces.size(); ++i) {
    if (pieces[i].root == 0) continue;
    const double mass = delay.survival({pieces[i].from}) - delay.survival({pieces[i + 1].from});
    depth =
        std::min(depth, (pieces[i + 1].from - pieces[i].from) * std::pow(share / mass, pieces[i].root / 4));
  }
  return depth;
}

/// Cuts one coordinate into panels.
class AxisBuilder {
 public:
  AxisBuilder(const Frames& frames, const Frame& frame, int axis, int stage)
      : frames_(frames), stage_(stage) {
    for (const Frame::Clock& clock : frame.clocks) {
      if (clock.axis != axis) continue;
      clocks_.push_back(clock);
      slowest_ = std::min(slowest_, frames.pace_of(clock.delay).slowest / clock.scale);
    }
    constexpr double hazard_per_stage = 4.5;
    end_ =
        frames.extent(frame, axis, stage < 0 ? (stage % 2 == 0 ? 0.3 : 1.5) : hazard_per_stage * (stage + 1));
  }

  Axis forgotten() const { return {{0, is_bounded() ? end_ * (stage_ % 2 == 0 ? 0.25 : 0.75) : end_}, {1}}; }

  Axis build(const std::vector<Kink>& kinks, const TimeScales& scales, double finest,
             const Resolution& resolution) {
    const double shrinking = 4 * std::pow(0.55, stage_);
    const bool has_end = is_bounded();
    if (!has_end) end_ = std::min(end_, oldest(resolution.reach));
    // Another clock's arrival could lie just beyond a frame's last reachable age.
    end_ = std::max(end_, negligible);
    breaks_ = {0, end_};
    finest = slowest_ * std::min(shrinking * scales.shortest, finest);
    if (has_end && stage_ > 0) anchors_.push_back({end_, finest});
    add_kinks(kinks, finest);
    for (const Frame::Clock& clock : clocks_) add_law(clock, slowest_ * shrinking * scales.shortest);
    // The future then swings with the time that is left, and a wave needs about six points.
    const double widest =
        has_end || !kinks.empty() ? slowest_ * points_at(stage_) / resolution.frequency : infinity;
    std::vector<double> breaks{0};
    for (auto to = std::next(breaks_.begin()); to != breaks_.end(); ++to) split(*to, widest, breaks);
    std::vector<int> points;
    for (std::size_t panel = 0; panel + 1 < breaks.size(); ++panel)
      points.push_back(points_from(breaks[panel]));
    return {std::move(breaks), std::move(points)};
  }

 private:
  struct Anchor {
    double at;
    /// The width of the panels next to it.
    double depth;
  };

  bool is_bounded() const {
    return std::ranges::any_of(clocks_, [&](const Frame::Clock& clock) {
      return frames_.delay_of(clock).length() <= (clock.offset + clock.scale * end_) * (1 + tie_tolerance);
    });
  }

  double oldest(double time) const {
    return time * frames_.pace_of(clocks_[0].delay).fastest / clocks_[0].scale;
  }

  double room_at(double value) const {
    const auto above = breaks_.lower_bound(value);
    return std::min(*above - value, value - *std::prev(above));
  }

  void add_kinks(const std::vector<Kink>& kinks, double finest) {
    constexpr double closest = 1e-7;
    const std::size_t most = std::size_t{3} << std::min(stage_, 8);
    for (const Kink& kink : kinks) {
      if (kink.order > stage_ || breaks_.size() >= most + 2) break;
      if (kink.at >= end_ || room_at(kink.at) <= closest * kink.at + kink.blur / 2) continue;
      // What goes on within a smooth kink is small, so it gets only a few layers.
      const int layers = stage_ + 1 - 2 * kink.order;
      const double shallow = kink.order == 0 ? 0 : room_at(kink.at) * std::pow(grading, -layers);
      if (layers > 0 && stage_ > 0) anchors_.push_back({kink.at, std::max({finest, 2 * kink.blur, shallow})});
      breaks_.insert(kink.at);
    }
  }

  void add_law(const Frame::Clock& clock, double shortest) {
    constexpr double least_below = 1e-2;
    constexpr double least_above = 1e-4;
    const Delay& delay = frames_.delay_of(clock);
    if (delay.is_fixed()) return;
    const auto add = [&](double age, double margin) {
      const double at = (age - clock.offset) / clock.scale;
      if (at > 0 && at < end_ && room_at(at) > margin / clock.scale) breaks_.insert(at);
    };
    add(delay.median(), delay.spread() / 2);
    if (stage_ == 0) return;
    const std::vector<Delay::Piece>& pieces = delay.pieces();
    for (std::size_t i = 1; i + 1 < pieces.size(); ++i) {
      const double age = pieces[i].from;
      const double left = delay.survival({age});
      if (left > least_above && delay.survival({pieces[i + 1].from}) < 1 - 10 * least_below &&
          left < 1 - least_below)
        add(age, std::min(age - pieces[i - 1].from, pieces[i + 1].from - age) / 2);
    }
    // A short wait leaves a clock that young, and what follows may depend on just how young.
    const double depth = std::min(shortest, singular_depth(delay, stage_) / clock.scale);
    anchors_.push_back({-clock.offset / clock.scale, depth});
  }

  /// Adds the breaks after the last one, up to `to`.
  void split(double to, double widest, std::vector<double>& breaks) const {
    constexpr double slack = 1.3;
    constexpr double narrowest = 1e-6;
    constexpr double most_panels = 5000;
    const double from = breaks.back();
    for (const auto& [at, depth] : anchors_) {
      const auto [near, far] = std::minmax({std::fabs(from - at), std::fabs(to - at)});
      if (far <= slack * std::max(grading * near, depth) || to - from < narrowest * to) continue;
      const double distance = std::max(far / grading, std::min(std::sqrt(near * far), far / 2));
      split(at <= from ? at + distance : at - distance, widest, breaks);
      return split(to, widest, breaks);
    }
    const double parts =
        std::max(std::ceil((to - from) / widest), std::ldexp(1.0, std::max(stage_ - last_raising_stage, 0)));
    if (static_cast<double>(breaks.size()) + parts > most_panels)
      throw NotApplicable("an age would need too many points");
    for (int part = 1; part < parts; ++part) breaks.push_back(from + (to - from) * part / parts);
    breaks.push_back(to);
  }

  /// Few clocks live into a tail, so it needs fewer points.
  int points_from(double from) const {
    constexpr double hazard_per_point = 4;
    double left = 1;
    for (const Frame::Clock& clock : clocks_) {
      const Delay& delay = frames_.delay_of(clock);
      if (!delay.is_fixed()) left *= delay.survival({clock.offset + clock.scale * from});
    }
    return std::max(1,
                    points_at(stage_) - static_cast<int>(std::min(-std::log(left) / hazard_per_point, 2.0)));
  }

  const Frames& frames_;
  int stage_;
  std::vector<Frame::Clock> clocks_;
  double slowest_ = infinity;
  double end_;
  std::set<double> breaks_;
  std::vector<Anchor> anchors_;
};

/// The denominators of the Lagrange polynomials, inverted.
std::span<const double> barycentric_weights(int points) {
  static const auto all = [] {
    std::vector<std::vector<double>> weights;
    for (int count = 1; count <= most_rule_points; ++count) {
      weights.emplace_back();
      for (const QuadratureNode& node : radau_rule(count)) {
        double product = 1;
        for (const QuadratureNode& other : radau_rule(count))
          product *= &other == &node ? 1 : node.at - other.at;
        weights.back().push_back(1 / product);
      }
    }
    return weights;
  }();
  return all[points - 1];
}

}  // namespace

int Axis::points() const { return std::accumulate(points_.begin(), points_.end(), 0); }

int Axis::panel_of(double value) const {
  return static_cast<int>(std::lower_bound(breaks_.begin() + 1, breaks_.end() - 1, value) - breaks_.begin()) -
         1;
}

// The future may jump at a break, so the last point stays just short of it.
double Axis::width_of(int panel) const { return breaks_[panel + 1] * (1 - 1e-10) - breaks_[panel]; }

double Axis::point(int panel, int index) const {
  return breaks_[panel] + width_of(panel) * radau_rule(points_[panel])[index].at;
}

void Axis::weigh(int panel, double value, double* weights) const {
  const std::span<const QuadratureNode> nodes = radau_rule(points_[panel]);
  const std::span<const double> factors = barycentric_weights(points_[panel]);
  const double at = std::clamp((value - breaks_[panel]) / width_of(panel), 0.0, 1.0);
  double before = 1;
  for (std::size_t i = 0; i < nodes.size(); before *= at - nodes[i++].at) weights[i] = factors[i] * before;
  double after = 1;
  for (std::size_t i = nodes.size(); i-- > 0; after *= at - nodes[i].at) weights[i] *= after;
}

TimeScales::TimeScales(const Frames& frames) {
  for (int index = 0; index < std::ssize(frames.delays()); ++index) {
    const Delay& delay = frames.delays()[index];
    const auto [slowest, fastest] = frames.pace_of(index);
    if (fastest == 0 || delay.median() == 0) continue;
    shortest = std::min(
        shortest, (delay.is_fixed() ? delay.length() : std::min(delay.spread(), delay.median())) / fastest);
    longest = std::max(longest, (delay.median() + 2 * delay.spread()) / slowest);
  }
  for (const Frame& frame : frames) shortest = std::min(shortest, 1 / frame.rate);
}

Mesh::Mesh(const Frames& frames, const Kinks& kinks, Resolution resolution)
    : frames_(frames), resolution_(std::move(resolution)), axes_of_(frames.size()) {
  const TimeScales scales(frames);
  std::map<int, double> finest;
  for (const int stage : resolution_.stages) {
    double& depth = finest[stage] = infinity;
    for (int index = 0; index < std::ssize(frames.delays()); ++index)
      depth = std::min(depth, singular_depth(frames.delays()[index], stage) / frames.pace_of(index).fastest);
  }
  for (FrameId id = 0; id < frames.size(); ++id) {
    const int stage = stage_of(frames[id]);
    for (int index = 0; index < frames[id].dimension; ++index) {
      AxisBuilder builder(frames, frames[id], index, stage);
      Axis axis = stage < 0 ? builder.forgotten()
                            : builder.build(kinks.on(id, index), scales, finest[stage], resolution_);
      axes_of_[id].push_back(&*axes_.insert(std::move(axis)).first);
    }
    for (const std::vector<int>& twins : frames[id].twins) {
      for (const int index : twins) axes_of_[id][index] = axes_of_[id][twins[0]];
    }
  }
}

int Mesh::gauss_points(FrameId frame) const { return std::max(points_at(stage_of(frames_[frame])), 3) + 1; }

}  // namespace rel::gsmp
