#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ir/records.h"

namespace rel::data {

/// What a column can hold, and the headings that it is known by, in lower case.
struct Role {
  std::string_view name;
  std::vector<std::string_view> headings;
  /// Those of other programs. They count only where none of `headings` is found, and the earlier comes first.
  std::vector<std::string_view> foreign_headings;
  /// A model cannot name a column for it.
  bool is_hidden = false;
};

/// A table as a spreadsheet saves it. Every method throws `ModelError` at the place of the fault.
class Sheet {
 public:
  struct Column {
    std::size_t place;
    /// Which of its role's headings it has; empty if the model named it.
    std::string_view known_as;
    /// The hours in a unit that its heading gives, as in "Time (h)"; 0 for none, and negative for one that is
    /// not known.
    double unit;
    bool is_foreign = false;

    bool is_named() const { return known_as.empty(); }
  };

  /// Finds the delimiter and the header, which is the early row that has the most of the roles' headings.
  /// With no roles, any headings will do.
  Sheet(const Source& source, const ir::DataFile& file, std::span<const Role> roles);

  const ir::DataFile& file() const { return file_; }
  char delimiter() const { return delimiter_; }
  /// Those that are not blank.
  std::size_t rows() const { return cells_.size() / width_ - 1; }
  std::optional<Column> find(std::string_view role) const;
  Column require(std::string_view role) const;
  /// Those with a heading, but for the ones that are `used`.
  std::vector<Column> others(std::span<const std::optional<Column>> used) const;
  std::string_view heading(const Column& column) const { return text_of(cells_[column.place]); }
  /// Whether the model names a column for the role, or says with `""` that there is none.
  bool is_settled(std::string_view role) const;
  /// A setting from the model, such as `decimal`; or nothing.
  std::string_view option(std::string_view name) const;

  /// Without quotes and the blanks around it, and with a doubled quote as one.
  std::string_view text(std::size_t row, const Column& column) const {
    return text_of(cells_[(row + 1) * width_ + column.place]);
  }
  Span span(std::size_t row, const Column& column) const;
  [[noreturn]] void fail(std::size_t row, const Column& column, const std::string& cause) const;
  [[noreturn]] void fail_at_heading(const Column& column, const std::string& cause) const;

 private:
  struct Cell {
    std::uint32_t begin = 0;
    std::uint32_t end = 0;
  };

  struct Match {
    std::string_view role;
    /// The spelling that matched; empty if the model named it.
    std::string_view known_as;
    /// 0 for the role's own headings, and from 1 for the foreign ones.
    std::size_t rank = 0;
  };

  std::string_view text_of(Cell cell) const;
  Span span_of(Cell cell) const { return {&source_, cell.begin, cell.end}; }
  /// Reads the next row that is not blank. Gives false at the end.
  bool read_row(std::size_t& at, char delimiter, std::vector<Cell>& row, bool is_strict);
  void unescape(Cell cell);
  std::optional<Match> role_of(Cell heading) const;
  bool holds_number(Cell cell) const;
  /// These give where the body begins.
  std::size_t find_header();
  std::size_t find_any_header();
  void check_options() const;

  const Source& source_;
  const ir::DataFile& file_;
  std::span<const Role> roles_;
  char delimiter_ = ',';
  std::size_t width_ = 1;
  /// The header, then row by row.
  std::vector<Cell> cells_;
  /// The text of the cells that have doubled quotes, by their ends.
  std::map<std::pair<std::uint32_t, std::uint32_t>, std::string> unescaped_;
};

/// In lower case and one spelling, with `_` and runs of blanks as one space.
std::string folded(std::string_view text);
/// Whether the word is in a list such as "|yes|no|".
inline bool is_among(std::string_view word, std::string_view words) {
  return words.find("|" + std::string(word) + "|") != std::string_view::npos;
}
/// The hours in a unit as people write it, such as "hrs" or "days"; or 0.
double hours_in(std::string_view unit);

}  // namespace rel::data
