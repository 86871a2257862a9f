#include "data/table.h"

#include <fmt/core.h>

#include <algorithm>

#include "data/cells.h"
#include "data/scale.h"
#include "data/workbook.h"
#include "unicode.h"

namespace rel::data {
namespace {

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  return text.substr(0, text.find_last_not_of(' ') + 1);
}

/// On one line and in one spelling, so that a model can name it and a terminal shows it as it is.
std::string tidied(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const Character next = first_character(text);
    const bool is_gap = next.code < ' ' || (next.code >= 0x7F && next.code < 0xA0) || is_blank(next.code);
    if (!is_gap) result += text.substr(0, next.bytes);
    if (is_gap && !result.ends_with(' ')) result += ' ';
    text.remove_prefix(next.bytes);
  }
  return std::string(trimmed(result));
}

/// With `_` for each run of what cannot stand in a name.
std::string as_name(std::string_view words) {
  std::string name;
  while (!words.empty()) {
    const std::string_view letter = words.substr(0, first_character(words).bytes);
    const bool fits = name_length("a" + std::string(letter)) > 1;
    if (fits) name += letter;
    if (!fits && !name.empty() && !name.ends_with('_')) name += '_';
    words.remove_prefix(letter.size());
    if (words.empty() && !fits && name.ends_with('_')) name.pop_back();
  }
  return normalised_name(name);
}

/// A heading's words, and what stands in its closing bracket.
std::pair<std::string_view, std::string_view> split_heading(std::string_view heading) {
  const bool is_closed = heading.ends_with(')') || heading.ends_with(']');
  const std::size_t open =
      is_closed ? heading.rfind(heading.back() == ')' ? '(' : '[') : std::string_view::npos;
  if (open == 0 || open == std::string_view::npos) return {heading, {}};
  return {heading.substr(0, open), trimmed(heading.substr(open + 1, heading.size() - open - 2))};
}

bool is_spreadsheet_error(std::string_view text) {
  return text.starts_with('#') &&
         is_among(folded(text),
                  "|#div/0!|#n/a|#name?|#null!|#num!|#ref!|#value!|#spill!|#calc!|#дел/0!|#н/"
                  "д|#имя?|#ссылка!|#знач!|#число!|");
}

void read_column(const Sheet& sheet, const Sheet::Column& place, ir::Table::Column& column) {
  column.heading = tidied(sheet.heading(place));
  const auto [words, bracket] = split_heading(column.heading);
  column.name = as_name(words);
  const std::optional<Scale> of_heading = scale_of(bracket);
  const std::string_view heading_unit = bracket;
  // A tag such as 10S or 3D is no time.
  const auto is_unit = [&](std::string_view unit) {
    return trimmed(unit) == heading_unit ||
           ((unit.size() > 1 || unit[0] < 'A' || unit[0] > 'Z') && scale_of(unit).has_value());
  };
  const std::vector<Amount> all = amounts(sheet, place, is_unit);
  column.cells.reserve(all.size());
  for (std::size_t row = 0; row < all.size(); ++row) {
    ir::Table::Cell& cell =
        column.cells.emplace_back(ir::Table::Cell{.column = &column,
                                                  .span = sheet.span(row, place),
                                                  .text = normalised_name(tidied(sheet.text(row, place))),
                                                  .problem = all[row].problem});
    // A bare % may repeat that of the heading, as in "%/yr".
    const bool repeats_heading = trimmed(all[row].unit) == "%" && of_heading && of_heading->is_percentage;
    const std::optional<Scale> own =
        all[row].unit.empty() || repeats_heading ? std::nullopt : scale_of(all[row].unit);
    const Scale scale = own.value_or(of_heading.value_or(Scale{}));
    if (cell.text == uncached_formula || is_spreadsheet_error(cell.text)) {
      cell.is_void = true;
      cell.problem =
          cell.text == uncached_formula
              ? "its formula has no saved value; open the workbook in a spreadsheet program and save it"
              : fmt::format("it holds the error {}", cell.text);
    } else if (own && of_heading && own->power != of_heading->power) {
      cell.problem = fmt::format("'{}' does not fit the unit in the heading", cell.text);
    } else if (all[row].number && scale.is_doubtful) {
      cell.problem = "the factor in its unit is not clear; write a power of ten as in '10^6' or '1e-6'";
    } else if (all[row].number) {
      cell.number = *all[row].number * scale.numerator / scale.denominator;
      cell.power = scale.power;
    }
  }
}

/// In a table of one column, a blank row may be a value that is missing.
void warn_of_gaps(ir::Table& table) {
  const std::vector<ir::Table::Cell>& cells = table.columns[0].cells;
  for (std::size_t row = 2; row < cells.size() && table.columns.size() == 1; ++row) {
    const int before = cells[row - 1].span.line() - cells[row - 2].span.line();
    const int after = cells[row].span.line() - cells[row - 1].span.line();
    if (before == after) continue;
    table.warnings.push_back({Severity::Warning, cells[after > before ? row : row - 1].span,
                              "the blank row above is skipped, so the values from here on move up"});
    return;
  }
}

}  // namespace

void read_table(const Source& source, const ir::DataFile& file, ir::Table& table) {
  const Sheet sheet(source, file, {});
  table = {.path = file.path, .rows = sheet.rows()};
  for (const Sheet::Column& column : sheet.others({})) {
    source.limits().check();
    read_column(sheet, column, table.columns.emplace_back());
  }
  warn_of_gaps(table);
}

}  // namespace rel::data
