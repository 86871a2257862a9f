#pragma once

#include "ir/records.h"

namespace rel::data {

/// Reads a data file as a table of any columns. Throws `ModelError` only if it has no rows and columns to be
/// told apart; what is wrong with a cell is kept with the cell.
void read_table(const Source& source, const ir::DataFile& file, ir::Table& table);

}  // namespace rel::data
