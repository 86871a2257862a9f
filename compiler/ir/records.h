#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "diagnostics.h"
#include "ir/expression.h"
#include "ir/laws.h"
#include "source.h"

/// What a model asks to be done with field records.
namespace rel::ir {

/// A table in a file, and how to read it.
struct DataFile {
  /// What a column holds and its heading, or a setting such as `decimal` and its value.
  struct Option {
    std::string name;
    Span span;
    std::string text;
  };

  /// Relative to the file that `span` is in.
  std::string path;
  Span span;
  /// The hours in the unit of its times; 0 if the model gives none.
  double unit = 0;
  bool model_has_units = false;
  std::vector<Option> options;
};

/// A data file as rows that a model reads by the headings of its columns.
struct Table {
  struct Column;
  /// It has its text, and is a number too if it reads as one. Only its use shows which was meant.
  struct Cell {
    const Column* column;
    Span span;
    std::string text;
    /// In hours to that power.
    std::optional<double> number;
    int power = 0;
    /// Why it is no number.
    std::string problem;
    /// It is no text either.
    bool is_void = false;

    std::string message(std::string_view cause) const;
  };
  struct Column {
    std::string heading;
    /// As a model spells it.
    std::string name;
    std::vector<Cell> cells;
  };

  std::string path;
  std::size_t rows = 0;
  std::deque<Column> columns;
  std::vector<Diagnostic> warnings;
};

struct Fit {
  DataFile file;
  /// Without it, the law of least AIC.
  std::optional<LawKind> kind;
  /// For a drift.
  double limit = 0;
};

/// The relative error to which a fit finds a law's arguments.
inline constexpr double fit_accuracy = 1e-8;

struct Plan {
  struct Element {
    std::string name;
    Span span;
    ExprId life = no_expr;
    ExprId repair = no_expr;
    ExprId service = no_expr;
    ExprId age = no_expr;
    ExprId minimal = no_expr;
    ExprId limit = no_expr;
    ExprId falls = no_expr;
    ExprId truth = no_expr;
  };

  /// A date as it is written.
  struct Date {
    std::string text;
    Span span;
  };

  std::vector<Element> elements;
  std::vector<DataFile> logs;
  ExprId period = no_expr;
  ExprId setup = no_expr;
  ExprId repair_weight = no_expr;
  ExprId service_weight = no_expr;
  ExprId mission = no_expr;
  ExprId floor = no_expr;
  ExprId ahead = no_expr;
  ExprId step = no_expr;
  ExprId prior_weight = no_expr;
  ExprId now = no_expr;
  ExprId histories = no_expr;
  std::optional<Date> start_date;
  std::optional<Date> now_date;
  bool is_bayesian = false;
  /// Without it, the size of the problem decides.
  std::optional<bool> is_exhaustive;
};

/// What a plan gives besides W. `is_time` tells its unit.
struct PlanField {
  std::string_view name;
  bool is_time;
};

inline constexpr std::array<PlanField, 7> plan_fields = {{{"next_stop", true},
                                                          {"operational", false},
                                                          {"fixed", false},
                                                          {"fixed_interval", true},
                                                          {"fixed_operational", false},
                                                          {"unserviced", false},
                                                          {"unserviced_operational", false}}};

}  // namespace rel::ir
