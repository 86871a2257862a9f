#pragma once

#include <map>

#include "model/answer.h"

namespace rel {

struct StudyTable {
  struct Column {
    std::string label;
    std::string unit;
  };

  /// The heading of a first column of names, if there is one.
  std::string names_label;
  std::vector<std::string> names;
  std::vector<Column> columns;
  /// For a grid, how many values each of the first columns takes. The last varies fastest.
  std::vector<std::size_t> axis_sizes;
  /// Row by row. NaN where a point failed or was not reached.
  std::vector<Estimate> cells;
  /// By row: why it failed, or fell short.
  std::map<std::size_t, std::string> marks;

  /// Its names can be long, so they are shown after the numbers.
  bool has_names_last = false;

  /// The values of an axis are exact.
  double error_at(std::size_t row, std::size_t column) const {
    const Estimate& cell = at(row, column);
    return std::isnan(cell.value) ? cell.value : column < axis_sizes.size() ? 0 : cell.stated_error();
  }
  std::size_t rows() const { return columns.empty() ? 0 : cells.size() / columns.size(); }
  const Estimate& at(std::size_t row, std::size_t column) const {
    return cells[row * columns.size() + column];
  }
};

struct StudyArgument {
  std::string name;
  std::string unit;
  /// Its error spans the values that cannot be told from the best.
  Estimate estimate;

  /// A point that was tried is not rounded.
  double stated_error() const { return estimate.error == 0 ? 0 : estimate.stated_error(); }
};

using Polyline = std::vector<std::array<double, 2>>;

/// A network or a fault tree, to be drawn.
struct Sketch {
  struct Item {
    std::string label;
    /// For one that stands for parts: the greatest criticality among them, if that is known.
    std::optional<double> weight;
  };
  struct Node : Item {
    /// What kind of gate it is; empty for an event, or a node of a network.
    std::string gate;
    /// One of the two that must be connected.
    bool is_terminal = false;
  };
  struct Edge : Item {
    std::size_t from;
    std::size_t to;
    bool is_directed = false;
  };

  bool is_network = false;
  std::vector<Node> nodes;
  std::vector<Edge> edges;
};

/// What a study found. Each kind fills in some of it.
struct Findings {
  Estimate estimate{not_a_number, infinity};
  std::vector<StudyArgument> arguments;
  std::optional<StudyTable> table;
  /// For a search, the points that it went through; for a spread of values, their distribution function.
  std::optional<StudyTable> survey;
  std::vector<Polyline> boundary;
  std::vector<HistogramBin> histogram;
  /// Named sets of points to draw: the records and the laws of a fit, or each element's services.
  std::vector<std::pair<std::string, Polyline>> traces;
  /// For cut sets and importance, unless it would be too large.
  std::optional<Sketch> sketch;
  std::vector<std::string> notes;
  std::string shortfall;
  /// For an optimum: whether every point that could do better was looked at.
  std::optional<bool> is_proved;
  /// No value in the range meets the requirement.
  bool is_unmet = false;
  std::optional<ir::Backend> backend;
  GridKind grid = GridKind::None;
  std::string reason;
  /// If no back end answered, but a method of the study's own.
  std::string method;
  /// When the request only explains: how the measures are answered in the middle of the ranges.
  std::vector<Answer> explained;
};

inline const char* proof_remark(bool is_proved) {
  return is_proved ? "proved: every point that could do better was tried"
                   : "the best found, not proved: the search did not try every point";
}

}  // namespace rel
