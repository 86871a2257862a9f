#include "front/names.h"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <numbers>

#include "front/checks.h"
#include "front/declarations.h"
#include "front/expressions.h"
#include "front/laws.h"
#include "front/levels.h"
#include "front/lists.h"
#include "front/parameters.h"
#include "front/queries.h"
#include "front/rewards.h"
#include "front/studies.h"
#include "front/tables.h"
#include "scoped.h"
#include "units.h"

namespace rel::front {
namespace {

using syntax::Expr;
using syntax::Word;
using Kind = Entity::Kind;

Entity define(Context& context, Scope& scope, const std::string& name, Symbol& symbol) {
  if (symbol.argument) {
    Entity entity = lower_entity(context, *symbol.argument_scope, *symbol.argument);
    if (!entity.value.origin.source) entity.value.origin = symbol.argument->span;
    return is_wanted_argument(context, scope, name) ? as_parameter(context, scope, name, symbol, entity)
                                                    : entity;
  }
  const Scoped outside_queries(context.queries.current, no_query);
  const Scoped of_delays(context.laws.dimension, of_time);
  const syntax::Statement& statement = *symbol.declaration;
  if (const auto* let = statement.as<syntax::Let>()) {
    Entity entity = lower_entity(context, scope, let->value);
    entity.variable = -1;
    return entity;
  }
  if (const auto* param = statement.as<syntax::Param>())
    return Entity::of(lower_parameter(context, scope, *param));
  if (const auto* level = statement.as<syntax::Level>())
    return define_level(context, scope, *level, symbol.level);
  if (const auto* reward = statement.as<syntax::Reward>())
    return Entity::of(lower_reward(context, scope, *reward));
  return instantiate(context, scope, *statement.as<syntax::Part>(), symbol);
}

std::optional<Value> builtin_name(Context& context, std::string_view name) {
  if (name == "time") {
    return Value{context.model.expressions.leaf(ir::Op::Time, ir::Type::Real), context.dimension(of_time)};
  }
  if (name == "pi") return Value{context.constant(std::numbers::pi)};
  if (name == "inf") return Value{context.constant(std::numeric_limits<double>::infinity()), {.any = true}};
  return std::nullopt;
}

/// The regimes in sight that have a phase of this name.
std::vector<Scope*> regimes_with_phase(const Scope& scope, std::string_view name) {
  std::vector<Scope*> found;
  for (const Scope* holder = &scope; holder && found.empty(); holder = holder->parent) {
    for (const auto& [ignored, symbol] : holder->symbols) {
      const bool is_regime =
          symbol.declaration && symbol.declaration->as<syntax::Regime>() && symbol.entity.scope;
      if (is_regime && symbol.entity.scope->symbols.contains(name)) found.push_back(symbol.entity.scope);
    }
  }
  return found;
}

std::string advice_for_unknown(const Context& context, const Scope& scope, const std::string& name) {
  if (find_unit(name)) return fmt::format("; a unit follows a number, as in '1 {}'", name);
  if (name.find("·") != std::string::npos) return "; write '*' for a product";
  if (name == "index") return "; it stands only in the arguments of an array of parts";
  if (name == "occupancy") return "; that study is a query of its own";
  if (context.queries.names.contains(name) && !context.queries.is_inside()) {
    return "; a query's result can be used only in the arithmetic of another query";
  }
  for (const ir::Variable& machine : context.model.variables) {
    for (const ir::Variable::State& state : machine.states) {
      if (state.name.ends_with("." + name))
        return fmt::format("; a part's state is named through the part, as in '{}'", state.name);
    }
  }
  std::vector<std::string> candidates = visible_names(scope);
  if (context.queries.is_inside()) {
    for (const auto& [query, ignored] : context.queries.names) candidates.push_back(query);
  }
  candidates.emplace_back("time");
  return suggestion(name, candidates);
}

/// Queries have names of their own, so that `query cost = steady(cost)` works.
std::optional<Entity> query_named(Context& context, const Word& name, Scope* holder, Symbol* symbol) {
  const auto query = context.queries.names.find(name.text);
  if (!context.queries.is_inside() || query == context.queries.names.end()) return std::nullopt;
  if (symbol && (holder != context.top || query->second == context.queries.current)) return std::nullopt;
  if (symbol) {
    Entity other = resolve(context, *holder, name.text, *symbol);
    if (other.kind == Kind::Value && context.type(other.value) == ir::Type::Law) return other;
    if (other.kind == Kind::Value && other.value.impulses.empty() &&
        !context.model.expressions.reads(other.value.id, ir::reads_state | ir::reads_time)) {
      return Entity::of(
          context.error(name.span, fmt::format("'{}' is both a query and the value on line {}; rename one",
                                               name.text, symbol->span.line())));
    }
  }
  return Entity::of(lower_query(context, query->second, name.span));
}

Entity lower_name(Context& context, Scope& scope, const Word& name) {
  Scope* holder = &scope;
  Symbol* symbol = find_symbol(holder, name.text);
  if (std::optional<Entity> query = query_named(context, name, holder, symbol)) return *query;
  if (symbol) return resolve(context, *holder, name.text, *symbol);
  if (std::optional<Value> builtin = builtin_name(context, name.text)) return Entity::of(*builtin);
  const std::vector<Scope*> regimes = regimes_with_phase(scope, name.text);
  if (regimes.size() == 1) return regimes[0]->symbols.at(name.text).entity;
  if (regimes.size() > 1) {
    context.error(name.span, fmt::format("several regimes have this phase; write '{}'",
                                         regimes[0]->qualified(name.text)));
  } else if (!context.program.is_incomplete()) {
    context.error(name.span, fmt::format("unknown name '{}'{}", name.text,
                                         advice_for_unknown(context, scope, name.text)));
  }
  return {};
}

Entity member_of(Context& context, const Entity& owner, const Expr& expr) {
  const Word& name = expr.word;
  if (owner.kind == Kind::Invalid) return {};
  if (owner.kind == Kind::Value && context.type(owner.value) == ir::Type::Law) {
    return Entity::of(law_field(context, owner.value, name));
  }
  if (owner.kind == Kind::Value && name.text == "mean" && context.type(owner.value) != ir::Type::Bool) {
    return Entity::of(as_quantity(context, owner.value, expr.operands[0].span, of_time, "a delay"));
  }
  if (owner.kind == Kind::Part) {
    const auto found = owner.scope->symbols.find(name.text);
    if (found != owner.scope->symbols.end()) return resolve(context, *owner.scope, name.text, found->second);
    std::vector<std::string> names;
    for (const auto& [candidate, ignored] : owner.scope->symbols) names.push_back(candidate);
    return Entity::of(context.error(name.span, fmt::format("'{}' has no '{}'{}", expr.operands[0].span.text(),
                                                           name.text, suggestion(name.text, names))));
  }
  if (owner.kind == Kind::Row) return Entity::of(cell_of(context, owner, name));
  if (!owner.is_list()) {
    return Entity::of(
        context.error(name.span, fmt::format("'{}' is {}, which has no members", expr.operands[0].span.text(),
                                             describe(context, owner))));
  }
  std::vector<Entity> all;
  for (const Entity& item : owner.list->items) {
    Entity member = member_of(context, item, expr);
    if (member.kind == Kind::Invalid) return {};
    if (member.is_list()) {
      all.insert(all.end(), member.list->items.begin(), member.list->items.end());
    } else {
      all.push_back(std::move(member));
    }
  }
  return list_of(std::move(all));
}

}  // namespace

Symbol* find_symbol(Scope*& scope, std::string_view name) {
  for (; scope; scope = scope->parent) {
    const auto found = scope->symbols.find(name);
    if (found != scope->symbols.end()) return &found->second;
  }
  return nullptr;
}

void define_once(Context& context, Scope& scope, const std::string& name, Symbol& symbol) {
  if (symbol.status == Symbol::Status::Resolving) {
    context.error(symbol.span, fmt::format("'{}' is recursive: it is defined in terms of itself", name));
  } else if (symbol.status == Symbol::Status::Waiting) {
    symbol.status = Symbol::Status::Resolving;
    symbol.entity = define(context, scope, name, symbol);
    symbol.status = Symbol::Status::Resolved;
  }
}

Entity resolve(Context& context, Scope& scope, const std::string& name, Symbol& symbol) {
  symbol.is_read = true;
  define_once(context, scope, name, symbol);
  return symbol.entity;
}

void note_skipped(Context& context, const Expr& expr) {
  if (!expr.word.text.empty()) context.declarations.skipped_names.insert(expr.word.text);
  for (const Expr& operand : expr.operands) note_skipped(context, operand);
}

Entity lower_entity(Context& context, Scope& scope, const Expr& expr) {
  context.check_time();
  // Chains of definitions may be longer than brackets are deep, but each link takes stack.
  constexpr int links_per_nesting = 5;
  const Scoped deeper(context.expansion.depth, context.expansion.depth + 1);
  if (scope.site.source) context.site = scope.site;
  if (context.expansion.depth > links_per_nesting * context.limits().nesting)
    return Entity::of(
        context.error(expr.span, fmt::format("definitions are nested too deeply; {}", nesting_advice)));
  switch (expr.kind) {
    case Expr::Kind::Name: return lower_name(context, scope, expr.word);
    case Expr::Kind::Member:
      if (const std::optional<Value> argument = lower_argument(context, scope, expr))
        return Entity::of(*argument);
      return member_of(context, lower_entity(context, scope, expr.operands[0]), expr);
    case Expr::Kind::Index: return lower_index(context, scope, expr);
    default: return lower_any(context, scope, expr);
  }
}

std::string describe(const Context& context, const Entity& entity) {
  switch (entity.kind) {
    case Kind::Value: return describe(context, entity.value);
    case Kind::Part:
      return entity.scope->machine >= 0 && context.model.variables[entity.scope->machine].is_regime
                 ? "a regime"
                 : "a part";
    case Kind::Array: return "an array of parts";
    case Kind::Transitions: return "a transition";
    case Kind::Function: return "a function";
    case Kind::Component: return "a component";
    case Kind::Row: return "a row of a table";
    case Kind::Element: return "an element of a network";
    default: return "a list";
  }
}

std::vector<std::string> visible_names(const Scope& scope) {
  std::vector<std::string> names;
  for (const Scope* holder = &scope; holder; holder = holder->parent) {
    for (const auto& [name, ignored] : holder->symbols) names.push_back(name);
  }
  return names;
}

int lower_state(Context& context, const Scope& machine, const Word& name) {
  const auto symbol = machine.symbols.find(name.text);
  if (symbol != machine.symbols.end() && !symbol->second.declaration && !symbol->second.argument &&
      symbol->second.entity.kind == Kind::Invalid) {
    return -1;
  }
  const std::vector<std::string>& states = machine.state_names;
  if (symbol != machine.symbols.end() && symbol->second.state >= 0) return symbol->second.state;
  if (!context.program.is_incomplete()) {
    context.error(name.span, fmt::format("unknown state '{}'{}", name.text,
                                         states.empty() ? "; declare states here with 'state'"
                                                        : suggestion(name.text, states)));
  }
  return -1;
}

std::optional<std::vector<int>> lower_transition_names(Context& context, Scope& scope, const Expr& expr) {
  const Entity entity = lower_entity(context, scope, expr);
  if (entity.kind == Kind::Invalid) return std::nullopt;
  std::vector<int> numbers;
  for (const Entity& member : one_or_many(entity)) {
    if (member.kind == Kind::Invalid) return std::nullopt;
    if (member.kind != Kind::Transitions) {
      context.error(expr.span, fmt::format("expected the name of a transition, but '{}' is {}",
                                           expr.span.text(), describe(context, member)));
      return std::nullopt;
    }
    numbers.insert(numbers.end(), member.transitions.begin(), member.transitions.end());
  }
  std::sort(numbers.begin(), numbers.end());
  numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
  return numbers;
}

}  // namespace rel::front
