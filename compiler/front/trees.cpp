#include "front/trees.h"

#include <fmt/core.h>

#include "front/checks.h"
#include "front/expressions.h"
#include "front/names.h"
#include "mef/reader.h"

namespace rel::front {
namespace {

void check_range(Context& context, Scope& scope, const syntax::Check& check) {
  const Value value =
      as_fixed(context, lower_quantity(context, scope, check.value, plain, "this"), check.value.span, "this");
  if (!value.ok()) return;
  ir::Evaluator evaluator = context.evaluator();
  const double number = evaluator.value(value.id);
  const bool has_fault = evaluator.fault != ir::Fault::None;
  if (!has_fault && number >= check.low && number <= check.high) return;
  if (check.is_warning) {
    if (!has_fault) context.diagnostics->warning(check.value.span, check.rule);
  } else if (has_fault) {
    context.error(check.value.span, fmt::format("this {}", ir::describe(evaluator.fault)));
  } else {
    context.error(check.value.span, fmt::format("{}, but this is {:.12g}", check.rule, number));
  }
}

void resolve_tree_statement(Context& context, Scope& scope, const syntax::Statement& statement) {
  const auto define = [&](const syntax::Word& name) {
    define_once(context, scope, name.text, scope.symbols.at(name.text));
  };
  if (const auto* let = statement.as<syntax::Let>()) define(let->name);
  if (const auto* param = statement.as<syntax::Param>()) define(param->name);
  if (const auto* check = statement.as<syntax::Check>()) check_range(context, scope, *check);
}

}  // namespace

bool is_of_tree(const syntax::Statement& statement) {
  return mef::is_tree_file(statement.span.source->name());
}

void resolve_trees(Context& context) {
  if (!context.program.has_trees()) return;
  // NOLINTNEXTLINE(modernize-loop-convert): resolving a name may add scopes.
  for (std::size_t i = 0; i < context.scopes.size(); ++i) {
    Scope& scope = context.scopes[i];
    for (const syntax::Statement* statement : scope.statements) {
      if (is_of_tree(*statement)) resolve_tree_statement(context, scope, *statement);
    }
  }
}

}  // namespace rel::front
