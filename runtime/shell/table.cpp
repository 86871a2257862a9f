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
    std::string line;
    for (std::size_t i = 0; i < row.size(); ++i) {
      line += row[i];
      if (i + 1 == row.size() || widths[i] == 0) continue;
      const bool is_beside_sign = widths[i] == 1 || widths[i + 1] == 1;
      line.append(widths[i] - display_width(row[i]) + (is_beside_sign ? 1 : 2), ' ');
    }
    text += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
  }
  return text;
}

}  // namespace rel::shell
