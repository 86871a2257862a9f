#include "front/tables.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "front/fits.h"
#include "front/lists.h"

namespace rel::front {
namespace {

const ir::Table::Column* find_column(Context& context, const ir::Table& table, const syntax::Word& name) {
  constexpr std::size_t most_listed = 12;
  const std::string wanted = case_folded(name.text);
  const ir::Table::Column* found = nullptr;
  const ir::Table::Column* rival = nullptr;
  for (const ir::Table::Column& column : table.columns) {
    if (column.heading == name.text || case_folded(column.name) == wanted) (found ? rival : found) = &column;
  }
  if (found && !rival) return found;
  if (rival) {
    context.error(name.span,
                  fmt::format("both '{0}' and '{1}' of '{2}' are called '{3}'; rename one, or give "
                              "the whole heading, as in row[\"{1}\"]",
                              found->heading, rival->heading, table.path, name.text));
    return nullptr;
  }
  std::vector<std::string> names;
  for (const ir::Table::Column& column : table.columns) names.push_back(column.name);
  std::string advice = suggestion(name.text, names);
  if (names.size() > most_listed) {
    names.resize(most_listed);
    names.emplace_back("...");
  }
  if (advice.empty()) advice = fmt::format("; it has {}", fmt::join(names, ", "));
  context.error(name.span, fmt::format("'{}' has no column '{}'{}", table.path, name.text, advice));
  return nullptr;
}

}  // namespace

Entity lower_table(Context& context, const syntax::Expr& expr) {
  const std::optional<ir::DataFile> file = lower_data_file(context, expr.operands[0]);
  if (!file) return {};
  if (file->unit != 0)
    return Entity::of(context.error(expr.span, "a table's units stand in its headings, as in 'MTBF (h)'"));
  const ir::Table* table = context.options.table(*file, *context.diagnostics);
  if (!table) return {};
  std::vector<Entity> rows(table->rows, {.kind = Entity::Kind::Row, .table = table});
  for (std::size_t row = 0; row < rows.size(); ++row) rows[row].row = row;
  return list_of(std::move(rows));
}

Value cell_of(Context& context, const Entity& row, const syntax::Word& column) {
  const ir::Table::Column* found = find_column(context, *row.table, column);
  if (!found) return {};
  const ir::Table::Cell& cell = found->cells[row.row];
  if (cell.is_void) {
    context.diagnostics->error(cell.span, cell.message(cell.problem));
    return {};
  }
  if (!cell.number) return {.id = context.model.expressions.text(cell.text), .cell = &cell};
  if (cell.power != 0 && !context.model.has_units) throw FoundUnits();
  const double number = *cell.number;
  const bool is_whole =
      cell.power == 0 && number == std::floor(number) && std::fabs(number) < ir::integer_limit;
  return {.id = context.constant(number, is_whole ? ir::Type::Int : ir::Type::Real),
          .dimension = {1.0 * cell.power, cell.power == 0 && (number == 0 || std::isinf(number))},
          .cell = &cell};
}

std::optional<std::string> text_in(const Context& context, const Value& value) {
  if (value.cell) return value.cell->text;
  if (context.type(value) != ir::Type::Text) return std::nullopt;
  return context.model.expressions.text_of(value.id);
}

std::optional<bool> truth_in(const ir::Table::Cell& cell) {
  constexpr std::array yes{"1", "true", "yes", "y", "да"};
  constexpr std::array no{"0", "false", "no", "n", "нет"};
  const std::string word = case_folded(cell.text);
  if (std::ranges::count(yes, word) > 0) return true;
  return std::ranges::count(no, word) > 0 ? std::optional(false) : std::nullopt;
}

}  // namespace rel::front
