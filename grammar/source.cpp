#include "source.h"

#include <algorithm>

#include "encoding.h"
#include "unicode.h"

namespace rel {

Source::Source(std::string name, std::string text, const ReadingLimits* limits)
    : name_(std::move(name)), text_(as_utf8(std::move(text))) {
  static const ReadingLimits usual;
  limits_ = limits ? limits : &usual;
  line_starts_.push_back(0);
  for (std::size_t i = 0; i < text_.size(); ++i) {
    if (text_[i] == '\r' && text_[i + 1] != '\n') text_[i] = '\n';
    if (text_[i] == '\n') line_starts_.push_back(i + 1);
  }
}

int Source::line_of(std::size_t offset) const {
  return static_cast<int>(std::upper_bound(line_starts_.begin(), line_starts_.end(), offset) -
                          line_starts_.begin());
}

std::string_view Source::line_text(int line) const {
  const std::string_view rest = std::string_view(text_).substr(line_start(line));
  return rest.substr(0, rest.find_first_of("\r\n"));
}

std::string_view Span::text() const {
  if (!source) return {};
  // A pasted symbol takes more bytes than the token that it stands for.
  const std::string_view all = source->text();
  const auto is_inside = [&](std::size_t at) {
    return at > 0 && at < all.size() && (all[at] & 0xC0) == 0x80 && (all[at - 1] & 0x80) != 0;
  };
  std::size_t first = begin;
  std::size_t last = end;
  while (is_inside(first) && begin - first < 3) --first;
  while (is_inside(last) && last - end < 3) ++last;
  return all.substr(first, last - first);
}

int Span::column() const {
  const std::string_view line_and_rest = std::string_view(source->text()).substr(source->line_start(line()));
  return 1 + static_cast<int>(
                 code_points(line_and_rest.substr(0, text().begin() - line_and_rest.begin())).size());
}

}  // namespace rel
