#include <fmt/format.h>

#include "report/escape.h"
#include "report/figure.h"
#include "report/output.h"

namespace rel::report {
namespace {

/// Gnuplot takes the label of a tic for a format.
std::string tic_label(std::string_view text) {
  std::string label;
  for (const char letter : gnuplot_string(text)) label.append(letter == '%' ? 2 : 1, letter);
  return label;
}

/// Okabe and Ito's colours, which most colour-blind readers can tell apart.
constexpr std::array colours{"#0072B2", "#D55E00", "#009E73", "#CC79A7",
                             "#E69F00", "#56B4E9", "#000000", "#999999"};

/// Where each cell of a heat map begins, and where the last ends.
std::vector<double> borders(const std::vector<double>& centres, bool is_log) {
  std::vector<double> result{centres.front()};
  for (std::size_t i = 1; i < centres.size(); ++i)
    result.push_back(is_log ? std::sqrt(centres[i - 1] * centres[i]) : (centres[i - 1] + centres[i]) / 2);
  result.push_back(centres.back());
  return result;
}

class Script {
 public:
  Script(const Figure& figure, const std::string& terminal, bool is_plain) : is_plain_(is_plain) {
    line("set encoding utf8\nset terminal {} noenhanced", terminal);
    if (figure.heat) add_heat(figure, *figure.heat);
    set_axis("x", figure.x);
    set_axis("y", figure.y);
    if (!is_plain)
      line("set title {}\nset grid lc rgb '#dddddd' dt solid\nset border lc rgb '#555555'",
           gnuplot_string(figure.title));
    line("set tics nomirror out{}\nset key below Left reverse height {}", is_plain ? " scale 0" : "",
         is_plain ? 0 : 1);
    if (!is_plain) line("set xlabel offset 0,0.8; set xtics offset 0,0.3");
    if (!figure.categories.empty()) set_categories(figure.categories);
    for (std::size_t i = 0; i < figure.series.size(); ++i)
      add_series(figure.series[i], i, figure.heat.has_value());
    line("plot {}", fmt::join(plots_, ", "));
  }

  std::string run() const { return filter_through({"gnuplot", "--default-settings"}, text_); }

 private:
  template <class... Values>
  void line(fmt::format_string<Values...> format, Values&&... values) {
    text_ += fmt::format(format, std::forward<Values>(values)...) + '\n';
  }

  void set_axis(const char* name, const Figure::Axis& axis) {
    // Characters cannot be turned on their side, so the label goes on top.
    line(fmt::runtime(is_plain_ && *name == 'y' ? "set title {1}" : "set {0}label {1}"), name,
         gnuplot_string(axis.label));
    line("set format {} '%.{}g'", name, axis.is_log ? 6 : 10);
    if (axis.is_log) line("set logscale {}", name);
    std::vector<std::string> tics;
    for (const auto& [label, place] : axis.tics)
      tics.push_back(fmt::format("{} {:e}", tic_label(label), place));
    if (!tics.empty()) line("set {}tics ({})", name, fmt::join(tics, ", "));
  }

  void set_categories(const std::vector<std::string>& names) {
    std::vector<std::string> tics(names.size());
    for (std::size_t i = 0; i < names.size(); ++i) tics[i] = fmt::format("{} {}", tic_label(names[i]), i);
    line("set ytics ({})\nset yrange [{} - 0.4 : -0.6]\nset yzeroaxis lt -1", fmt::join(tics, ", "),
         names.size());
  }

  void add_heat(const Figure& figure, const Figure::Heat& heat) {
    const std::vector<double> across = borders(heat.xs, figure.x.is_log);
    const std::vector<double> up = borders(heat.ys, figure.y.is_log);
    line("$heat << END");
    for (std::size_t i = 0; i < heat.xs.size(); ++i) {
      for (std::size_t j = 0; j < heat.ys.size(); ++j) {
        const double value = heat.values[i * heat.ys.size() + j];
        line("{} {} {} {} {} {} {}", heat.xs[i], heat.ys[j], across[i], across[i + 1], up[j], up[j + 1],
             std::isfinite(value) ? value : not_a_number);
      }
      line("");
    }
    line("END");
    plots_.emplace_back(
        "$heat using 1:($7 == $7 ? $2 : NaN):3:4:5:6:7 with boxxyerror lc palette fill solid 1 noborder "
        "notitle");
    double least = infinity;
    double most = -infinity;
    for (const double value : heat.values) {
      least = std::fmin(least, value);
      most = std::fmax(most, value);
    }
    for (const auto& [label, level] : heat.levels) {
      if (!(level > least && level < most)) continue;
      line(
          "set contour; unset surface; set cntrparam levels discrete {:e}\nset table $level{}; splot $heat "
          "using 1:2:7 with lines; unset table",
          level, plots_.size());
      plots_.push_back(fmt::format("$level{} using 1:2 with lines lw 3 lc rgb '#D7191C' title {}",
                                   plots_.size(), gnuplot_string(label)));
    }
    if (least == most)
      line("set cbrange [{:e} : {:e}]", least - 0.01 * std::fabs(least),
           most + 0.01 * std::fabs(most) + (most == 0 ? 1 : 0));
    line(
        "set palette defined (0 '#253494', 1 '#2c7fb8', 2 '#41b6c4', 3 '#a1dab4', 4 '#ffffcc')\nset "
        "autoscale xfix; set autoscale yfix; set rmargin at screen 0.8");
    set_axis("cb", heat.colour);
  }

  void add_series(const Figure::Series& series, std::size_t index, bool is_over_heat) {
    bool has_errors = false;
    bool has_points = false;
    line("$series{} << END", index);
    for (const auto& [x, y, error] : series.points) {
      const bool is_known = std::isfinite(x + y);
      is_known ? line("{} {} {}", x, y, std::isfinite(error) ? error : 0) : line("");
      has_errors |= is_known && error > 0;
      has_points |= is_known;
    }
    line("END");
    if (!has_points) return;
    const std::string colour = is_plain_ ? "" : fmt::format("lc rgb '{}'", colours[index % colours.size()]);
    const auto plot = [&](const std::string& how, bool is_named = true) {
      plots_.push_back(fmt::format("$series{} using {} title {}", index, how,
                                   gnuplot_string(is_named ? series.label : "")));
    };
    if (has_errors && !is_plain_)
      plot(series.style == Style::Line
               ? "1:($2-$3):($2+$3) with filledcurves fill transparent solid 0.2 noborder " + colour
               : "1:2:3 with yerrorbars pt 0 " + colour,
           false);
    switch (series.style) {
      case Style::Line: plot("1:2 with lines lw 2 " + colour); break;
      case Style::Dots:
        plot(std::string("1:2 with linespoints lw 2 ") + (is_plain_ ? "" : "pt 7 ps 0.6 ") + colour);
        break;
      case Style::Marks:
        plot(std::string("1:2 with points ") + (is_plain_ ? "pt 'o'" : "pt 7 ps 0.6 ") + colour);
        break;
      case Style::Threshold: plot("1:2 with lines lw 1.5 dt 2 lc rgb '#D7191C'"); break;
      case Style::Boundary: plot("1:2 with lines lw 3 lc rgb '#D7191C'"); break;
      case Style::Best:
        plot(fmt::format("1:2 with points pt {} ps {} lc rgb '#D7191C'", is_plain_ ? "'O'" : "7",
                         is_over_heat && series.points.size() > 1 ? 0.25 : 1.0));
        break;
      case Style::Bars:
        plot(
            "1:2:(0):1:($2-0.35):($2+0.35):($1 < 0 ? 0xD55E00 : 0x0072B2) with boxxyerror fill solid 1 "
            "noborder lc rgb variable");
        break;
    }
    if (series.style == Style::Line) line("set autoscale xfix");
  }

  bool is_plain_;
  std::string text_;
  std::vector<std::string> plots_;
};

}  // namespace

std::string as_svg(const Figure& figure) {
  const std::size_t height = figure.categories.empty() ? 440 : 120 + 26 * figure.categories.size();
  return Script(figure, fmt::format("svg size 720,{} font 'sans-serif,13' background '#ffffff'", height),
                false)
      .run();
}

std::string as_characters(const Figure& figure, int width) {
  return Script(figure, fmt::format("dumb nofeed size {},22", std::clamp(width - 1, 40, 110)), true).run();
}

}  // namespace rel::report
