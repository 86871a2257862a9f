#pragma once

// Reads a sheet of an .xlsx workbook (Office Open XML: a zip archive of XML parts) as the text that a
// spreadsheet would save, so that one reader serves both. Row n of the sheet is line n of the text.

#include <string>
#include <string_view>

#include "reading_limits.h"

namespace rel::data {

/// Stands for a formula whose value was never worked out.
inline constexpr std::string_view uncached_formula = "#FORMULA?";

/// By its first bytes, whatever its name. That includes the kinds that `sheet_as_text` refuses.
bool is_workbook(std::string_view bytes);
/// The sheet of that name, or else the first that is not hidden, with that decimal mark in its numbers. All
/// that is unpacked, and the text, must fit in the limit on a file. Throws `std::runtime_error` with the
/// reason.
std::string sheet_as_text(std::string_view bytes, std::string_view name, char decimal,
                          const ReadingLimits& limits);

}  // namespace rel::data
