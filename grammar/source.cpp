#include "source.h"

#include <algorithm>

#include "encoding.h"
#include "unicode.h"

namespace rel {

Source::Source(std::string name, std::string text) : name_(std::move(name)), text_(as_utf8(std::move(text))) {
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
  return source ? std::string_view(source->text()).substr(begin, end - begin) : std::string_view();
}

int Span::column() const {
  const std::size_t start = source->line_start(line());
  return 1 +
         static_cast<int>(code_points(std::string_view(source->text()).substr(start, begin - start)).size());
}

}  // namespace rel
