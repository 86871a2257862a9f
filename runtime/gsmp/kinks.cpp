#include "gsmp/kinks.h"

#include <set>
#include <utility>

namespace rel::gsmp {
namespace {

constexpr int highest_order = 4;
/// Smoother kinks do little harm inside a panel.
constexpr int highest_harmful_order = 2;
constexpr std::size_t most_kinks = 64;
/// Coarse meshes follow only so many.
constexpr std::size_t most_harmful_kinks = 24;

}  // namespace

/// Where `form` is 0, among a frame's coordinates and the time waited.
struct Kinks::Line {
  enum class Kind { Start, Deadline, Peak, Edge, Ahead };
  Form form;
  Kind kind;
  int order = 0;
  double blur = 0;

  bool ends_wait() const { return kind == Kind::Deadline || kind == Kind::Peak; }
  /// The time waited when it is met.
  Form wait() const { return Form{0, 1}.plus(-1 / form.time, form); }
  int order_at_crossing(const Line& other) const {
    if (other.kind == Kind::Ahead) return other.order + (kind == Kind::Peak ? 0 : 1);
    if (ends_wait() && other.ends_wait()) return 0;
    return kind == Kind::Edge && other.kind == Kind::Edge ? 2 : 1;
  }
};

Kinks::Kinks(const Frames& frames, const Control& control) : frames_(frames) {
  constexpr double far_hazard = 20;
  std::set<FrameId, std::greater<>> pending;
  for (const Frame& frame : frames) {
    pending.insert(static_cast<FrameId>(kinks_.size()));
    kinks_.emplace_back(frame.dimension);
    extents_.emplace_back();
    for (int axis = 0; axis < frame.dimension; ++axis)
      extents_.back().push_back(frames.extent(frame, axis, far_hazard));
  }
  std::vector<std::vector<FrameId>> sources(frames.size());
  const SparseRows edges = frames.edges();
  for (FrameId id = 0; id < frames.size(); ++id)
    edges.for_row(id, [&](NodeId target, double /*weight*/) { sources[target].push_back(id); });
  // Blurred kinks could go on displacing each other.
  constexpr std::size_t most_rounds = 4 * most_kinks;
  for (std::size_t round = 0; !pending.empty() && round < most_rounds; ++round) {
    for (const FrameId id : std::exchange(pending, {})) {
      control.check();
      if (frames[id].dimension > 0 && update(id)) pending.insert(sources[id].begin(), sources[id].end());
    }
  }
  is_rough_ |= !pending.empty();
}

std::vector<Kinks::Line> Kinks::own_lines(const Frame& frame) const {
  using enum Line::Kind;
  std::vector<Line> lines{{{0, 1}, Start}};
  for (const Frame::Way& way : frame.ways) {
    if (way.deadline) lines.push_back({way.deadline->plus(-1, {0, 1}), Deadline});
    if (way.deadline || way.clock < 0) continue;
    const Frame::Clock& clock = frame.clocks[way.clock];
    const Form age = frame.age_of(clock);
    for (const double edge : frames_.delay_of(clock).edges()) lines.push_back({age.plus(-1, {edge}), Edge});
    for (const auto& [peak, width] : frames_.delay_of(clock).peaks())
      lines.push_back({age.plus(-1, {peak}), Peak, 0, width});
  }
  return lines;
}

std::vector<Kinks::Line> Kinks::lines_ahead(const Frame& frame) const {
  std::vector<Line> lines;
  for (const Frame::Way& way : frame.ways) {
    for (const Frame::Step& step : way.steps) {
      for (std::size_t axis = 0; axis < step.coordinates.size(); ++axis) {
        for (const Kink& kink : kinks_[step.target][axis])
          lines.push_back(
              {step.coordinates[axis].plus(-1, {kink.at}), Line::Kind::Ahead, kink.order, kink.blur});
      }
    }
  }
  return lines;
}

bool Kinks::update(FrameId id) {
  std::vector<Line> lines = own_lines(frames_[id]);
  const std::size_t own = lines.size();
  std::ranges::move(lines_ahead(frames_[id]), std::back_inserter(lines));
  bool has_changed = false;
  for (std::size_t second = 1; second < lines.size(); ++second) {
    const Line& b = lines[second];
    if (b.form.time == 0) {
      has_changed |= add(id, b, {});
      continue;
    }
    for (const Line& a : std::span(lines).first(std::min(second, own))) {
      const int order = a.order_at_crossing(b);
      if (order > highest_order) continue;
      const Form wait = a.wait();
      const double blur = std::hypot(a.blur / a.form.time, b.blur / b.form.time);
      has_changed |= add(id, {wait.plus(-1, b.wait()), b.kind, order, blur}, wait);
    }
  }
  return has_changed;
}

/// The line no longer reads the time, and is met after `wait`.
bool Kinks::add(FrameId id, const Line& line, const Form& wait) {
  constexpr double closest = 1e-7;
  constexpr double widest_blur = 0.15;
  const std::vector<double>& slopes = line.form.slopes;
  const auto range_of = [&](const Form& form, const std::vector<double>& low,
                            const std::vector<double>& high) {
    std::array range{form.constant, form.constant};
    for (std::size_t axis = 0; axis < form.slopes.size(); ++axis) {
      range[form.slopes[axis] > 0 ? 0 : 1] += form.slopes[axis] * low[axis];
      range[form.slopes[axis] > 0 ? 1 : 0] += form.slopes[axis] * high[axis];
    }
    return range;
  };
  std::vector<double> low(frames_[id].dimension);
  std::vector<double> high = extents_[id];
  const auto [least, most] = range_of(line.form, low, high);
  const double margin = closest * std::min(most - least, std::fabs(line.form.constant));
  if (least >= -margin || most <= margin || line.blur > widest_blur * (most - least)) return false;
  const auto is_read = [](double slope) { return slope != 0; };
  if (std::ranges::count_if(slopes, is_read) > 1) {
    is_rough_ |= line.order <= highest_harmful_order;
    return false;
  }
  const auto axis = std::ranges::find_if(slopes, is_read) - slopes.begin();
  const Kink kink{-line.form.constant / slopes[axis], line.order, line.blur / std::fabs(slopes[axis])};
  low[axis] = high[axis] = kink.at;
  const double slack = margin + 3 * line.blur;
  const auto is_too_late = [&](const Frame::Way& way) {
    return way.deadline && range_of(way.deadline->plus(-1, wait), low, high)[1] < -slack;
  };
  if (range_of(wait, low, high)[1] < -slack || std::ranges::any_of(frames_[id].ways, is_too_late))
    return false;

  std::vector<Kink>& known = kinks_[id][axis];
  const auto covers = [&](const Kink& a, const Kink& b) {
    return a.order <= b.order && a.blur <= 1.5 * b.blur && std::fabs(a.at - b.at) <= closest * b.at + b.blur;
  };
  if (std::ranges::any_of(known, [&](const Kink& other) { return covers(other, kink); })) return false;
  std::erase_if(known, [&](const Kink& other) { return covers(kink, other); });
  const auto place = std::ranges::upper_bound(known, kink.order, {}, &Kink::order) - known.begin();
  known.insert(known.begin() + place, kink);
  is_rough_ |= known.size() > most_harmful_kinks && known[most_harmful_kinks].order <= highest_harmful_order;
  known.resize(std::min(known.size(), most_kinks));
  return place < std::ssize(known);
}

}  // namespace rel::gsmp
