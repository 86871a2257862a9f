#include "front/parameters.h"

#include <fmt/core.h>

#include <cmath>

#include "front/checks.h"
#include "front/expressions.h"
#include "front/names.h"

namespace rel::front {
namespace {

using ir::Op;
using ir::Type;

ir::ExprId law_from_encoding(Context& context, const double* encoding) {
  const auto kind = static_cast<ir::LawKind>(encoding[0]);
  const double* next = encoding + ir::law_header_size;
  std::vector<ir::ExprId> operands;
  const auto number = [&] { operands.push_back(context.constant(*next++)); };
  const auto law = [&] {
    operands.push_back(law_from_encoding(context, next));
    next += static_cast<int>(next[1]);
  };
  const int count = kind == ir::LawKind::Mixture ? static_cast<int>(*next) : 0;
  for (int i = 0; i < ir::leading_numbers(kind); ++i) number();
  if (kind == ir::LawKind::Truncated || kind == ir::LawKind::Shifted) law();
  for (int i = 0; i < 2 && kind == ir::LawKind::Earliest; ++i) law();
  for (int i = 0; i < count; ++i) {
    number();
    law();
  }
  return context.make(Op::Law, Type::Law, std::move(operands), static_cast<int>(kind));
}

/// Checks a new value for a parameter against the kind and unit of its declared one.
Value as_replacement(Context& context, const Value& value, Span span, const Value& declared,
                     const std::string& name) {
  const std::string what = fmt::format("'{}'", name);
  if (!as_fixed(context, value, span, what).ok()) return {};
  const Type type = context.type(declared);
  if (type == Type::Bool) return as_condition(context, value, span);
  if (type == Type::Text) {
    if (context.type(value) == Type::Text || declared.cell) return value;
    return context.error(span, fmt::format("{} is a text, but this is {}", what, describe(context, value)));
  }
  if (type == Type::Law) return as_law(context, value, span, what);
  if (context.type(value) == Type::Law && declared.dimension.fits(context.dimension(of_time))) return value;
  Value number = as_quantity(context, value, span, declared.dimension, what);
  if (number.dimension.any) number.dimension = declared.dimension;
  return number;
}

Value lower_override(Context& context, const Override& override) {
  if (const auto* const* expr = std::get_if<const syntax::Expr*>(&override.value))
    return lower(context, *context.top, **expr);
  const auto& constant = std::get<Constant>(override.value);
  if (constant.type == Type::Text) return {context.model.expressions.text(constant.text)};
  return {constant.type == Type::Law ? law_from_encoding(context, constant.law.data())
                                     : context.constant(constant.number, constant.type),
          constant.dimension};
}

/// Those of parts that are parameters or could be, for a path that names none.
std::vector<std::string> settable_names(const Context& context, const std::string& path) {
  std::set<std::string> names;
  for (const ir::Parameter& parameter : context.model.parameters) names.insert(parameter.name);
  const bool has_index = path.find('[') != std::string::npos;
  for (const Scope& scope : context.scopes) {
    if (!scope.container) continue;
    const std::string owner = has_index ? scope.path : scope.path.substr(0, scope.path.find('['));
    for (const syntax::Formal& formal : scope.component->formals)
      names.insert(owner + "." + formal.name.text);
  }
  return {names.begin(), names.end()};
}

std::string unknown_parameter(const Context& context, const std::string& name) {
  if (const auto found = context.parameters.unsettable.find(name);
      found != context.parameters.unsettable.end())
    return fmt::format("the argument '{}' cannot be set, since it {}", name, found->second);
  const std::string owner = name.substr(0, name.rfind('.'));
  for (const int index : owner == name ? std::vector<int>() : context.model.parameters_named(owner)) {
    if (context.model.parameters[index].type == Type::Law)
      return fmt::format(
          "'{}' cannot be set: 'with' takes the whole law '{}', and a study one of the arguments that define "
          "it, such as 'scale' or 'rate'",
          name, owner);
  }
  if (const auto other = context.top->symbols.find(name); other != context.top->symbols.end()) {
    return fmt::format("'{}' is not a parameter; only what 'param' declares can be set", name);
  }
  return fmt::format("unknown parameter '{}'{}", name, suggestion(name, settable_names(context, name)));
}

bool failed_already(const Context& context, const std::string& name) {
  const auto found = context.top->symbols.find(name);
  return context.program.is_incomplete() ||
         (found != context.top->symbols.end() && found->second.entity.kind == Entity::Kind::Invalid);
}

/// `parameter` has its names and its place, and `span` is where `declared` is written.
Value add_parameter(Context& context, ir::Parameter parameter, const Value& declared, Span span) {
  const std::string& name = parameter.name;
  Value value = declared;
  for (const Override& override : context.options.overrides) {
    if (!ir::names_parameter(override.parameter, name) &&
        !ir::names_parameter(override.parameter, parameter.alias))
      continue;
    context.parameters.used_overrides.insert(&override);
    if (!declared.ok()) continue;
    const auto* const* expr = std::get_if<const syntax::Expr*>(&override.value);
    span = expr ? (*expr)->span : override.span;
    if (const auto* constant = std::get_if<Constant>(&override.value);
        constant && constant->is_placeholder && value.ok()) {
      if (context.type(value) != Type::Int && context.type(value) != Type::Real) continue;
      value.id = context.make(Op::Divide, Type::Real, {value.id, context.constant(1)});
      if (value.dimension.any) value.dimension = constant->dimension;
      continue;
    }
    value = as_replacement(context, lower_override(context, override), span, declared, name);
  }
  if (!value.ok()) return {};

  const Type type = context.type(value);
  ir::Evaluator evaluator = context.evaluator();
  const double number = type == Type::Law || type == Type::Text ? std::nan("") : evaluator.value(value.id);
  if (evaluator.fault != ir::Fault::None) {
    return context.error(span, fmt::format("the value of '{}' {}", name, ir::describe(evaluator.fault)));
  }
  parameter.type = type;
  parameter.dimension = value.dimension;
  parameter.value = value.id;
  parameter.structural = !parameter.is_scalar();
  if (std::string problem = parameter.problem_with(number); !problem.empty())
    return context.error(span, std::move(problem));
  context.model.parameters.push_back(std::move(parameter));
  context.parameters.values.push_back(number);
  if (!context.model.parameters.back().is_scalar()) return value;
  const auto index = static_cast<int>(context.model.parameters.size()) - 1;
  return {context.model.expressions.leaf(Op::Parameter, type, index), value.dimension, {}, span};
}

ir::Parameter named_in(const Scope& scope, const std::string& name, Span span) {
  return {.name = scope.qualified(name),
          .span = span,
          .alias = scope.path == scope.numbered_path ? "" : scope.numbered(name)};
}

void note_path(Context& context, const syntax::Expr& path) {
  context.parameters.wanted.insert(path_text(path));
  // It may end in an argument of a law.
  if (path.kind == syntax::Expr::Kind::Member) context.parameters.wanted.insert(path_text(path.operands[0]));
}

void note_derivatives(Context& context, const syntax::Expr& expr) {
  const bool is_derivative = expr.kind == syntax::Expr::Kind::Call && expr.word.text == "derivative";
  for (const syntax::Expr& operand : expr.operands) {
    if (is_derivative && operand.kind == syntax::Expr::Kind::Member) note_path(context, operand);
    note_derivatives(context, operand);
  }
}

/// Those of the wanted paths that name an argument.
std::vector<std::string> paths_to(const Context& context, const Scope& part, const std::string& name) {
  std::vector<std::string> found;
  for (const std::string& path : context.parameters.wanted) {
    if (part.container && path.ends_with(name) &&
        (ir::names_parameter(path, part.qualified(name)) || ir::names_parameter(path, part.numbered(name))))
      found.push_back(path);
  }
  return found;
}

}  // namespace

Value lower_parameter(Context& context, Scope& scope, const syntax::Param& param) {
  ir::Parameter parameter = named_in(scope, param.name.text, param.name.span);
  parameter.is_whole = param.is_whole;
  const Entity declared = lower_any(context, scope, param.value);
  if (declared.is_list())
    return context.error(param.value.span, "a parameter cannot be a list or a table; declare it with 'let'");
  return add_parameter(
      context, std::move(parameter),
      as_fixed(context, as_value(context, declared, param.value), param.value.span, "a parameter"),
      param.value.span);
}

void note_wanted_parameters(Context& context) {
  for (const Override& override : context.options.overrides)
    context.parameters.wanted.insert(override.parameter);
  for (const QueryState::Declared& declared : context.queries.declared) {
    const syntax::Query& query = *declared.statement->as<syntax::Query>();
    for (const syntax::Setting& setting : query.settings) note_path(context, setting.parameter);
    for (const syntax::Expr& constraint : query.constraints) note_derivatives(context, constraint);
    note_derivatives(context, query.value);
    if (!query.study) continue;
    for (const syntax::Axis& axis : query.study->axes) note_path(context, axis.name);
    for (const syntax::Expr& subject : query.study->subjects) note_derivatives(context, subject);
  }
}

bool is_wanted_argument(const Context& context, const Scope& part, const std::string& name) {
  return !paths_to(context, part, name).empty();
}

Entity as_parameter(Context& context, Scope& part, const std::string& name, const Symbol& symbol,
                    const Entity& argument) {
  if (argument.kind == Entity::Kind::Invalid) return argument;
  const bool is_value = argument.kind == Entity::Kind::Value && argument.value.impulses.empty();
  if (!is_value || (context.node(argument.value).reads & ~ir::reads_parameters) != 0) {
    for (const std::string& path : paths_to(context, part, name))
      context.parameters.unsettable[path] =
          is_value ? "changes as the system runs" : "is " + describe(context, argument);
    return argument;
  }
  ir::Parameter parameter = named_in(part, name, symbol.argument->span);
  parameter.is_argument = true;
  return Entity::of(add_parameter(context, std::move(parameter), argument.value, symbol.argument->span));
}

void report_unknown_parameter(Context& context, const syntax::Expr& path) {
  const std::string pattern = path_text(path);
  if (!failed_already(context, pattern)) context.error(path.span, unknown_parameter(context, pattern));
}

std::vector<ir::Setting> lower_settings(Context& context, Scope& scope,
                                        const std::vector<syntax::Setting>& settings) {
  std::vector<ir::Setting> lowered;
  std::set<int> given;
  for (const syntax::Setting& setting : settings) {
    const std::string pattern = path_text(setting.parameter);
    const Value value = lower(context, scope, setting.value);
    const std::vector<int> named = context.model.parameters_named(pattern);
    if (named.empty() || context.parameters.unsettable.contains(pattern))
      report_unknown_parameter(context, setting.parameter);
    for (const int index : named) {
      const ir::Parameter& parameter = context.model.parameters[index];
      if (!given.insert(index).second)
        context.error(setting.parameter.span, fmt::format("'{}' is set twice", pattern));
      const Value checked =
          as_replacement(context, value, setting.value.span, {parameter.value, parameter.dimension}, pattern);
      if (checked.ok())
        lowered.push_back({parameter.name, setting.value.span, checked.id, checked.dimension});
    }
  }
  return lowered;
}

void report_unused_overrides(Context& context) {
  for (const Override& override : context.options.overrides) {
    const bool is_used = context.parameters.used_overrides.contains(&override) &&
                         !context.parameters.unsettable.contains(override.parameter);
    if (is_used || failed_already(context, override.parameter)) continue;
    context.error(override.span, unknown_parameter(context, override.parameter));
  }
}

}  // namespace rel::front
