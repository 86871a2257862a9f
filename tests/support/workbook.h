#pragma once

#include <string>

namespace rel::test {

/// The pieces of an .xlsx file with the sheets "Notes", which is hidden, "Items" and "Lives".
struct Workbook {
  /// What stands inside `worksheet`, for the last two.
  std::string items;
  std::string lives = "<sheetData/>";
  /// What stands inside `sst`.
  std::string strings;
  bool counts_from_1904 = false;
  bool awaits_calculation = false;

  /// Its styles are 0 plain, 1 a date, 2 a percentage, 3 hours and minutes, and 4 a number with "days" after
  /// it.
  std::string bytes() const;
};

}  // namespace rel::test
