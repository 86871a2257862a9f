#include "shell/table.h"

#include "unicode.h"

namespace rel::shell {

std::string Table::text() const {
  std::vector<int> widths;
  for (const auto& row : rows_) {
    if (row.size() == 1) continue;
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], display_width(row[i]));
  }
  std::string text;
  for (const auto& row : rows_) {
    const std::size_t start = text.size();
    for (std::size_t i = 0; i < row.size(); ++i) {
      text += row[i];
      if (i + 1 == row.size() || widths[i] == 0) continue;
      const bool is_beside_sign = widths[i] == 1 || widths[i + 1] == 1;
      text.append(widths[i] - display_width(row[i]) + (is_beside_sign ? 1 : 2), ' ');
    }
    while (text.size() > start && text.back() == ' ') text.pop_back();
    text += '\n';
  }
  return text;
}

}  // namespace rel::shell
