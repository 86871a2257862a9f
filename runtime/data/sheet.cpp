#include "data/sheet.h"

#include <fmt/format.h>

#include <algorithm>

#include "diagnostics.h"
#include "invariant.h"
#include "unicode.h"

namespace rel::data {
namespace {

constexpr int most_title_rows = 100;
constexpr std::array<std::string_view, 3> settings{"decimal", "dates", "sheet"};

/// A heading apart from its unit, as in "time (h)", "time [h]", "time, h" and "time in hours".
std::pair<std::string, double> split_unit(const std::string& heading) {
  // This S is for "suspended".
  if (heading.ends_with("f or s") || heading.ends_with("f/s")) return {heading, 0};
  const std::size_t end = heading.find_last_not_of(")].") + 1;
  const std::size_t before = heading.find_last_of(" ([,/", end - 1);
  const double unit = hours_in(std::string_view(heading).substr(before + 1, end - before - 1));
  if (before == std::string::npos) return {heading, unit};
  // A unit that is not known must not pass for none.
  const bool is_bracketed = heading[before] == '(' || heading[before] == '[';
  if (unit == 0 && !is_bracketed) return {heading, 0};
  std::string name = heading.substr(0, heading.find_last_not_of(" ([,/", before) + 1);
  if (name.ends_with(" in")) name.resize(name.size() - 3);
  return {name, unit == 0 ? -1 : unit};
}

}  // namespace

std::string folded(std::string_view text) {
  std::string result;
  for (const char letter : case_folded(text)) {
    const bool is_gap = letter == ' ' || letter == '_' || letter == '\t' || letter == '\n' || letter == '\r';
    if (!is_gap || (!result.empty() && result.back() != ' ')) result += is_gap ? ' ' : letter;
  }
  if (result.ends_with(' ')) result.pop_back();
  return result;
}

double hours_in(std::string_view unit) {
  constexpr std::array<std::pair<std::string_view, double>, 7> spellings{
      {{" s sec second seconds с сек ", 1.0 / 3600},
       {" min minute minutes мин ", 1.0 / 60},
       {" h hr hrs hour hours ч час часы часов ", 1},
       {" d day days сут сутки дн дни дней ", 24},
       {" wk week weeks нед ", 168},
       {" mo month months мес месяц месяцы месяцев ", 730},
       {" yr year years год годы лет ", 8760}}};
  const std::string word = fmt::format(" {} ", unit);
  for (const auto& [words, hours] : spellings) {
    if (unit.find(' ') == std::string_view::npos && words.find(word) != std::string_view::npos) return hours;
  }
  return 0;
}

Sheet::Sheet(const Source& source, const ir::DataFile& file, std::span<const Role> roles)
    : source_(source), file_(file), roles_(roles) {
  check_options();
  std::size_t at = roles.empty() ? find_any_header() : find_header();
  width_ = cells_.size();
  REL_ASSERT(width_ > 0);
  for (std::vector<Cell> row; read_row(at, delimiter_, row, true);) {
    source.limits().check_at(cells_.size() / width_);
    const auto extra = std::find_if(row.begin() + static_cast<std::ptrdiff_t>(std::min(width_, row.size())),
                                    row.end(), [](Cell cell) { return cell.end > cell.begin; });
    if (extra != row.end()) {
      throw ModelError(
          span_of(*extra),
          fmt::format("row {} has more cells than the header's {}{}", source.line_of(row[0].begin), width_,
                      delimiter_ == ',' ? "; a number with a comma in it needs quotes" : ""));
    }
    row.resize(width_, {row.back().end, row.back().end});
    cells_.insert(cells_.end(), row.begin(), row.end());
  }
  for (const ir::DataFile::Option& named : file.options) {
    if (std::count(settings.begin(), settings.end(), named.name) == 0 && !named.text.empty() &&
        !find(named.name))
      throw ModelError(named.span, fmt::format("'{}' has no column '{}'", file.path, named.text));
  }
}

void Sheet::check_options() const {
  std::vector<std::string> names(settings.begin(), settings.end());
  for (const Role& role : roles_) {
    if (!role.is_hidden) names.emplace_back(role.name);
  }
  for (const ir::DataFile::Option& given : file_.options) {
    if (std::count(names.begin(), names.end(), given.name) == 0)
      throw ModelError(given.span, fmt::format("expected one of {}", fmt::join(names, ", ")));
    if (option(given.name).data() != given.text.data())
      throw ModelError(given.span, fmt::format("'{}' is given twice", given.name));
    if (given.name == "dates" && roles_.empty())
      throw ModelError(given.span, "a table takes its dates as text, so 'dates' has no effect here");
    if (given.name == "decimal" && given.text != "." && given.text != ",")
      throw ModelError(given.span, "'decimal' is \".\" or \",\"");
    if (given.name == "dates" && given.text != "dmy" && given.text != "mdy")
      throw ModelError(given.span, "'dates' is \"dmy\" or \"mdy\"");
  }
}

std::string_view Sheet::text_of(Cell cell) const {
  if (const auto found = unescaped_.find({cell.begin, cell.end}); found != unescaped_.end())
    return found->second;
  return std::string_view(source_.text()).substr(cell.begin, cell.end - cell.begin);
}

void Sheet::unescape(Cell cell) {
  if (unescaped_.contains({cell.begin, cell.end})) return;
  const std::string_view text = text_of(cell);
  if (text.find('"') == std::string_view::npos) return;
  std::string& plain = unescaped_[{cell.begin, cell.end}];
  for (std::size_t at = 0; at < text.size(); at += text[at] == '"' ? 2 : 1) plain += text[at];
}

bool Sheet::read_row(std::size_t& at, char delimiter, std::vector<Cell>& row, bool is_strict) {
  const std::string_view text = source_.text();
  const auto is_end = [&] { return at == text.size() || text[at] == delimiter || text[at] == '\n'; };
  const auto blank_at = [&](std::size_t place) -> std::size_t {
    const auto byte = static_cast<unsigned char>(text[place]);
    if (byte < 0x80)
      return byte == ' ' || byte == '\r' || byte == '\t' || byte == '\n' || byte == 0x1A ? 1 : 0;
    const Character next = first_character(text.substr(place));
    return is_blank(next.code) ? next.bytes : 0;
  };
  for (row.clear(); at < text.size() || (!row.empty() && at == text.size()); ++at) {
    while (!is_end() && blank_at(at) > 0) at += blank_at(at);
    std::size_t begin = at;
    std::size_t end = at;
    const bool is_quoted = at < text.size() && text[at] == '"';
    if (is_quoted) {
      ++begin;
      end = text.find('"', begin);
      // A doubled quote stands for one, and closes nothing.
      while (end != std::string_view::npos && text.substr(end).starts_with("\"\""))
        end = text.find('"', end + 2);
      const bool is_closed = end != std::string_view::npos;
      at = is_closed ? end + 1 : text.size();
      while (!is_end() && blank_at(at) > 0) at += blank_at(at);
      if (is_strict && (!is_closed || !is_end())) {
        throw ModelError(span_of({static_cast<std::uint32_t>(begin - 1), static_cast<std::uint32_t>(begin)}),
                         "the quote that opens this cell does not close at the cell's end");
      }
      end = std::min(end, text.size());
    }
    while (!is_end()) ++at;
    if (!is_quoted) end = at;
    std::size_t kept = begin;
    for (std::size_t place = begin; place < end;) {
      const std::size_t blank = blank_at(place);
      place += std::max<std::size_t>(blank, 1);
      if (blank == 0) kept = place;
      if (blank > 0 && kept == begin) {
        begin = place;
        kept = place;
      }
    }
    row.push_back({static_cast<std::uint32_t>(begin), static_cast<std::uint32_t>(kept)});
    if (is_quoted) unescape(row.back());
    if (at < text.size() && text[at] == delimiter) continue;
    if (std::any_of(row.begin(), row.end(), [](Cell cell) { return cell.end > cell.begin; })) {
      ++at;
      return true;
    }
    row.clear();
  }
  return false;
}

std::optional<Sheet::Match> Sheet::role_of(Cell heading) const {
  const std::string whole = folded(text_of(heading));
  const std::string name = split_unit(whole).first;
  const auto fits = [&](std::string_view known) {
    return !known.empty() && (known == name || known == whole);
  };
  for (const Role& role : roles_) {
    if (fits(folded(option(role.name)))) return Match{role.name};
  }
  for (const Role& role : roles_) {
    const auto known = std::ranges::find_if(role.headings, fits);
    if (known != role.headings.end() && !is_settled(role.name)) return Match{role.name, *known};
  }
  for (const Role& role : roles_) {
    const auto known = std::ranges::find_if(role.foreign_headings, fits);
    if (known != role.foreign_headings.end() && !is_settled(role.name))
      return Match{role.name, *known, static_cast<std::size_t>(known - role.foreign_headings.begin()) + 1};
  }
  return std::nullopt;
}

bool Sheet::holds_number(Cell cell) const {
  return cell.end > cell.begin &&
         text_of(cell).find_first_not_of("0123456789.,eE+-") == std::string_view::npos;
}

// A title fills less than half of a table's width, and with the right delimiter the rows are all as wide as
// the header.
std::size_t Sheet::find_any_header() {
  const auto is_filled = [](Cell cell) { return cell.end > cell.begin; };
  const auto is_word = [&](Cell cell) {
    return name_length(text_of(cell)) > 0 || (is_filled(cell) && !holds_number(cell));
  };
  std::size_t body = 0;
  std::tuple<bool, std::ptrdiff_t, std::size_t> best{false, -1, 0};
  // For one column, the first leaves it open what a comma in a number means.
  for (const char delimiter : {'\t', ';', ',', '|'}) {
    std::vector<std::pair<std::vector<Cell>, std::size_t>> rows;
    std::ptrdiff_t width = 0;
    std::size_t at = 0;
    for (std::vector<Cell> row; std::ssize(rows) < most_title_rows && read_row(at, delimiter, row, false);) {
      width = std::max(width, std::ranges::count_if(row, is_filled));
      rows.emplace_back(row, at);
    }
    auto header = std::ranges::find_if(
        rows, [&](const auto& row) { return 2 * std::ranges::count_if(row.first, is_filled) > width; });
    // A fuller row of words, before the records begin, shows that this was a title too; in one column, so
    // does any.
    for (auto next = header; header != rows.end() && ++next != rows.end();) {
      const std::ptrdiff_t gain =
          std::ranges::count_if(next->first, is_filled) - std::ranges::count_if(header->first, is_filled);
      const bool is_all_words =
          std::ranges::count_if(next->first, is_word) == std::ranges::count_if(next->first, is_filled);
      const bool heads_numbers = width == 1 && name_length(text_of(next->first[0])) > 0 &&
                                 next + 1 != rows.end() && std::ranges::none_of((next + 1)->first, is_word);
      if (is_all_words && (gain > 0 || heads_numbers)) header = next;
      if (!is_all_words && gain >= 0) break;
    }
    if (header == rows.end() || std::ranges::none_of(header->first, is_word)) continue;
    const auto is_as_wide = [&](const auto& row) { return row.first.size() == header->first.size(); };
    const std::ptrdiff_t alike = std::ranges::count_if(rows, is_as_wide);
    const std::tuple score(header->first.size() > 1 && 2 * (alike + 1) > std::ssize(rows) / 2, alike,
                           header->first.size());
    if (score <= best) continue;
    best = score;
    std::tie(cells_, body) = *header;
    delimiter_ = delimiter;
  }
  if (cells_.empty())
    throw ModelError({&source_, 0, 0}, "a table begins with a row of headings, but this has none");
  return body;
}

std::size_t Sheet::find_header() {
  const auto is_numeric = [&](Cell cell) { return holds_number(cell); };
  // Words such as "Failed" and "C" are both headings and values, so a row with a number in it ranks lower.
  const auto score_of = [&](const std::vector<Cell>& row) {
    const bool is_all_text = std::ranges::none_of(row, is_numeric);
    std::size_t own = 0;
    std::size_t foreign = 0;
    for (const Cell cell : row) {
      if (const std::optional<Match> match = role_of(cell)) ++(match->rank == 0 ? own : foreign);
    }
    return std::tuple(own + (is_all_text ? foreign : 0), is_all_text, own);
  };
  std::size_t body = 0;
  std::tuple<std::size_t, bool, std::size_t> best;
  std::optional<Cell> lost;
  // With one column, a comma is more likely a decimal one than a delimiter.
  for (const char delimiter : {';', '\t', ',', '|'}) {
    std::vector<Cell> row;
    std::optional<Cell> numbers;
    std::size_t at = 0;
    for (int count = 0; count < most_title_rows && read_row(at, delimiter, row, false); ++count) {
      const auto score = score_of(row);
      const bool is_better =
          score > best || (score == best && row.size() > cells_.size() && delimiter != delimiter_);
      if (std::get<0>(score) > 0 && is_better) {
        best = score;
        body = at;
        delimiter_ = delimiter;
        cells_ = row;
        lost = numbers;
      }
      if (!numbers && row.size() > 1 && is_numeric(row[0]) &&
          std::all_of(row.begin(), row.end(),
                      [&](Cell cell) { return is_numeric(cell) || cell.end - cell.begin == 1; }))
        numbers = row[0];
    }
  }
  if (cells_.empty()) {
    throw ModelError(
        {&source_, 0, 0},
        fmt::format("found no header with a column '{0}'; add one, or name the column in the model, as in "
                    "\"{1}\" {{ {0}: \"Heading\" }}",
                    roles_[0].name, file_.path));
  }
  if (lost) throw ModelError(span_of(*lost), "this looks like a record, but stands above the header");
  return body;
}

std::optional<Sheet::Column> Sheet::find(std::string_view role) const {
  std::optional<Column> found;
  std::size_t rank = 0;
  for (std::size_t place = 0; place < width_; ++place) {
    const auto match = role_of(cells_[place]);
    if (!match || match->role != role || (found && match->rank > rank)) continue;
    if (found && match->rank == rank) {
      throw ModelError(
          span_of(cells_[place]),
          fmt::format(
              "both '{0}' and '{1}' could be the column '{2}'; choose in the model, as in {{ {2}: \"{0}\" }}",
              text_of(cells_[found->place]), text_of(cells_[place]), role));
    }
    rank = match->rank;
    found = {place, match->known_as, split_unit(folded(text_of(cells_[place]))).second, rank > 0};
  }
  return found;
}

Sheet::Column Sheet::require(std::string_view role) const {
  if (const std::optional<Column> column = find(role)) return *column;
  throw ModelError(
      span_of({cells_[0].begin, cells_[width_ - 1].end}),
      fmt::format("there is no column '{0}'; name it in the model, as in \"{1}\" {{ {0}: \"Heading\" }}",
                  role, file_.path));
}

std::vector<Sheet::Column> Sheet::others(std::span<const std::optional<Column>> used) const {
  std::vector<Column> columns;
  for (std::size_t place = 0; place < width_; ++place) {
    const auto is_here = [&](const std::optional<Column>& column) {
      return column && column->place == place;
    };
    if (cells_[place].end > cells_[place].begin && std::ranges::none_of(used, is_here))
      columns.push_back({place});
  }
  return columns;
}

bool Sheet::is_settled(std::string_view role) const {
  return std::ranges::count(file_.options, role, &ir::DataFile::Option::name) > 0;
}

std::string_view Sheet::option(std::string_view name) const {
  for (const ir::DataFile::Option& given : file_.options) {
    if (given.name == name) return given.text;
  }
  return {};
}

Span Sheet::span(std::size_t row, const Column& column) const {
  return span_of(cells_[(row + 1) * width_ + column.place]);
}

void Sheet::fail(std::size_t row, const Column& column, const std::string& cause) const {
  const Span place = span(row, column);
  throw ModelError(
      place, fmt::format("row {}, column '{}': {}", place.line(), text_of(cells_[column.place]), cause));
}

void Sheet::fail_at_heading(const Column& column, const std::string& cause) const {
  throw ModelError(span_of(cells_[column.place]),
                   fmt::format("column '{}': {}", text_of(cells_[column.place]), cause));
}

}  // namespace rel::data
