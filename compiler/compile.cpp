// The driver of the front end. `compile` and `lower_model` list the passes in order.
// Names are resolved lazily: a symbol is lowered at its first use, so order in the file does not matter, and
// one that is met again while it is being lowered is recursive. A pass therefore only makes sure that nothing
// is left out. After an error it goes on, with a value that is not `ok`, which draws no further errors.

#include "compile.h"

#include "front/calls.h"
#include "front/declarations.h"
#include "front/expressions.h"
#include "front/instant_failures.h"
#include "front/levels.h"
#include "front/lint.h"
#include "front/names.h"
#include "front/parameters.h"
#include "front/queries.h"
#include "front/speeds.h"
#include "front/transitions.h"
#include "front/trees.h"
#include "front/wholeness.h"
#include "invariant.h"
#include "scoped.h"

namespace rel {
namespace {

using front::Context;
using front::Scope;

/// Resolves every name, used or not, so that every mistake is reported.
void resolve_names(Context& context, std::size_t first_scope) {
  for (std::size_t i = first_scope; i < context.scopes.size(); ++i) {
    Scope& scope = context.scopes[i];
    for (auto& [name, symbol] : scope.symbols) {
      const bool is_parameter = (symbol.declaration && symbol.declaration->as<syntax::Param>()) ||
                                (symbol.argument && front::is_wanted_argument(context, scope, name));
      if (is_parameter || !context.options.query_errors) front::define_once(context, scope, name, symbol);
    }
  }
}

void declare_names(Context& context) {
  Scope& standard_library = context.new_scope(nullptr);
  context.top = &context.new_scope(&standard_library);
  front::declare_all(context, *context.top, context.program.main().statements);
}

void lower_queries(Context& context) {
  const Scoped sink(context.diagnostics,
                    context.options.query_errors ? context.options.query_errors : context.diagnostics);
  for (std::size_t i = 0; i < context.queries.declared.size(); ++i)
    front::lower_query(context, static_cast<int>(i), {});
  for (ir::Query& query : context.model.queries) {
    if (query.study) front::settle_wholeness(context, *query.study);
  }
}

void lower_model(Context& context) {
  declare_names(context);
  front::note_wanted_parameters(context);
  front::number_transitions(context, *context.top);
  front::resolve_trees(context);
  resolve_names(context, 0);
  front::lower_variables(context);
  front::lower_transitions(context);
  front::check_tree_histories(context);
  front::add_speeds(context);
  lower_queries(context);
  front::link_levels(context);
  REL_ASSERT(context.declarations.variables.size() == context.model.variables.size());
  REL_ASSERT(context.declarations.transitions.size() == context.model.transitions.size());
  REL_ASSERT(context.parameters.values.size() == context.model.parameters.size());
  REL_ASSERT(context.expansion.depth == 0 && context.expansion.call_stack.empty() &&
             !context.queries.is_inside());
}

/// Lowers the functions and components that nothing uses. What this adds to the model is thrown away.
void check_unused_templates(Context& context) {
  // NOLINTNEXTLINE(modernize-loop-convert): checking a template adds scopes.
  for (std::size_t i = 0; i < context.scopes.size(); ++i) {
    Scope& scope = context.scopes[i];
    for (const syntax::Statement* statement : scope.statements) {
      const auto* function = statement->as<syntax::Function>();
      const auto* component = statement->as<syntax::Component>();
      if ((!function && !component) || !context.declarations.used_templates.insert(statement).second)
        continue;
      const std::size_t first_scope = context.scopes.size();
      Scope& inner = context.new_scope(&scope);
      front::bind_arguments(context, inner, function ? function->formals : component->formals, nullptr,
                            scope);
      if (function) {
        context.expansion.call_stack = {statement};
        front::lower_any(context, inner, function->body);
        context.expansion.call_stack.clear();
      } else {
        inner.path = component->name.text;
        inner.component = component;
        front::declare_all(context, inner, component->body);
        front::number_transitions(context, inner);
      }
      resolve_names(context, first_scope);
    }
  }
  front::lower_variables(context);
  front::lower_transitions(context);
}

std::optional<ir::Model> lower_and_check(const Program& program, const CompileOptions& options,
                                         const ir::Host& host, Diagnostics& diagnostics, bool has_units) {
  Context context{program, options, host, &diagnostics};
  context.model.main_source = &program.main_source();
  context.model.expressions.externals = options.externals;
  context.model.has_units = has_units;
  lower_model(context);
  if (options.query_errors)
    return diagnostics.has_errors() ? std::nullopt : std::optional(std::move(context.model));
  front::report_unused_overrides(context);
  if (!diagnostics.has_errors()) {
    front::warn_of_unreachable_states(context);
    front::warn_of_stale_law_arguments(context);
    front::warn_of_fixed_lives(context);
    front::warn_of_empty_stocks(context);
    front::warn_of_instant_failures(context);
  }
  ir::Model model = context.model;
  check_unused_templates(context);
  if (diagnostics.has_errors()) return std::nullopt;
  front::warn_of_unread_arguments(context);
  return model;
}

}  // namespace

std::optional<ir::Model> compile(const Program& program, const CompileOptions& options, const ir::Host& host,
                                 Diagnostics& diagnostics) {
  const Diagnostics before = diagnostics;
  try {
    return lower_and_check(program, options, host, diagnostics, options.has_units || program.has_units());
  } catch (const front::FoundUnits&) {
    diagnostics = before;
    if (options.query_errors) *options.query_errors = {};
    return lower_and_check(program, options, host, diagnostics, true);
  }
}

}  // namespace rel
