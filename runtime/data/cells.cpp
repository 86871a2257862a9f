#include "data/cells.h"

#include <fmt/format.h>

#include <charconv>

#include "base/numbers.h"
#include "unicode.h"

namespace rel::data {
namespace {

/// A number as it is written: digits and marks, an exponent, and what follows.
struct Written {
  explicit Written(std::string_view text) {
    for (const std::string_view minus : {"-", "−", "–"}) {
      if (is_negative || !text.starts_with(minus)) continue;
      is_negative = true;
      text.remove_prefix(minus.size());
    }
    if (!is_negative && text.starts_with('+')) text.remove_prefix(1);
    while (!text.empty()) {
      const bool is_plain = is_digit(text[0]) || text[0] == '.' || text[0] == ',';
      const Character next = is_plain ? Character{0, 1} : first_character(text);
      const bool groups = (is_blank(next.code) || next.code == '\'' || next.code == U'’') &&
                          text.size() > next.bytes && is_digit(text[next.bytes]);
      if (!is_plain && !groups) break;
      body += is_plain ? text[0] : ' ';
      text.remove_prefix(next.bytes);
    }
    const std::size_t first_digit = text.find_first_not_of("+-", 1);
    if ((text.starts_with('e') || text.starts_with('E')) && first_digit <= 2 && first_digit < text.size() &&
        is_digit(text[first_digit])) {
      exponent = text.substr(0, text.find_first_not_of("0123456789", first_digit));
      text.remove_prefix(exponent.size());
    }
    rest = text;
  }

  /// The decimal mark that it proves; '?' if its one mark could be either; or 0.
  char evidence() const {
    const std::size_t last = body.find_last_of(".,");
    if (last == std::string::npos) return 0;
    const char mark = body[last];
    if (body.find(mark) != last) return mark == '.' ? ',' : '.';
    const bool could_group = body.size() - last == 4 && last >= 1 && last <= 3 && body[0] != '0' &&
                             exponent.empty() && body.find_first_of("., ") == last;
    return could_group ? '?' : mark;
  }

  /// Nothing unless every other mark stands before a group of three digits.
  std::optional<double> value(char decimal) const {
    std::string plain;
    const std::size_t point = std::min(body.find(decimal), body.size());
    for (std::size_t i = 0; i < body.size(); ++i) {
      if (is_digit(body[i]) || i == point) {
        plain += i == point ? '.' : body[i];
      } else if (i == 0 || i > point || std::min(body.find_first_of("., ", i + 1), body.size()) != i + 4) {
        return std::nullopt;
      }
    }
    plain += exponent;
    double result = 0;
    const auto [end, error] = std::from_chars(plain.data(), plain.data() + plain.size(), result);
    if (error != std::errc() || end != plain.data() + plain.size()) return std::nullopt;
    return is_negative ? 0 - result : result;
  }

  bool is_negative = false;
  std::string body;
  std::string_view exponent;
  std::string_view rest;
};

struct DecimalMark {
  char mark;
  /// The first row that could be read either way, if no row settles it.
  std::optional<std::size_t> open;
};

/// Only the rows that `counts` give evidence.
DecimalMark decimal_mark(const Sheet& sheet, const Sheet::Column& column,
                         const std::function<bool(std::string_view text)>& counts) {
  if (const std::string_view given = sheet.option("decimal"); !given.empty()) return {given[0]};
  std::optional<std::size_t> open;
  for (std::size_t row = 0; row < sheet.rows(); ++row) {
    const char mark = counts(sheet.text(row, column)) ? Written(sheet.text(row, column)).evidence() : '\0';
    if (mark == '.' || mark == ',') return {mark};
    if (mark == '?' && !open) open = row;
  }
  const char usual = sheet.delimiter() == ';' ? ',' : '.';
  return {usual,
          open && sheet.text(*open, column).find(usual) == std::string_view::npos ? open : std::nullopt};
}

std::string ambiguity_of(std::string_view text) {
  return fmt::format(
      "'{}' is ambiguous, since its mark may be a decimal one or group thousands; say which in the "
      "model, with {{ decimal: \".\" }} or {{ decimal: \",\" }}",
      text);
}

std::string why_no_number(std::string_view text, char decimal) {
  const Written written(text);
  if (written.rest.empty() && written.value(decimal == '.' ? ',' : '.'))
    return fmt::format("'{}' does not use '{}' as its decimal mark, as the column does", text, decimal);
  return fmt::format("'{}' is not a number", text);
}

bool is_infinite(std::string_view text) { return text == "∞" || (text.size() == 3 && folded(text) == "inf"); }

using IsMissing = bool (*)(std::string_view text);

bool is_empty(std::string_view text) { return text.empty(); }

/// `factor_of(row, rest)` scales each number, given what follows it. It gives nothing if that is no unit.
template <class Factor>
Values scaled_numbers(const Sheet& sheet, const Sheet::Column& column, IsMissing is_missing,
                      Factor factor_of) {
  const auto [decimal, open] =
      decimal_mark(sheet, column, [](std::string_view text) { return !marks_open_end(text); });
  if (open) sheet.fail(*open, column, ambiguity_of(sheet.text(*open, column)));
  Values values(sheet.rows());
  for (std::size_t row = 0; row < values.size(); ++row) {
    const std::string_view text = sheet.text(row, column);
    if (is_missing(text)) continue;
    const Written written(text);
    if (is_infinite(text)) {
      values[row] = infinity;
      continue;
    }
    const std::optional<double> number = written.value(decimal);
    const std::optional<double> factor = factor_of(row, written.rest);
    if (number && factor) {
      values[row] = *number * *factor;
      continue;
    }
    sheet.fail(row, column, why_no_number(text, decimal));
  }
  return values;
}

Values scaled_times(const Sheet& sheet, const Sheet::Column& column, IsMissing is_missing) {
  const ir::DataFile& file = sheet.file();
  if (column.unit > 0 && file.unit > 0 && column.unit != file.unit)
    sheet.fail_at_heading(column, "its unit is not the one that the model gives after 'in'");
  if (column.unit < 0 && file.unit == 0 && file.model_has_units)
    sheet.fail_at_heading(column, "its unit is none of s, min, h, d, wk, mo and yr");
  if (column.unit < 0 && file.unit > 0 && !column.known_as.empty())
    sheet.fail_at_heading(column,
                          "it gives no unit that Rel knows; if the model's unit is right, "
                          "name the column there");
  const double unit = !file.model_has_units ? 1 : std::max(column.unit, file.unit);
  return scaled_numbers(
      sheet, column, is_missing, [&](std::size_t row, std::string_view rest) -> std::optional<double> {
        if (rest.empty() && unit > 0) return unit;
        if (rest.empty())
          sheet.fail(
              row, column,
              fmt::format("the unit of this time is not known; give it in the model, as in \"{}\" in h",
                          file.path));
        const double own = hours_in(folded(rest));
        if (own > 0 && !file.model_has_units)
          sheet.fail(row, column, "this time has a unit, but the model has none");
        return own > 0 ? std::optional(own) : std::nullopt;
      });
}

}  // namespace

Values numbers(const Sheet& sheet, const Sheet::Column& column) {
  return scaled_numbers(sheet, column, is_empty, [](std::size_t /*row*/, std::string_view rest) {
    return rest.empty() ? std::optional(1.0) : std::nullopt;
  });
}

Values times(const Sheet& sheet, const Sheet::Column& column) {
  return scaled_times(sheet, column, is_empty);
}

Values interval_ends(const Sheet& sheet, const Sheet::Column& column) {
  return scaled_times(sheet, column,
                      [](std::string_view text) { return text.empty() || marks_open_end(text); });
}

std::vector<Amount> amounts(const Sheet& sheet, const Sheet::Column& column,
                            const std::function<bool(std::string_view)>& is_unit) {
  const auto is_number = [&](std::string_view text) {
    const Written written(text);
    return (written.value('.') || written.value(',')) && (written.rest.empty() || is_unit(written.rest));
  };
  const auto [decimal, open] = decimal_mark(sheet, column, is_number);
  std::vector<Amount> all(sheet.rows());
  for (std::size_t row = 0; row < all.size(); ++row) {
    const std::string_view text = sheet.text(row, column);
    const Written written(text);
    const bool is_open = open && is_number(text) && written.evidence() == '?';
    if (is_number(text) && !is_open) all[row] = {written.value(decimal), written.rest};
    if (is_infinite(text)) all[row].number = infinity;
    if (all[row].number) continue;
    all[row].problem = is_open ? ambiguity_of(text) : why_no_number(text, decimal);
    if (text.empty()) all[row].problem = "the cell is empty, where a number is needed";
  }
  return all;
}

bool marks_open_end(std::string_view text) {
  if (text.empty() || is_digit(text[0])) return false;
  const Written written(text);
  return is_among(folded(text),
                  "|*|.|-|–|—|?|na|n/a|#n/a|<na>|nan|null|none|-inf|+inf|infinity|-infinity|") ||
         (written.rest.empty() && (written.value('.') == -1 || written.value(',') == -1));
}

std::optional<std::vector<double>> whole_numbers(const Sheet& sheet, const Sheet::Column& column,
                                                 Blanks blanks) {
  std::vector<double> values;
  for (std::size_t row = 0; row < sheet.rows(); ++row) {
    if (blanks == Blanks::Skipped && sheet.text(row, column).empty()) continue;
    const Written written(sheet.text(row, column));
    const auto is_whole = [](std::optional<double> value) {
      return value && *value >= 0 && *value == std::floor(*value);
    };
    const std::optional<double> value =
        is_whole(written.value('.')) ? written.value('.') : written.value(',');
    if (!written.rest.empty() || !is_whole(value)) return std::nullopt;
    values.push_back(*value);
  }
  return values;
}

}  // namespace rel::data
