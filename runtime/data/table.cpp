#include "data/table.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "data/cells.h"
#include "data/workbook.h"
#include "unicode.h"

namespace rel::data {
namespace {

/// A number in this unit is `numerator / denominator` times hours to the power.
struct Scale {
  double numerator = 1;
  double denominator = 1;
  int power = 0;
};

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  return text.substr(0, text.find_last_not_of(' ') + 1);
}

/// Takes a multiple such as "1000", "1e-6", "10^6" or "million" off the front of a unit.
double take_multiple(std::string_view& unit) {
  double multiple = 1;
  const auto take_number = [&](double& number) {
    unit.remove_prefix(std::from_chars(unit.data(), unit.data() + unit.size(), number).ptr - unit.data());
  };
  if (!unit.empty() && is_digit(unit[0])) take_number(multiple);
  if (unit.starts_with('^')) {
    double exponent = 1;
    unit.remove_prefix(1);
    take_number(exponent);
    multiple = std::pow(multiple, exponent);
  }
  unit = trimmed(unit);
  if (unit.starts_with("million")) {
    unit = trimmed(unit.substr(std::string_view("million").size()));
    multiple *= 1e6;
  }
  return multiple;
}

/// Of a time, a rate or a percentage, as in "h", "1/yr", "m3/h", "per 10^6 h" and "%/yr".
std::optional<Scale> scale_of(std::string_view written) {
  // One spelling would turn a raised 6 into a plain one, and so a million into 106.
  std::string marked;
  bool is_raised = false;
  for (std::string_view rest = written; !rest.empty();) {
    const Character next = first_character(rest);
    const bool raises = std::u32string_view(U"⁰¹²³⁴⁵⁶⁷⁸⁹⁻").find(next.code) != std::u32string_view::npos;
    if (raises && !is_raised) marked += '^';
    marked += next.code == U'⁻' || next.code == U'−' ? "-" : rest.substr(0, next.bytes);
    is_raised = raises;
    rest.remove_prefix(next.bytes);
  }
  std::string unit = folded(marked);
  if (unit == "%") return Scale{1, 100};
  if (unit == "fit" || unit == "fits") return Scale{1, 1e9, -1};
  if (unit == "fpmh") return Scale{1, 1e6, -1};
  if (const double hours = hours_in(unit); hours > 0)
    return hours < 1 ? Scale{1, std::round(1 / hours), 1} : Scale{hours, 1, 1};
  if (const std::size_t per = (" " + unit).find(" per "); per != std::string::npos) unit.replace(per, 3, "/");
  if (unit.ends_with("^-1") && unit.find('/') == std::string::npos)
    unit = "/" + unit.substr(0, unit.size() - 3);
  const std::size_t bar = unit.find('/');
  if (bar == std::string::npos) return std::nullopt;
  std::string_view above = trimmed(std::string_view(unit).substr(0, bar));
  std::string_view below = trimmed(std::string_view(unit).substr(bar + 1));
  if (above.starts_with("x1") || above.starts_with("*1")) above.remove_prefix(1);
  if (above.starts_with("×")) above = trimmed(above.substr(std::string_view("×").size()));
  const double amount = take_multiple(above);
  const double periods = take_multiple(below);
  // What is left above names what is counted. With a digit at its start it would be a factor that was missed.
  const bool is_counted = above.find_first_of("0123456789,.^") != 0 &&
                          above.find("10") == std::string_view::npos &&
                          above.find("e-") == std::string_view::npos && hours_in(above) == 0;
  if (hours_in(below) == 0 || !is_counted) return std::nullopt;
  return Scale{amount, periods * hours_in(below) * (above == "%" ? 100 : 1), -1};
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
    const std::optional<Scale> own = all[row].unit.empty() ? std::nullopt : scale_of(all[row].unit);
    const Scale scale = own.value_or(of_heading.value_or(Scale{}));
    if (cell.text == uncached_formula || is_spreadsheet_error(cell.text)) {
      cell.is_void = true;
      cell.problem =
          cell.text == uncached_formula
              ? "its formula has no saved value; open the workbook in a spreadsheet program and save it"
              : fmt::format("it holds the error {}", cell.text);
    } else if (own && of_heading && own->power != of_heading->power) {
      cell.problem = fmt::format("'{}' does not fit the unit in the heading", cell.text);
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
