#include "front/declarations.h"

#include <fmt/core.h>

#include "front/calls.h"
#include "front/checks.h"
#include "front/expressions.h"
#include "front/lists.h"
#include "front/names.h"
#include "front/queries.h"

namespace rel::front {
namespace {

using namespace syntax;
using Status = Symbol::Status;

Symbol* declare(Context& context, Scope& scope, const Word& name, const Statement& statement) {
  const auto [entry, added] =
      scope.symbols.try_emplace(name.text, Symbol{.span = name.span, .declaration = &statement});
  if (added) return &entry->second;
  const Span& earlier = entry->second.span;
  const std::string file = earlier.source == name.span.source ? "" : " of " + earlier.source->name();
  context.error(name.span,
                fmt::format("'{}' is already declared, on line {}{}", name.text, earlier.line(), file));
  return nullptr;
}

void declare_as(Context& context, Scope& scope, const Word& name, const Statement& statement, Entity entity) {
  if (Symbol* symbol = declare(context, scope, name, statement)) {
    symbol->status = Status::Resolved;
    symbol->entity = std::move(entity);
  }
}

int add_variable(Context& context, Scope& scope, const Statement& statement, ir::Variable variable) {
  variable.span = variable.initial_span = statement.span;
  variable.part = scope.path;
  context.model.variables.push_back(std::move(variable));
  context.declarations.variables.push_back({&statement, &scope});
  return static_cast<int>(context.model.variables.size()) - 1;
}

void declare_state(Context& context, Scope& scope, const Word& name, const Statement& statement) {
  if (scope.machine < 0) {
    scope.machine =
        add_variable(context, scope, statement,
                     {.name = scope.qualified("state"), .is_regime = statement.as<Regime>() != nullptr});
  }
  const auto number = static_cast<int>(scope.state_names.size());
  declare_as(context, scope, name, statement, Entity::of({in_state(context, scope.machine, number)}));
  if (int& known = scope.symbols.at(name.text).state; known < 0) known = number;
  scope.state_names.push_back(name.text);
  ir::Variable& machine = context.model.variables[scope.machine];
  machine.states.push_back({scope.qualified(name.text), name.span});
  machine.high = number;
}

void declare_variable(Context& context, Scope& scope, const Statement& statement, const Variable& variable) {
  const ir::Type type = variable.range ? ir::Type::Int : ir::Type::Bool;
  const int index =
      add_variable(context, scope, statement, {.name = scope.qualified(variable.name.text), .type = type});
  Entity entity = Entity::of({context.model.expressions.leaf(ir::Op::Variable, type, index)});
  entity.variable = index;
  declare_as(context, scope, variable.name, statement, std::move(entity));
}

void declare_level(Context& context, Scope& scope, const Statement& statement, const Level& level) {
  Symbol* symbol = declare(context, scope, level.name, statement);
  if (!symbol) return;
  symbol->level = static_cast<int>(context.model.levels.size());
  const int variable = add_variable(context, scope, statement,
                                    {.name = scope.qualified(level.name.text),
                                     .low = -1,
                                     .high = 1,
                                     .initial = context.constant(0, ir::Type::Int),
                                     .level = symbol->level});
  context.declarations.variables.back().lowered = true;
  context.model.levels.push_back({variable});
}

void declare_regime(Context& context, Scope& scope, const Statement& statement, const Regime& regime) {
  Scope& phases = context.new_scope(&scope);
  phases.path = scope.qualified(regime.name.text);
  for (const Regime::Phase& phase : regime.phases) declare_state(context, phases, phase.name, statement);
  declare_as(context, scope, regime.name, statement, Entity::part(&phases));
}

void declare_statement(Context& context, Scope& scope, const Statement& statement) {
  const auto as_template = [&](Entity::Kind kind) {
    return Entity{.kind = kind, .scope = &scope, .declaration = &statement};
  };
  if (const auto* param = statement.as<Param>()) declare(context, scope, param->name, statement);
  if (const auto* let = statement.as<Let>()) {
    declare(context, scope, let->name, statement);
    if (scope.path.find('[') == std::string::npos)
      context.model.derived_names.push_back(scope.qualified(let->name.text));
  }
  if (const auto* part = statement.as<Part>()) declare(context, scope, part->name, statement);
  if (const auto* reward = statement.as<Reward>()) declare(context, scope, reward->name, statement);
  if (const auto* variable = statement.as<Variable>()) declare_variable(context, scope, statement, *variable);
  if (const auto* level = statement.as<Level>()) declare_level(context, scope, statement, *level);
  if (const auto* regime = statement.as<Regime>()) declare_regime(context, scope, statement, *regime);
  if (const auto* function = statement.as<Function>()) {
    declare_as(context, scope, function->name, statement, as_template(Entity::Kind::Function));
  }
  if (const auto* component = statement.as<Component>()) {
    declare_as(context, scope, component->name, statement, as_template(Entity::Kind::Component));
  }
  if (const auto* states = statement.as<States>()) {
    for (const Word& name : states->names) declare_state(context, scope, name, statement);
  }
  if (const auto* transition = statement.as<Transition>(); transition && transition->name) {
    declare_as(context, scope, *transition->name, statement, {Entity::Kind::Transitions});
  }
  if (statement.as<Query>()) {
    if (&scope == context.top) {
      declare_query(context, statement);
    } else {
      context.error(statement.span, "queries and requirements stand outside components");
    }
  }
}

void splice(Context& context, Scope& scope, const std::vector<Statement>& statements,
            std::set<const File*>& imported) {
  for (const Statement& statement : statements) {
    const auto* import = statement.as<Import>();
    if (!import) {
      scope.statements.push_back(&statement);
    } else if (const File* file = context.program.imported(*import); file && import->is_file) {
      if (imported.insert(file).second) splice(context, scope, file->statements, imported);
    } else if (file && context.declarations.standard_modules.insert(file).second) {
      Scope module;
      splice(context, module, file->statements, imported);
      for (const Statement* declaration : module.statements)
        declare_statement(context, *context.top->parent, *declaration);
    }
  }
}

const Entity* find_component(Context& context, Scope& scope, const Word& name) {
  for (Scope* holder = &scope; holder; holder = holder->parent) {
    const auto found = holder->symbols.find(name.text);
    if (found == holder->symbols.end()) continue;
    const Symbol& symbol = found->second;
    if (symbol.argument) resolve(context, *holder, name.text, found->second);
    if (symbol.entity.kind == Entity::Kind::Component) return &symbol.entity;
    if (symbol.status == Status::Resolved && symbol.entity.kind == Entity::Kind::Invalid) return nullptr;
  }
  if (!context.program.is_incomplete()) {
    context.error(name.span, fmt::format("there is no component '{}'{}", name.text,
                                         suggestion(name.text, visible_names(scope))));
  }
  return nullptr;
}

std::optional<int> size_of(Context& context, Scope& scope, const Part& part, const Entity& elements) {
  if (part.element)
    return elements.is_list() ? std::optional(static_cast<int>(elements.list->items.size())) : std::nullopt;
  return part.size ? lower_whole_number(context, scope, *part.size, "an array's size") : 1;
}

/// Labels a member of an array, and gives the scope in which its arguments are read.
Scope& enter_member(Context& context, Scope& scope, const Part& part, const Entity& elements, int index,
                    Scope& member) {
  Scope& caller = context.new_scope(&scope);
  caller.symbols["index"] = {part.name.span, Status::Resolved,
                             Entity::of({context.constant(index, ir::Type::Int)})};
  if (part.element) {
    caller.symbols[part.element->text] = {part.element->span, Status::Resolved, elements.list->items[index]};
    const std::vector<std::string>& tags = tags_of(context, *elements.list).texts;
    if (!tags.empty()) member.tag = tags[index];
  }
  member.path += member.tag.empty() ? fmt::format("[{}]", index) : fmt::format("[\"{}\"]", member.tag);
  member.numbered_path += fmt::format("[{}]", index);
  return caller;
}

int add_transition(Context& context, DeclarationState::Pending source) {
  context.declarations.transitions.push_back(source);
  context.model.transitions.emplace_back();
  return static_cast<int>(context.model.transitions.size()) - 1;
}

}  // namespace

void declare_all(Context& context, Scope& scope, const std::vector<Statement>& statements) {
  std::set<const File*> imported;
  splice(context, scope, statements, imported);
  std::vector<const Statement*> giving_way;
  for (const Statement* statement : scope.statements) {
    if (const auto* param = statement->as<Param>(); param && param->gives_way) {
      giving_way.push_back(statement);
    } else {
      declare_statement(context, scope, *statement);
    }
  }
  for (const Statement* statement : giving_way) {
    if (!scope.symbols.contains(statement->as<Param>()->name.text))
      declare_statement(context, scope, *statement);
  }
  for (const Statement* statement : scope.statements) {
    if (const auto* broken = statement->as<Broken>()) {
      for (const Word& name : broken->names)
        scope.symbols.try_emplace(name.text, Symbol{name.span, Status::Resolved});
    }
    if (statement->as<Initial>() && scope.machine < 0) {
      context.error(statement->span, "'initial' needs states; declare them with 'state'");
    }
  }
}

Entity instantiate(Context& context, Scope& scope, const Part& part, Symbol& symbol) {
  const Entity* found = find_component(context, scope, part.call.word);
  const Entity elements = part.element ? lower_source(context, scope, *part.size) : Entity{};
  const std::optional<int> size = size_of(context, scope, part, elements);
  if (!found || !size) return {};
  const auto& component = *found->declaration->as<Component>();
  int containers = 0;
  for (const Scope* outer = &scope; outer; outer = outer->container) {
    if (++containers > context.limits().nesting) {
      context.error(part.name.span, fmt::format("parts are nested too deeply; {}", nesting_advice));
      return {};
    }
    if (outer->component != &component) continue;
    context.error(part.call.word.span,
                  fmt::format("'{}' is recursive: it contains itself", component.name.text));
    return {};
  }
  if (*size < 0) {
    context.error(part.size->span, fmt::format("an array's size cannot be negative, but this is {}", *size));
    return {};
  }
  if (*size == 0) note_skipped(context, part.call);
  context.declarations.part_count += *size;
  // What every member of an array holds alike can be counted before the members are made.
  Scope* holder = &scope;
  const bool is_same_size = !part.size || part.size->kind == syntax::Expr::Kind::Number ||
                            (part.size->kind == syntax::Expr::Kind::Name &&
                             find_symbol(holder, part.size->word.text) && holder == context.top);
  const double copies = *size * (is_same_size ? scope.copies : 1);
  if (context.declarations.part_count > context.limits().parts ||
      copies > static_cast<double>(context.limits().parts)) {
    context.error(part.name.span,
                  fmt::format("the model has more than {} parts; --max-parts raises the limit",
                              context.limits().parts));
    return {};
  }
  for (int i = 0; i < *size; ++i) {
    context.declarations.used_templates.insert(found->declaration);
    Scope& instance = context.new_scope(found->scope);
    instance.path = scope.qualified(part.name.text);
    instance.numbered_path = scope.numbered(part.name.text);
    instance.component = &component;
    instance.container = &scope;
    instance.copies = copies;
    instance.site = part.call.span.source->is_standard() ? scope.site : part.call.span;
    Scope& caller = part.size ? enter_member(context, scope, part, elements, i, instance) : scope;
    bind_arguments(context, instance, component.formals, &part.call, caller);
    declare_all(context, instance, component.body);
    symbol.parts.push_back(&instance);
  }
  if (!part.size) return Entity::part(symbol.parts[0]);
  std::vector<Entity> members;
  members.reserve(symbol.parts.size());
  for (Scope* member : symbol.parts) members.push_back(Entity::part(member));
  Entity array = list_of(std::move(members), Entity::Kind::Array);
  if (part.element) array.list->tags = tags_of(context, *elements.list);
  return array;
}

void number_transitions(Context& context, Scope& scope) {
  for (const Statement* statement : scope.statements) {
    const auto own_symbol = [&](const Word& name) {
      Symbol& symbol = scope.symbols.at(name.text);
      return symbol.declaration == statement ? &symbol : nullptr;
    };
    if (const auto* transition = statement->as<Transition>()) {
      const int number = add_transition(context, {statement, &scope});
      if (Symbol* symbol = transition->name ? own_symbol(*transition->name) : nullptr) {
        symbol->entity.transitions = {number};
      }
    } else if (const auto* level = statement->as<Level>(); level && own_symbol(level->name)) {
      context.model.levels[own_symbol(level->name)->level].crossing =
          add_transition(context, {statement, &scope});
    } else if (const auto* regime = statement->as<Regime>(); regime && own_symbol(regime->name)) {
      for (std::size_t phase = 0; phase < regime->phases.size(); ++phase) {
        add_transition(context, {statement, own_symbol(regime->name)->entity.scope, static_cast<int>(phase)});
      }
    } else if (const auto* part = statement->as<Part>(); part && own_symbol(part->name)) {
      Symbol& symbol = *own_symbol(part->name);
      resolve(context, scope, part->name.text, symbol);
      for (Scope* instance : symbol.parts) number_transitions(context, *instance);
    }
  }
}

}  // namespace rel::front
