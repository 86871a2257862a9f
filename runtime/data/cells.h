#pragma once

// Whole columns as values. What one cell leaves open, such as the meaning of "1,234", the others may settle;
// otherwise it is an error.

#include <functional>

#include "data/sheet.h"

namespace rel::data {

/// One for each row; nothing for a blank cell.
using Values = std::vector<std::optional<double>>;

Values numbers(const Sheet& sheet, const Sheet::Column& column);
/// In hours, if the model has units.
Values times(const Sheet& sheet, const Sheet::Column& column);
/// The same for the ends of intervals: a mark for an open end gives nothing too.
Values interval_ends(const Sheet& sheet, const Sheet::Column& column);
/// Such as `*`, `NA` or -1, as programs write an end that is not known.
bool marks_open_end(std::string_view text);
enum class Blanks { Refused, Skipped };
/// Nothing unless every cell is a whole number, 0 or more.
std::optional<std::vector<double>> whole_numbers(const Sheet& sheet, const Sheet::Column& column,
                                                 Blanks blanks = Blanks::Refused);

/// A cell of a column that may hold texts as well as numbers.
struct Amount {
  std::optional<double> number;
  /// What follows the number.
  std::string_view unit;
  /// Why it has no number.
  std::string problem;
};
/// A cell counts as a number only if nothing follows it, or what `is_unit`.
std::vector<Amount> amounts(const Sheet& sheet, const Sheet::Column& column,
                            const std::function<bool(std::string_view)>& is_unit);

bool holds_dates(const Sheet& sheet, const Sheet::Column& column);
/// Hours since 1970, for each of the columns, which share one order of day and month.
std::vector<Values> dates(const Sheet& sheet, const std::vector<Sheet::Column>& columns);
/// Throws `ModelError` if it is none, or is ambiguous.
double date_in_model(const ir::Plan::Date& date);
/// Such as "2024-01-31", with the time of day if it is not midnight.
std::string date_text(double hours);

}  // namespace rel::data
