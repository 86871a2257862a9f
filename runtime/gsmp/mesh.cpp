#include "gsmp/mesh.h"

#include <numeric>

#include "base/quadrature.h"

namespace rel::gsmp {
namespace {

/// By stage. Later ones halve the panels.
constexpr std::array points_by_stage{3, 4, 5, 6, 7, 9, 11, 13, 16};
constexpr int last_raising_stage = points_by_stage.size() - 1;
/// Of the distances of a panel's ends from a singular point.
constexpr double grading = 4;

/// How much further into its tail each stage follows an age.
constexpr double hazard_per_stage = 4.5;

int points_at(int stage) { return points_by_stage[std::clamp(stage, 0, last_raising_stage)]; }

/// The time in which a singular density gathers a share of its mass that shrinks from stage to stage.
double singular_depth(const Delay& delay, int stage) {
  const double share = 0.1 * std::pow(0.4, stage);
  double depth = infinity;
  const std::vector<Delay::Piece>& pieces = delay.pieces();
  for (std::size_t i = 0; i + 1 < pieces.size(); ++i) {
    if (pieces[i].power == 0) continue;
    const double mass = delay.survival({pieces[i].from}) - delay.survival({pieces[i + 1].from});
    depth =
        std::min(depth, (pieces[i + 1].from - pieces[i].from) * std::pow(share / mass, 1 / pieces[i].power));
  }
  return depth;
}

/// Cuts one coordinate into panels.
class AxisBuilder {
 public:
  AxisBuilder(const Frames& frames, const Frame& frame, int axis, int stage)
      : frames_(frames), stage_(stage), dimension_(frame.dimension) {
    for (const Frame::Clock& clock : frame.clocks) {
      if (clock.axis != axis) continue;
      clocks_.push_back(clock);
      slowest_ = std::min(slowest_, frames.pace_of(clock.delay).slowest / clock.scale);
    }
    end_ =
        frames.extent(frame, axis, stage < 0 ? (stage % 2 == 0 ? 0.3 : 1.5) : hazard_per_stage * (stage + 1));
  }

  Axis forgotten() const { return {{0, is_bounded() ? end_ * (stage_ % 2 == 0 ? 0.25 : 0.75) : end_}, {1}}; }

  Axis build(const std::vector<Kink>& kinks, const TimeScales& scales, double finest,
             const Resolution& resolution, const std::map<double, int>* spared) {
    const double shrinking = 4 * std::pow(0.55, stage_);
    const bool has_end = is_bounded();
    if (!has_end) end_ = std::min(end_, oldest(resolution.reach));
    end_ = std::max(end_, negligible);
    breaks_ = {0, end_};
    finest = slowest_ * std::min(shrinking * scales.shortest, finest);
    if (has_end && stage_ > 0) anchors_.push_back({end_, finest});
    add_kinks(kinks, finest);
    for (const Frame::Clock& clock : clocks_) add_law(clock, slowest_ * shrinking * scales.shortest);
    std::vector<double> graded{0};
    for (auto to = std::next(breaks_.begin()); to != breaks_.end(); ++to) split(*to, graded);
    std::vector<double> breaks{0};
    std::vector<int> points;
    for (const double to : std::span(graded).subspan(1)) {
      constexpr double most_panels = 5000;
      const double from = breaks.back();
      const int count = resolution.is_probe ? 2 : points_between(from, to, spared);
      // The future then swings with the time that is left, and a wave needs about six points.
      const double waves =
          has_end || !kinks.empty() ? (to - from) / slowest_ * resolution.frequency / count : 0;
      const double parts =
          std::max(std::ceil(waves), std::ldexp(1.0, std::max(stage_ - last_raising_stage, 0)));
      if (static_cast<double>(breaks.size()) + parts > most_panels)
        throw NotApplicable("an age would need too many points");
      for (int part = 1; part <= parts; ++part) {
        breaks.push_back(part < parts ? from + (to - from) * part / parts : to);
        points.push_back(count);
      }
    }
    return {std::move(breaks), std::move(points)};
  }

 private:
  struct Anchor {
    double at;
    /// The width of the panels next to it.
    double depth;
    bool is_one_sided = false;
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
    // Each break adds a whole row of cells, and more so in more dimensions.
    const double most = 3 * std::pow(2, stage_ / std::sqrt(dimension_));
    for (const Kink& kink : kinks) {
      if (kink.order > stage_ || static_cast<double>(breaks_.size()) >= most + 2) break;
      if (kink.at >= end_ || room_at(kink.at) <= closest * kink.at + kink.blur / 2) continue;
      // What goes on within a smooth kink is small, so it gets only a few layers.
      const int layers = stage_ + 2 - dimension_ - (1 + dimension_) * kink.order;
      const double shallow = kink.order == 0 ? 0 : room_at(kink.at) * std::pow(grading, -layers);
      if ((layers > 0 || kink.order == 0) && stage_ > 0)
        anchors_.push_back({kink.at, std::max({finest, 2 * kink.blur, shallow})});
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
    // Whether a short wait reaches an edge of the density changes quickly just before that edge.
    for (const double edge : delay.edges()) {
      const double at = (edge - clock.offset) / clock.scale;
      if (at > 0 && at < end_ && room_at(at) < 1e-6 * at) anchors_.push_back({at, shortest, true});
    }
    // Nearly all that reaches a panel of the tail lies at its start, so it must not grow with the stages.
    for (int stage = 1; stage < stage_; stage += 1 + stage / 2)
      add(delay.end(hazard_per_stage * (stage + 1)), delay.spread() / 2);
    // A short wait leaves a clock that young, and what follows may depend on just how young.
    const double depth = std::min(shortest, singular_depth(delay, stage_) / clock.scale);
    anchors_.push_back({-clock.offset / clock.scale, depth});
  }

  /// Adds the breaks after the last one, up to `to`.
  void split(double to, std::vector<double>& breaks) const {
    constexpr double slack = 1.3;
    constexpr double narrowest = 1e-6;
    const double from = breaks.back();
    for (const auto& [at, depth, is_one_sided] : anchors_) {
      if (is_one_sided && to > at * (1 + narrowest)) continue;
      const auto [near, far] = std::minmax({std::fabs(from - at), std::fabs(to - at)});
      if (far <= slack * std::max(grading * near, depth) || to - from < narrowest * to) continue;
      const double distance = std::max(far / grading, std::min(std::sqrt(near * far), far / 2));
      split(at <= from ? at + distance : at - distance, breaks);
      return split(to, breaks);
    }
    breaks.push_back(to);
  }

  int points_between(double from, double to, const std::map<double, int>* spared) const {
    int fewer = spared ? spared->rbegin()->second : 1;
    if (spared && from * (1 + 1e-6) < spared->rbegin()->first) {
      auto stretch = spared->upper_bound(from * (1 + 1e-6));
      for (fewer = most_rule_points; stretch != spared->end(); ++stretch) {
        fewer = std::min(fewer, stretch->second);
        if (stretch->first >= to * (1 - 1e-6)) break;
      }
    }
    return std::max(points_at(stage_) - fewer, std::min(1 + stage_ / 2, most_rule_points));
  }

  const Frames& frames_;
  int stage_;
  int dimension_;
  std::vector<Frame::Clock> clocks_;
  double slowest_ = infinity;
  double end_;
  std::set<double> breaks_;
  std::vector<Anchor> anchors_;
};

}  // namespace

int Axis::points() const { return std::accumulate(points_.begin(), points_.end(), 0); }

int Axis::panel_of(double value) const {
  return static_cast<int>(std::lower_bound(breaks_.begin() + 1, breaks_.end() - 1, value) - breaks_.begin()) -
         1;
}

Axis::Axis(std::vector<double> breaks, std::vector<int> points)
    : breaks_(std::move(breaks)), points_(std::move(points)) {
  // The future may jump at a break, so the last point stays just short of it.
  constexpr double short_of = 1 - 1e-10;
  for (int panel = 0; panel < panels(); ++panel)
    panels_.push_back({basis_of(points_[panel]), 1 / (breaks_[panel + 1] * short_of - breaks_[panel])});
}

const Axis::Polynomial* Axis::basis_of(int points) {
  static const auto bases = [] {
    std::vector<std::vector<Polynomial>> all;
    for (int count = 1; count <= most_rule_points; ++count) {
      all.emplace_back();
      for (const QuadratureNode& node : radau_rule(count)) {
        double product = 1;
        for (const QuadratureNode& other : radau_rule(count))
          product *= &other == &node ? 1 : node.at - other.at;
        all.back().push_back({node.at, 1 / product});
      }
    }
    return all;
  }();
  return bases[points - 1].data();
}

double Axis::point(int panel, int index) const {
  return breaks_[panel] + panels_[panel].basis[index].at / panels_[panel].inverse_width;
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

Mesh::Mesh(const Frames& frames, const Kinks& kinks, const Tracks& tracks, Resolution resolution)
    : frames_(frames), tracks_(tracks), resolution_(std::move(resolution)) {
  const TimeScales scales(frames);
  std::map<int, double> finest;
  for (const int stage : resolution_.stages) {
    double& depth = finest[stage] = infinity;
    for (int index = 0; index < std::ssize(frames.delays()); ++index)
      depth = std::min(depth, singular_depth(frames.delays()[index], stage) / frames.pace_of(index).fastest);
  }
  for (const std::vector<Tracks::Place>& track : tracks.all()) {
    const Frame& frame = frames[track[0].first];
    const int stage = stage_of(frame);
    std::vector<Kink> all;
    for (const auto& [id, index] : track) std::ranges::copy(kinks.on(id, index), std::back_inserter(all));
    std::ranges::stable_sort(all, {}, &Kink::order);
    const Emphasis* emphasis = resolution_.emphasis;
    const auto* spared =
        emphasis && emphasis->contains(axes_of_.size()) ? &emphasis->at(axes_of_.size()) : nullptr;
    AxisBuilder builder(frames, frame, track[0].second, stage);
    Axis axis =
        stage < 0 ? builder.forgotten() : builder.build(all, scales, finest[stage], resolution_, spared);
    axes_of_.push_back(&*axes_.insert(std::move(axis)).first);
  }
}

int Mesh::gauss_points(FrameId frame) const {
  return resolution_.is_probe ? 3 : std::min(points_at(stage_of(frames_[frame])) + 1, most_rule_points);
}

}  // namespace rel::gsmp
