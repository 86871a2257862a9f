#include <fmt/core.h>

#include "front/context.h"

namespace rel::front {
namespace {

Value lower_query_value(Context& context, int index, const syntax::Query& source) {
  const Scoped inside_query(context.current_query, index);
  const Span span = source.value.span;
  Value value = lower(context, *context.top, source.value);
  if (!value.ok()) return value;
  if (context.model.expressions.reads(value.id, ir::reads_state | ir::reads_time) ||
      !value.impulses.empty()) {
    return context.error(
        span, "this changes as the system runs; ask for a measure of it, such as steady(x) or at(x, t)");
  }
  if (!source.name) return as_condition(context, value, span);
  return context.type(value) == ir::Type::Bool ? value : as_number(context, value, span);
}

void define_query(Context& context, int index) {
  const syntax::Query& source = *context.queries[index].statement->as<syntax::Query>();
  const Value value = lower_query_value(context, index, source);
  const Scoped outside_queries(context.current_query, -1);
  ir::Query& query = context.model.queries[index];
  query.value = value.id;
  query.dimension = value.dimension;
  query.settings = lower_settings(context, source.settings);
  if (!source.backend) return;
  query.backend = ir::backend_named(source.backend->text);
  query.backend_span = source.backend->span;
  if (!query.backend) {
    context.error(source.backend->span,
                  fmt::format("unknown back end '{}': there are ctmc, semimarkov and simulation",
                              source.backend->text));
  }
}

}  // namespace

void declare_query(Context& context, const syntax::Statement& statement) {
  const syntax::Query& source = *statement.as<syntax::Query>();
  const auto index = static_cast<int>(context.queries.size());
  context.queries.push_back({&statement});
  if (!source.name) {
    context.model.queries.push_back(
        {std::string(source.value.span.through(statement.span).text()), statement.span, true});
    return;
  }
  context.model.queries.push_back({source.name->text, statement.span});
  if (const auto [earlier, added] = context.query_names.try_emplace(source.name->text, index); !added) {
    context.error(source.name->span,
                  fmt::format("the query '{}' is already declared, on line {}", source.name->text,
                              context.model.queries[earlier->second].span.line()));
  }
}

Value lower_query(Context& context, int query, Span use) {
  Symbol::Status& status = context.queries[query].status;
  if (status == Symbol::Status::Resolving) {
    return context.error(use, fmt::format("'{}' is recursive: it is defined in terms of itself", use.text()));
  }
  if (status == Symbol::Status::Waiting) {
    status = Symbol::Status::Resolving;
    define_query(context, query);
    status = Symbol::Status::Resolved;
  }
  const ir::Query& lowered = context.model.queries[query];
  if (lowered.value == ir::no_expr) return {};
  const bool is_condition = context.model.expressions[lowered.value].type == ir::Type::Bool;
  return {
      context.model.expressions.leaf(ir::Op::Query, is_condition ? ir::Type::Bool : ir::Type::Real, query),
      lowered.dimension};
}

}  // namespace rel::front
