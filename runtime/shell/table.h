#pragma once

#include <string>
#include <vector>

namespace rel::shell {

/// Rows in aligned columns, with free lines between them.
class Table {
 public:
  void add_row(std::vector<std::string> cells) { rows_.push_back(std::move(cells)); }
  void add_line(std::string text) { rows_.push_back({std::move(text)}); }
  std::string text() const;

 private:
  std::vector<std::vector<std::string>> rows_;
};

}  // namespace rel::shell
