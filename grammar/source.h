#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "reading_limits.h"

namespace rel {

/// One file or snippet, decoded to UTF-8.
class Source {
 public:
  /// `limits` must outlive it.
  Source(std::string name, std::string text, const ReadingLimits* limits = nullptr);

  const std::string& name() const { return name_; }
  const std::string& text() const { return text_; }
  /// Those under which it is read.
  const ReadingLimits& limits() const { return *limits_; }

  bool is_standard() const { return name_.starts_with("std.") && !name_.ends_with(".rel"); }
  /// Lines count from 1.
  int line_of(std::size_t offset) const;
  std::size_t line_start(int line) const { return line_starts_[line - 1]; }
  std::string_view line_text(int line) const;

 private:
  std::string name_;
  std::string text_;
  const ReadingLimits* limits_;
  std::vector<std::size_t> line_starts_;
};

/// A run of bytes in a source, which must outlive it. A span without a source has no place.
struct Span {
  const Source* source = nullptr;
  std::uint32_t begin = 0;
  std::uint32_t end = 0;

  /// In whole characters.
  std::string_view text() const;
  int line() const { return source->line_of(begin); }
  /// Columns count characters, from 1.
  int column() const;
  Span through(const Span& last) const { return {source, begin, last.end}; }
  auto operator<=>(const Span&) const = default;
};

}  // namespace rel
