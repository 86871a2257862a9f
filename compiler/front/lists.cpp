#include "front/lists.h"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

#include "front/calls.h"
#include "front/checks.h"
#include "front/expressions.h"
#include "front/names.h"
#include "front/tables.h"

namespace rel::front {
namespace {

using syntax::Expr;

bool fits_in_list(Context& context, double size, Span span) {
  const std::size_t most = std::max(context.limits().parts, ReadingLimits().parts);
  if (size > static_cast<double>(most))
    context.error(span,
                  fmt::format("this list has more than {} elements; --max-parts raises the limit", most));
  return size <= static_cast<double>(most);
}

/// Runs the clauses from `clause` on. Gives false after an error.
bool generate(Context& context, Scope& scope, const Expr& generator, std::size_t clause,
              std::vector<Entity>& items) {
  // Loops within loops multiply, so all of them share one limit.
  constexpr std::size_t turns_per_part = 50;
  if (clause == generator.operands.size()) {
    items.push_back(lower_entity(context, scope, generator.operands[0]));
    return fits_in_list(context, static_cast<double>(items.size()), generator.span);
  }
  const Expr& operand = generator.operands[clause];
  const syntax::Word& name = generator.labels[clause];
  if (name.text.empty()) {
    const std::optional<double> holds =
        constant_of(context, lower_condition(context, scope, operand), operand.span, "the 'if' of a 'for'");
    return holds && (*holds == 0 || generate(context, scope, generator, clause + 1, items));
  }
  const Entity source = lower_source(context, scope, operand);
  if (!source.is_list()) return false;
  context.expansion.turns += source.list->items.size();
  if (context.expansion.turns > turns_per_part * std::max(context.limits().parts, ReadingLimits().parts))
    return context.error(operand.span, "the model's loops take too many turns; --max-parts raises the limit")
        .ok();
  Scope& locals = context.new_scope(&scope);
  return std::ranges::all_of(source.list->items, [&](const Entity& item) {
    locals.symbols[name.text] = {name.span, Symbol::Status::Resolved, item};
    return generate(context, locals, generator, clause + 1, items);
  });
}

struct Beginning {
  std::string text;
  bool is_number = false;
};

Beginning beginning_of(const Context& context, const Entity& item) {
  if (item.kind == Entity::Kind::Part)
    return {item.scope->tag, item.scope->tag.find_first_not_of("0123456789.") == std::string::npos};
  if (item.is_list())
    return item.list->items.empty() ? Beginning{} : beginning_of(context, item.list->items[0]);
  const ir::Table::Cell* cell =
      item.kind == Entity::Kind::Row ? &item.table->columns[0].cells[item.row] : item.value.cell;
  if (cell) return {cell->text, cell->number.has_value()};
  return {item.kind == Entity::Kind::Value ? text_in(context, item.value).value_or("") : ""};
}

Entity find_tag(Context& context, const List& list, const Value& key, const Expr& expr) {
  const std::string_view name = expr.operands[0].span.text();
  const std::string tag = *text_in(context, key);
  const List::Tags& tags = tags_of(context, list);
  if (const auto found = tags.places.find(tag); found != tags.places.end()) return list.items[found->second];
  return Entity::of(reject(
      context, key, expr.operands[1].span,
      tags.texts.empty() ? fmt::format("'{}' has no tags: {}", name, tags.why_none)
                         : fmt::format("'{}' has no tag '{}'{}", name, tag, suggestion(tag, tags.texts))));
}

}  // namespace

Entity list_of(std::vector<Entity> items, Entity::Kind kind) {
  return {.kind = kind, .list = std::make_shared<const List>(List{std::move(items)})};
}

std::span<const Entity> one_or_many(const Entity& entity) {
  return entity.kind == Entity::Kind::List ? std::span(entity.list->items) : std::span(&entity, 1);
}

const List::Tags& tags_of(const Context& context, const List& list) {
  if (list.tags) return *list.tags;
  List::Tags tags;
  bool has_text = false;
  for (const Entity& item : list.items) {
    Beginning beginning = beginning_of(context, item);
    has_text |= !beginning.is_number && !beginning.text.empty();
    tags.has_numbers |= beginning.is_number;
    if (beginning.text.empty()) {
      tags.why_none = fmt::format("its element {} does not begin with a text", tags.texts.size());
    } else if (!tags.places.emplace(beginning.text, tags.texts.size()).second) {
      tags.why_none = fmt::format("more than one of its elements begins with '{}'", beginning.text);
    }
    tags.texts.push_back(std::move(beginning.text));
  }
  if (!has_text)
    tags.why_none = "only rows that begin with distinct texts give them, and numbers alone do not";
  return list.tags.emplace(tags.why_none.empty() ? std::move(tags) : List::Tags{.why_none = tags.why_none});
}

Entity lower_generator(Context& context, Scope& scope, const Expr& generator) {
  std::vector<Entity> items;
  const bool ok = generate(context, scope, generator, 1, items);
  if (items.empty()) note_skipped(context, generator);
  return ok ? list_of(std::move(items)) : Entity{};
}

Entity lower_list(Context& context, Scope& scope, const Expr& expr) {
  warn_of_decimal_commas(context, expr.operands);
  std::vector<Entity> items;
  for (const Expr& operand : expr.operands) {
    if (operand.kind != Expr::Kind::Generator) {
      items.push_back(lower_entity(context, scope, operand));
    } else if (expr.operands.size() == 1) {
      return lower_generator(context, scope, operand);
    } else {
      return Entity::of(context.error(operand.span, "'for' takes a list to itself; join lists with '+'"));
    }
  }
  return list_of(std::move(items));
}

Entity lower_source(Context& context, Scope& scope, const Expr& expr) {
  if (expr.kind != Expr::Kind::Range) {
    Entity source = lower_entity(context, scope, expr);
    if (source.is_list() || source.kind == Entity::Kind::Invalid) return source;
    return Entity::of(
        context.error(expr.span, fmt::format("'{}' is {}, not an array of parts, a list or a range",
                                             expr.span.text(), describe(context, source))));
  }
  const std::optional<int> first =
      lower_whole_number(context, scope, expr.operands[0], "the start of a range");
  const std::optional<int> last = lower_whole_number(context, scope, expr.operands[1], "the end of a range");
  if (!first || !last || !fits_in_list(context, 1.0 + *last - *first, expr.span)) return {};
  std::vector<Entity> numbers;
  for (std::int64_t number = *first; number <= *last; ++number)
    numbers.push_back(Entity::of({context.constant(static_cast<double>(number), ir::Type::Int)}));
  return list_of(std::move(numbers));
}

Entity concatenate(Context& context, const std::vector<Entity>& lists, const Expr& chain) {
  std::vector<Entity> items;
  for (std::size_t i = 0; i < lists.size(); ++i) {
    if (lists[i].kind == Entity::Kind::Invalid) return {};
    if (!lists[i].is_list() || (i > 0 && chain.labels[i - 1].text != "+")) {
      return Entity::of(context.error(chain.operands[i].span,
                                      "a list can only be joined to another list, with '+'; for arithmetic "
                                      "on its elements, use 'sum' or '[... for x in ...]'"));
    }
    if (!fits_in_list(context, static_cast<double>(items.size() + lists[i].list->items.size()), chain.span))
      return {};
    items.insert(items.end(), lists[i].list->items.begin(), lists[i].list->items.end());
  }
  return list_of(std::move(items));
}

Entity lower_index(Context& context, Scope& scope, const Expr& expr) {
  const Entity owner = lower_entity(context, scope, expr.operands[0]);
  const Span place = expr.operands[1].span;
  const Value key = lower(context, scope, expr.operands[1]);
  if (owner.kind == Entity::Kind::Invalid || !key.ok()) return {};
  const std::string_view name = expr.operands[0].span.text();
  const std::optional<std::string> text = text_in(context, key);
  if (owner.kind == Entity::Kind::Row && text) return Entity::of(cell_of(context, owner, {*text, place}));
  if (!owner.is_list()) {
    return Entity::of(context.error(
        expr.span, fmt::format("'{}' is {}, not an array or a list", name, describe(context, owner))));
  }
  const List& list = *owner.list;
  // Among tags such as 101 and 102A, a cell that holds 101 is a tag too.
  if (context.type(key) == ir::Type::Text || (key.cell && tags_of(context, list).has_numbers))
    return find_tag(context, list, key, expr);
  const std::optional<int> index = whole_number_of(context, key, place, "an index");
  if (!index) return {};
  if (*index >= 0 && *index < std::ssize(list.items)) return list.items[*index];
  return Entity::of(reject(context, key, place,
                           fmt::format("index {} is out of range: '{}' has {} members, counted from 0",
                                       *index, name, list.items.size())));
}

Value lower_profile(Context& context, Scope& scope, const Expr& call) {
  using ir::Op;
  using ir::Type;
  const auto arguments = match_arguments(context, call, {"list", "step"}, 2);
  if (!arguments) return {};
  const Expr& listed = *arguments->front();
  const Span step_span = arguments->back()->span;
  const Entity source = lower_source(context, scope, listed);
  const Value step = lower_quantity(context, scope, *arguments->back(), of_time, "the step");
  if (!source.is_list() || !step.ok()) return {};
  if (source.list->items.empty()) return context.error(listed.span, "a profile needs at least one value");
  const std::optional<double> length = constant_of(context, step, step_span, "the step");
  if (!length) return {};
  if (!(*length > 0))
    return context.error(step_span, "the step of a profile must be positive, not zero or negative");

  // Three steps of 0.1 must have passed at 0.3, however those were rounded.
  constexpr double past_rounding = 1 + 16 * std::numeric_limits<double>::epsilon();
  const ir::ExprId time =
      context.make(Op::Multiply, Type::Real,
                   {context.model.expressions.leaf(Op::Time, Type::Real), context.constant(past_rounding)});
  std::vector<ir::ExprId> operands{context.make(Op::Math, Type::Int,
                                                {context.make(Op::Divide, Type::Real, {time, step.id})},
                                                ir::find_math_function("floor"))};
  const Value first = as_value(context, source.list->items[0], listed);
  const bool of_conditions = first.ok() && context.type(first) == Type::Bool;
  Type type = of_conditions ? Type::Bool : Type::Int;
  Value all{.dimension = {.any = true}};
  for (const Entity& item : source.list->items) {
    Value value = as_value(context, item, listed);
    value =
        of_conditions ? as_condition(context, value, listed.span) : as_number(context, value, listed.span);
    const auto dimension = value.ok() ? unify(context, all, listed.span, value, listed.span) : std::nullopt;
    if (!dimension) return {};
    all.dimension = *dimension;
    if (context.type(value) == Type::Real) type = Type::Real;
    operands.push_back(value.id);
  }
  all.id = context.make(Op::Profile, type, std::move(operands));
  return all;
}

}  // namespace rel::front
