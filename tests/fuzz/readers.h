#pragma once

#include <string>
#include <string_view>

namespace rel::test {

/// Gives bytes to one of the readers "model", "prism", "tree", "records", "table" and "sheet", and gives the
/// messages. A sheet is the XML inside a workbook, whose checksums would stop nearly every change to the
/// archive itself. Only a bug throws.
std::string feed(std::string_view reader, const std::string& bytes);

}  // namespace rel::test
