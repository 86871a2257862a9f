#include "front/trees.h"

#include <fmt/core.h>

#include <algorithm>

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

void note_common_cause(Context& context, Scope& scope, const syntax::Part& part) {
  if (part.call.labels.empty() || part.call.labels.back().text != "share") return;
  for (Scope* cause : scope.symbols.at(part.name.text).parts) {
    const auto symbol = cause->symbols.find("share");
    if (symbol == cause->symbols.end() || cause->machine < 0) continue;
    const Value share = resolve(context, *cause, symbol->first, symbol->second).value;
    if (share.ok() && !context.model.expressions.is_constant(share.id, 1))
      context.without_history.insert(cause->machine);
  }
}

/// Refuses at the span if one of the variables has no history.
bool check_histories_of(Context& context, const std::vector<int>& variables, Span span) {
  const auto found = std::ranges::find_if(
      variables, [&](int variable) { return context.without_history.contains(variable); });
  if (found == variables.end()) return true;
  context.error(span,
                fmt::format("this depends on the history of '{}', but Open-PSA gives a common cause only a "
                            "probability at each time; use 'at', 'average' or 'steady', or write the group "
                            "with std.common_cause",
                            context.model.variables[*found].part));
  return false;
}

void resolve_tree_statement(Context& context, Scope& scope, const syntax::Statement& statement) {
  const auto define = [&](const syntax::Word& name) {
    define_once(context, scope, name.text, scope.symbols.at(name.text));
  };
  if (const auto* let = statement.as<syntax::Let>()) define(let->name);
  if (const auto* param = statement.as<syntax::Param>()) define(param->name);
  if (const auto* check = statement.as<syntax::Check>()) check_range(context, scope, *check);
  if (const auto* part = statement.as<syntax::Part>()) note_common_cause(context, scope, *part);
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

bool check_tree_histories(Context& context, const ir::Measure& measure, bool is_of_one_history) {
  using enum ir::MeasureKind;
  if (context.without_history.empty()) return true;
  const ir::Model& model = context.model;
  const bool is_by_instants = measure.kind == Steady || measure.kind == At || measure.kind == Average ||
                              measure.kind == Total || measure.kind == Lowest || measure.kind == Highest;
  std::vector<ir::ExprId> read{measure.subject, measure.avoiding};
  std::vector<int> followed;
  if (measure.impulses >= 0) {
    for (const ir::Impulse& impulse : model.impulse_sets[measure.impulses]) {
      followed.push_back(model.transitions[impulse.transition].machine);
      read.push_back(impulse.amount);
    }
  }
  if (is_by_instants && !is_of_one_history) read.clear();
  for (const ir::ExprId id : read)
    std::ranges::copy(model.expressions.leaves(id, ir::Op::Variable), std::back_inserter(followed));
  return check_histories_of(context, followed, measure.span);
}

void check_tree_histories(Context& context) {
  if (context.without_history.empty()) return;
  const ir::Model& model = context.model;
  for (const ir::Transition& transition : model.transitions) {
    if (context.without_history.contains(transition.machine)) continue;
    std::vector<int> followed;
    for (const ir::ExprId id : ir::expressions_of(transition))
      std::ranges::copy(model.expressions.leaves(id, ir::Op::Variable), std::back_inserter(followed));
    for (const int heard : transition.listens_to) followed.push_back(model.transitions[heard].machine);
    std::ranges::transform(transition.renews, std::back_inserter(followed),
                           [&](int clock) { return model.transitions[clock].machine; });
    check_histories_of(context, followed, transition.span);
  }
}

}  // namespace rel::front
