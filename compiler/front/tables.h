#pragma once

// Tables as lists of rows, and their cells as values. A cell is judged only when it is read, so a column of
// remarks does no harm.

#include "front/context.h"

namespace rel::front {

Entity lower_table(Context& context, const syntax::Expr& expr);
/// `column` is its name in any letter case, or its whole heading.
Value cell_of(Context& context, const Entity& row, const syntax::Word& column);
/// That of a text, or of any cell.
std::optional<std::string> text_in(const Context& context, const Value& value);
/// For a cell such as "yes" or 0.
std::optional<bool> truth_in(const ir::Table::Cell& cell);

}  // namespace rel::front
