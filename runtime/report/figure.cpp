#include "report/figure.h"

#include <fmt/core.h>
#include "units.h"

namespace rel::report {
namespace {

using Kind = ir::Study::Kind;

constexpr std::size_t most_curves = 8;
constexpr std::size_t most_cells_across = 120;
constexpr std::size_t most_bars = 25;

std::pair<double, double> extent(const StudyTable& table, const std::vector<std::size_t>& columns,
                                 const Figure::Axis& axis) {
  std::pair range(infinity, -infinity);
  for (const std::size_t column : columns) {
    for (std::size_t row = 0; row < table.rows(); ++row) {
      const double value = axis.place(table.at(row, column));
      if (std::isfinite(value)) range = {std::min(range.first, value), std::max(range.second, value)};
    }
  }
  return range;
}

Figure::Axis value_axis(const StudyTable& table, const std::vector<std::size_t>& columns) {
  StudyTable::Column label = table.columns[columns[0]];
  for (std::size_t i = 1; i < columns.size(); ++i) label.label += ", " + table.columns[columns[i]].label;
  const auto [least, most] = extent(table, columns, {.is_from_one = true});
  Figure::Axis axis{.is_from_one = label.unit.empty() && least >= 0 && most > 0 &&
                                   (most < 1e-3 || (most < 0.2 && least > 0 && most > 100 * least))};
  if (axis.is_from_one) label.label = "1 − (" + label.label + ")";
  axis.label = heading(label);
  const auto [low, high] = extent(table, columns, axis);
  axis.is_log = low > 0 && high > 100 * low;
  return axis;
}

/// The rows of a grid, as lines along one axis.
class GridView {
 public:
  explicit GridView(const StudyTable& table) : table_(table), sizes_(table.axis_sizes) {}

  std::size_t stride(std::size_t axis) const {
    return axis + 1 == sizes_.size() ? 1 : sizes_[axis + 1] * stride(axis + 1);
  }
  double value(std::size_t axis, std::size_t place) const {
    return table_.at(place * stride(axis), axis).value;
  }

  /// At most `count` of an axis's places, by rising value and with both ends.
  std::vector<std::size_t> places(std::size_t axis, std::size_t count) const {
    std::vector<std::size_t> all(sizes_[axis]);
    for (std::size_t i = 0; i < all.size(); ++i) all[i] = i;
    std::sort(all.begin(), all.end(),
              [&](std::size_t a, std::size_t b) { return value(axis, a) < value(axis, b); });
    if (all.size() <= count) return all;
    std::vector<std::size_t> some(count);
    for (std::size_t i = 0; i < count; ++i) some[i] = all[i * (all.size() - 1) / (count - 1)];
    return some;
  }

  /// Logarithmic where the values themselves are spaced so.
  Figure::Axis axis(std::size_t index) const {
    const std::vector<std::size_t> sorted = places(index, 3);
    const double low = value(index, sorted.front());
    const double high = value(index, sorted.back());
    return {heading(table_.columns[index]),
            low > 0 && high >= 20 * low && value(index, sorted[sorted.size() / 2]) < high / 4};
  }

  std::vector<std::size_t> line_starts(std::size_t along) const {
    std::vector<std::size_t> starts;
    for (std::size_t row = 0; row < table_.rows(); ++row) {
      if (row / stride(along) % sizes_[along] == 0) starts.push_back(row);
    }
    return starts;
  }

  std::string line_label(std::size_t start, std::size_t along) const {
    std::string label;
    for (std::size_t other = 0; other < sizes_.size(); ++other) {
      const std::string& unit = table_.columns[other].unit;
      if (other == along) continue;
      label += fmt::format("{}{} = {:.4g}{}", label.empty() ? "" : ", ", table_.columns[other].label,
                           table_.at(start, other).value, unit_suffix(unit));
    }
    return label;
  }

 private:
  const StudyTable& table_;
  const std::vector<std::size_t>& sizes_;
};

Figure curves(const StudyTable& table, const std::vector<std::size_t>& columns,
              const std::vector<Threshold>& thresholds) {
  const GridView grid(table);
  const std::size_t along =
      std::max_element(table.axis_sizes.begin(), table.axis_sizes.end()) - table.axis_sizes.begin();
  Figure figure{.x = grid.axis(along), .y = value_axis(table, columns)};
  const std::vector<std::size_t> starts = grid.line_starts(along);
  const std::vector<std::size_t> places = grid.places(along, 20'000);
  const std::size_t shown = std::min(starts.size(), most_curves);
  if (shown < starts.size()) figure.title = fmt::format(" ({} of {} curves)", shown, starts.size());
  for (const std::size_t column : columns) {
    for (std::size_t i = 0; i < shown; ++i) {
      const std::size_t start = starts[shown == 1 ? 0 : i * (starts.size() - 1) / (shown - 1)];
      Figure::Series& series = figure.series.emplace_back(
          Figure::Series{columns.size() > 1 ? table.columns[column].label : grid.line_label(start, along),
                         places.size() < 8 ? Style::Dots : Style::Line});
      for (const std::size_t place : places) {
        const Estimate& value = table.at(start + place * grid.stride(along), column);
        series.points.push_back({grid.value(along, place), figure.y.place(value),
                                 value.kind == ErrorKind::Confidence ? value.error : 0});
      }
    }
    for (const Threshold& threshold : thresholds) {
      if (threshold.query != table.columns[column].label) continue;
      const double level = figure.y.place({threshold.level});
      figure.series.push_back(
          {threshold.text,
           Style::Threshold,
           {{grid.value(along, places.front()), level}, {grid.value(along, places.back()), level}}});
    }
  }
  return figure;
}

Figure heat_map(const StudyTable& table, std::size_t column, const std::vector<Threshold>& thresholds) {
  const GridView grid(table);
  Figure figure{.x = grid.axis(0), .y = grid.axis(1)};
  Figure::Heat& heat = figure.heat.emplace(Figure::Heat{value_axis(table, {column})});
  const std::vector<std::size_t> ups = grid.places(1, most_cells_across);
  for (const std::size_t up : ups) heat.ys.push_back(grid.value(1, up));
  for (const std::size_t across : grid.places(0, most_cells_across)) {
    heat.xs.push_back(grid.value(0, across));
    for (const std::size_t up : ups)
      heat.values.push_back(heat.colour.place(table.at(across * grid.stride(0) + up, column)));
  }
  for (const Threshold& threshold : thresholds) {
    if (threshold.query == table.columns[column].label)
      heat.levels.emplace_back(threshold.text, heat.colour.place({threshold.level}));
  }
  return figure;
}

bool suits_heat_map(const StudyTable& table, std::size_t least) {
  return table.axis_sizes.size() == 2 && std::min(table.axis_sizes[0], table.axis_sizes[1]) >= least;
}

/// Columns share a figure where there is one curve of each, and they are of a size.
std::vector<std::vector<std::size_t>> groups_of_columns(const StudyTable& table) {
  std::vector<std::vector<std::size_t>> groups;
  for (std::size_t column = table.axis_sizes.size(); column < table.columns.size(); ++column) {
    const auto is_alike = [&](const std::vector<std::size_t>& group) {
      const auto [low, high] = extent(table, group, {});
      const auto [its_low, its_high] = extent(table, {column}, {});
      const double joint = std::max(high, its_high) - std::min(low, its_low);
      const auto stays_visible = [&](double span) { return span == 0 || span > joint / 10; };
      return table.axis_sizes.size() == 1 && table.columns[group[0]].unit == table.columns[column].unit &&
             stays_visible(high - low) && stays_visible(its_high - its_low);
    };
    const auto group = std::find_if(groups.begin(), groups.end(), is_alike);
    (group == groups.end() ? groups.emplace_back() : *group).push_back(column);
  }
  return groups;
}

Figure bars(const StudyTable& table, std::size_t column) {
  Figure figure{.x = {heading(table.columns[column])}, .series = {{"", Style::Bars}}};
  if (table.rows() > most_bars) figure.title = fmt::format(" (the first {} of {})", most_bars, table.rows());
  for (std::size_t row = 0; row < std::min(table.rows(), most_bars); ++row) {
    figure.categories.push_back(table.names[row]);
    figure.series[0].points.push_back({table.at(row, column).value, static_cast<double>(row)});
  }
  return figure;
}

/// The outline of the bins, with a line at the percentiles 10, 50 and 90. A single value is a spike, and the
/// last bin is left out if it only gathers the far tail.
Figure histogram(const Findings& findings) {
  const StudyTable& table = *findings.table;
  Figure figure{.x = {heading(table.columns[0])}, .y = {"share of histories"}, .series = {{"", Style::Line}}};
  std::span<const HistogramBin> bins = findings.histogram;
  const auto width_of = [](const HistogramBin& bin) { return bin.high - bin.low; };
  if (bins.size() > 2 && width_of(bins.back()) > 2 * width_of(bins[bins.size() - 2]))
    bins = bins.first(bins.size() - 1);
  double tallest = 0;
  for (const auto& [low, high, share] : bins) {
    tallest = std::max(tallest, share.value);
    figure.series[0].points.insert(figure.series[0].points.end(),
                                   {{low, 0}, {low, share.value}, {high, share.value}, {high, 0}});
  }
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const std::string& name = table.names[row];
    const double value = table.at(row, 0).value;
    if (name == "10%" || name == "50%" || name == "90%")
      figure.series.push_back({fmt::format("{} below {:.4g}", name, value),
                               Style::Threshold,
                               {{value, 0}, {value, 1.1 * tallest}}});
  }
  return figure;
}

Figure region(const Findings& findings) {
  const StudyTable& table = *findings.table;
  Figure figure = heat_map(table, 2, {});
  Figure::Series outline{"boundary", Style::Boundary};
  for (const Polyline& line : findings.boundary) {
    for (const auto& [x, y] : line) outline.points.push_back({x, y});
    outline.points.push_back({not_a_number, not_a_number});
  }
  Figure::Series inside{"admissible", Style::Best};
  const GridView grid(table);
  for (const std::size_t across : grid.places(0, 21)) {
    for (const std::size_t up : grid.places(1, 21)) {
      if (table.at(across * grid.stride(0) + up, 3).value == 1)
        inside.points.push_back({grid.value(0, across), grid.value(1, up)});
    }
  }
  figure.series = {std::move(inside), std::move(outline)};
  return figure;
}

std::vector<Figure> search(const Result& result, const std::vector<Threshold>& thresholds) {
  const StudyTable& table = *result.findings->survey;
  const std::vector<StudyArgument>& best = result.findings->arguments;
  const std::size_t axes = table.axis_sizes.size();
  if (axes != 1 && !suits_heat_map(table, 2)) return {};
  Figure figure = axes == 1 ? curves(table, {1}, thresholds) : heat_map(table, 2, thresholds);
  if (best.size() == axes) {
    figure.series.push_back(
        {"best",
         Style::Best,
         {{best[0].estimate.value, axes == 1 ? figure.y.place(result.estimate) : best[1].estimate.value}}});
  }
  return {figure};
}

std::vector<Figure> untitled_figures(const Result& result, const std::vector<Threshold>& thresholds) {
  const Findings& findings = *result.findings;
  std::vector<Figure> figures;
  switch (*result.study) {
    case Kind::Sweep:
      for (const std::vector<std::size_t>& group : groups_of_columns(*findings.table)) {
        figures.push_back(curves(*findings.table, group, thresholds));
        if (suits_heat_map(*findings.table, most_curves + 1))
          figures.push_back(heat_map(*findings.table, group[0], thresholds));
      }
      break;
    case Kind::Region:
      if (suits_heat_map(*findings.table, 2)) figures.push_back(region(findings));
      break;
    case Kind::Maximize:
    case Kind::Minimize:
      if (findings.survey) figures = search(result, thresholds);
      break;
    case Kind::Uncertainty: figures.push_back(curves(*findings.survey, {1}, thresholds)); break;
    case Kind::Distribution: figures.push_back(histogram(findings)); break;
    case Kind::Fit: figures.push_back(probability_plot(findings)); break;
    case Kind::Plan: figures.push_back(timeline(findings)); break;
    case Kind::Sensitivity:
      figures.push_back(bars(*findings.table, findings.table->columns.size() - 1));
      break;
    case Kind::Importance:
      if (findings.table->rows() > 0) figures.push_back(bars(*findings.table, 1));
      break;
    case Kind::Blame:
    case Kind::Occupancy: figures.push_back(bars(*findings.table, 0)); break;
    default: break;
  }
  return figures;
}

bool shows_nothing(const Figure& figure) {
  const auto is_finite = [](double value) { return std::isfinite(value); };
  if (figure.heat) return std::none_of(figure.heat->values.begin(), figure.heat->values.end(), is_finite);
  return std::none_of(figure.series.begin(), figure.series.end(), [&](const Figure::Series& series) {
    return series.style != Style::Threshold &&
           std::any_of(series.points.begin(), series.points.end(),
                       [&](const auto& point) { return is_finite(point.x + point.y); });
  });
}

}  // namespace

std::vector<Figure> figures_of(const Result& result, const std::vector<Threshold>& thresholds) {
  if (!result.study || !result.findings || !(result.findings->table || result.findings->survey)) return {};
  std::vector<Figure> figures = untitled_figures(result, thresholds);
  std::erase_if(figures, shows_nothing);
  for (std::size_t i = 0; i < figures.size(); ++i) {
    figures[i].name = i == 0 ? result.name : fmt::format("{}-{}", result.name, i + 1);
    figures[i].title.insert(0, result.name);
  }
  return figures;
}

std::vector<Figure> convergence_of(const Result& result) {
  std::vector<Figure> figures;
  for (const Answer& answer : result.answers) {
    if (answer.trace.empty()) continue;
    StudyTable table{
        .columns = {{"events simulated", ""},
                    {std::string(answer.span.text()), result.answers.size() == 1 ? result.unit : ""}},
        .axis_sizes = {answer.trace.size()}};
    for (const auto& [events, estimate] : answer.trace)
      table.cells.insert(table.cells.end(), {Estimate{events}, estimate});
    Figure figure = curves(table, {1}, {});
    figure.name = fmt::format("{}-convergence{}", result.name,
                              figures.empty() ? "" : fmt::format("-{}", figures.size() + 1));
    figure.title = result.name + ": the simulation's estimate and 95% interval";
    if (!shows_nothing(figure)) figures.push_back(std::move(figure));
  }
  return figures;
}

}  // namespace rel::report
