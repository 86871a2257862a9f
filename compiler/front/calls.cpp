#include "front/calls.h"

#include <fmt/format.h>

#include <algorithm>

#include "front/builtins.h"
#include "front/checks.h"
#include "front/expressions.h"
#include "front/laws.h"
#include "front/measures.h"
#include "front/names.h"
#include "front/networks.h"
#include "front/outcomes.h"
#include "front/studies.h"
#include "scoped.h"

namespace rel::front {
namespace {

using syntax::Expr;

Entity call_function(Context& context, Scope& scope, const Entity& callee, const Expr& call) {
  const auto& function = *callee.declaration->as<syntax::Function>();
  context.declarations.used_templates.insert(callee.declaration);
  Scope& locals = context.new_scope(callee.scope);
  locals.site = call.span.source->is_standard() ? scope.site : call.span;
  bind_arguments(context, locals, function.formals, &call, scope);
  // Arguments first: `f(f(x))` is no recursion.
  for (auto& [name, symbol] : locals.symbols) resolve(context, locals, name, symbol);
  std::vector<const syntax::Statement*>& stack = context.expansion.call_stack;
  if (std::find(stack.begin(), stack.end(), callee.declaration) != stack.end()) {
    return Entity::of(context.error(
        call.word.span, fmt::format("'{}' is recursive, which a function cannot be", call.word.text)));
  }
  // Functions that each call the next twice would double the work at every level. The limits stop that, and
  // grow with the model, so that one which calls functions for each of its parts still fits.
  constexpr std::size_t calls_of_any_model = 200'000;
  constexpr std::size_t calls_per_part = 20;
  constexpr std::size_t scopes_per_part = 5;
  if (stack.empty()) context.expansion.inner_calls = 0;
  ++context.expansion.inner_calls;
  if (context.expansion.inner_calls > calls_of_any_model + calls_per_part * context.declarations.part_count ||
      context.scopes.size() > scopes_per_part * std::max(context.limits().parts, ReadingLimits().parts))
    return Entity::of(
        context.error((stack.empty() ? callee.declaration : stack.front())->as<syntax::Function>()->name.span,
                      "this function is too large once its calls are written out"));
  const Scoped outside_queries(context.queries.current, no_query);
  stack.push_back(callee.declaration);
  Entity result = lower_any(context, locals, function.body);
  result.variable = -1;
  stack.pop_back();
  return result;
}

Value call_external(Context& context, Scope& scope, const Expr& call, int index) {
  std::vector<std::string> formals;
  for (int i = 1; i <= context.options.externals[index].arity; ++i) formals.push_back(fmt::format("x{}", i));
  const auto arguments = match_arguments(context, call, formals, formals.size());
  if (!arguments) return {};
  std::vector<ir::ExprId> ids;
  for (const Expr* argument : *arguments) {
    const Value value = as_number(context, lower(context, scope, *argument), argument->span);
    if (!value.ok()) return {};
    if (context.model.expressions.reads(value.id, ir::reads_time | ir::reads_results))
      return context.error(argument->span,
                           "the argument of a host's function cannot depend on time or on a measure, since "
                           "Rel cannot bound its error");
    ids.push_back(value.id);
  }
  return {context.make(ir::Op::External, ir::Type::Real, std::move(ids), index)};
}

/// `f(0,5, x)` can be a slip only if `f(0.5, x)` is valid too. The required numbers of the standard library
/// are counts.
void check_commas(Context& context, const std::vector<syntax::Formal>& formals, const Expr& call) {
  const std::size_t unnamed = std::ranges::count(call.labels, "", &syntax::Word::text);
  if (unnamed < 2 || !formals[unnamed - 1].fallback) return;
  const auto is_optional = [](const syntax::Formal& formal) { return formal.fallback.has_value(); };
  const std::size_t required = std::ranges::find_if(formals, is_optional) - formals.begin();
  warn_of_decimal_commas(context, call.operands, formals[0].name.span.source->is_standard() ? required : 1);
}

std::vector<std::string> callable_names(const Scope& scope) {
  std::vector<std::string> names{"steady",       "at",        "average",     "total",
                                 "lowest",       "highest",   "reliability", "unreliability",
                                 "mttf",         "mut",       "mdt",         "failure_frequency",
                                 "operational",  "frequency", "firings",     "reach",
                                 "count",        "sum",       "any",         "all",
                                 "min",          "max",       "chance",      "percentile",
                                 "distribution", "failures",  "profile",     "blame",
                                 "link",         "arc",       "node",        "connected",
                                 "flow",         "cutsets"};
  names.insert(names.end(), ir::law_names.begin(), ir::law_names.end());
  names.insert(names.end(), ir::law_function_names.begin() + 1, ir::law_function_names.end());
  for (const ir::MathFunction& function : ir::math_functions()) names.emplace_back(function.name);
  for (const Scope* holder = &scope; holder; holder = holder->parent) {
    for (const auto& [name, symbol] : holder->symbols) {
      if (symbol.entity.kind == Entity::Kind::Function) names.push_back(name);
    }
  }
  return names;
}

/// Calls what the host or the language gives. `other` is what the model declares by that name, if anything.
Value call_given(Context& context, Scope& scope, const Expr& call, const Symbol* other) {
  const std::string& name = call.word.text;
  for (int index = 0; index < std::ssize(context.options.externals); ++index) {
    if (context.options.externals[index].name == name) return call_external(context, scope, call, index);
  }
  for (const auto lower_kind : {lower_measure, lower_outcome_measure, lower_law_call, lower_builtin}) {
    if (std::optional<Value> value = lower_kind(context, scope, call)) return *value;
  }
  if (name == "derivative") return lower_derivative(context, scope, call);
  if (name == "importance" || name == "distribution" || name == "trial" || name == "plan" ||
      name == "blame" || name == "cutsets")
    return context.error(call.word.span,
                         fmt::format("'{}' gives a table, so it is a query of its own", name));

  if (other && other->entity.kind == Entity::Kind::Component) {
    return context.error(call.word.span,
                         fmt::format("'{0}' is a component; make one with 'part name = {0}(...)'", name));
  }
  const bool is_unknown_value =
      other && other->status == Symbol::Status::Resolved && other->entity.kind == Entity::Kind::Invalid;
  if (is_unknown_value || context.program.is_incomplete()) return {};
  return context.error(call.word.span, other ? fmt::format("'{}' is not a function", name)
                                             : fmt::format("unknown function '{}'{}", name,
                                                           suggestion(name, callable_names(scope))));
}

}  // namespace

std::optional<std::vector<const Expr*>> match_arguments(Context& context, const Expr& call,
                                                        const std::vector<std::string>& formals,
                                                        std::size_t required) {
  std::vector<const Expr*> matched(formals.size());
  const std::string& callee = call.word.text;
  bool named_before = false;
  for (std::size_t i = 0; i < call.operands.size(); ++i) {
    const syntax::Word& label = call.labels[i];
    const Span span = label.text.empty() ? call.operands[i].span : label.span;
    const std::size_t slot =
        label.text.empty() ? i : std::find(formals.begin(), formals.end(), label.text) - formals.begin();
    if (label.text.empty() && named_before) {
      context.error(span, "an argument without a name cannot follow a named one");
    } else if (slot >= formals.size() && label.text.empty()) {
      context.error(span, fmt::format("too many arguments for {}({})", callee, fmt::join(formals, ", ")));
    } else if (slot >= formals.size()) {
      context.error(span, fmt::format("{}({}) has no argument '{}'{}", callee, fmt::join(formals, ", "),
                                      label.text, suggestion(label.text, formals)));
    } else if (matched[slot]) {
      context.error(span, fmt::format("the argument '{}' is given twice", label.text));
    } else {
      matched[slot] = &call.operands[i];
      named_before = !label.text.empty();
      continue;
    }
    return std::nullopt;
  }
  for (std::size_t i = 0; i < required; ++i) {
    if (matched[i]) continue;
    context.error(call.span, fmt::format("the argument '{}' of {} is missing", formals[i], callee));
    return std::nullopt;
  }
  return matched;
}

void bind_arguments(Context& context, Scope& callee, const std::vector<syntax::Formal>& formals,
                    const Expr* call, Scope& caller) {
  std::vector<std::string> names;
  names.reserve(formals.size());
  for (const syntax::Formal& formal : formals) names.push_back(formal.name.text);
  const auto matched = call ? match_arguments(context, *call, names, 0) : std::nullopt;
  if (matched) check_commas(context, formals, *call);
  for (std::size_t i = 0; i < formals.size(); ++i) {
    const syntax::Formal& formal = formals[i];
    Symbol symbol{formal.name.span};
    if (matched && (*matched)[i]) {
      symbol.argument = (*matched)[i];
      symbol.argument_scope = &caller;
    } else if (formal.fallback) {
      // `size = size` takes the value from outside.
      const bool repeats_name =
          formal.fallback->kind == Expr::Kind::Name && formal.fallback->word.text == names[i];
      symbol.argument = &*formal.fallback;
      symbol.argument_scope = repeats_name ? callee.parent : &callee;
    } else {
      symbol.status = Symbol::Status::Resolved;
      if (matched)
        context.error(call->span,
                      fmt::format("the argument '{}' of {} is missing", names[i], call->word.text));
    }
    if (!callee.symbols.try_emplace(names[i], std::move(symbol)).second) {
      context.error(formal.name.span, fmt::format("'{}' is already declared", names[i]));
    }
  }
}

Entity lower_call(Context& context, Scope& scope, const Expr& call) {
  const std::string& name = call.word.text;
  // A value called `total` or `count` does not hide the function of that name.
  const Symbol* other = nullptr;
  for (Scope* holder = &scope; Symbol* symbol = find_symbol(holder, name); holder = holder->parent) {
    if (symbol->argument && symbol->status != Symbol::Status::Resolving)
      resolve(context, *holder, name, *symbol);
    if (symbol->entity.kind == Entity::Kind::Function)
      return call_function(context, scope, symbol->entity, call);
    if (!other) other = symbol;
  }
  if (std::ranges::count(context.options.externals, name, &ir::External::name) == 0) {
    if (std::optional<Entity> result = lower_network_call(context, scope, call)) return std::move(*result);
  }
  return Entity::of(call_given(context, scope, call, other));
}

}  // namespace rel::front
