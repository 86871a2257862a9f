#include "front/queries.h"

#include <fmt/core.h>

#include <algorithm>

#include "front/checks.h"
#include "front/expressions.h"
#include "front/outcomes.h"
#include "front/parameters.h"
#include "front/studies.h"
#include "front/trees.h"
#include "scoped.h"

namespace rel::front {
namespace {

Value as_result(Context& context, const Value& value, Span span) {
  if (!value.ok()) return value;
  if (context.model.expressions.reads(value.id, ir::reads_state | ir::reads_time) ||
      !value.impulses.empty()) {
    return context.error(
        span, "this changes as the system runs; ask for a measure of it, such as steady(x) or at(x, t)");
  }
  if (value.cell && context.type(value) == ir::Type::Text && name_length(value.cell->text) > 0)
    return context.error(span, fmt::format("a query gives a number or a condition, but this is the text '{}'",
                                           value.cell->text));
  return context.type(value) == ir::Type::Bool ? value : as_number(context, value, span);
}

void define_query(Context& context, int index) {
  const syntax::Query& source = *context.queries.declared[index].statement->as<syntax::Query>();
  ir::Query& query = context.model.queries[index];
  Scope& scope = context.new_scope(context.top);
  const Scoped inside_query(context.queries.current, index);
  const Scoped outside_outcomes(context.queries.is_in_outcome, false);
  std::optional<Value> value = lower_study(context, scope, source, query);
  if (!value) {
    value = lower(context, scope, source.value);
    if (const auto fit = context.laws.fits.find(value->id); fit != context.laws.fits.end() && source.name) {
      query.study = {.kind = ir::Study::Kind::Fit, .fit = fit->second};
      value = {context.constant(0)};
    }
    value = as_result(context, *value, source.value.span);
    if (!source.name) value = as_condition(context, *value, source.value.span);
  }
  query.value = value->id;
  query.dimension = value->dimension;
  const Scoped outside_queries(context.queries.current, no_query);
  query.settings = lower_settings(context, scope, source.settings);
  for (const ir::Setting& setting : query.settings) {
    const auto is_varied = [&](const ir::Axis& axis) {
      return axis.law_offset < 0 && std::find(axis.parameters.begin(), axis.parameters.end(),
                                              setting.parameter) != axis.parameters.end();
    };
    const bool has_ranges = query.study && query.study->kind != ir::Study::Kind::Sensitivity;
    if (has_ranges && std::any_of(query.study->axes.begin(), query.study->axes.end(), is_varied)) {
      context.error(setting.span,
                    fmt::format("'{}' is both varied by the study and set by 'with'", setting.parameter));
    }
  }
  if (!source.backend) return;
  query.backend = ir::backend_named(source.backend->text);
  query.backend_span = source.backend->span;
  if (!query.backend) {
    context.error(source.backend->span,
                  fmt::format("unknown back end '{}': there are ctmc, semimarkov and simulation",
                              source.backend->text));
  }
}

void define_property(Context& context, int index) {
  Diagnostics own;
  const Scoped sink(context.diagnostics, &own);
  define_query(context, index);
  if (!own.has_errors()) return;
  context.model.queries[index].refusal = own.take()[0];
  context.model.queries[index].value = context.constant(0);
}

}  // namespace

void declare_query(Context& context, const syntax::Statement& statement) {
  const syntax::Query& source = *statement.as<syntax::Query>();
  const auto index = static_cast<int>(context.queries.declared.size());
  context.queries.declared.push_back({&statement});
  if (!source.name) {
    context.model.queries.push_back(
        {std::string(source.value.span.through(statement.span).text()), statement.span, true});
    return;
  }
  context.model.queries.push_back({source.name->text, statement.span});
  if (const auto [earlier, added] = context.queries.names.try_emplace(source.name->text, index); !added) {
    context.error(source.name->span,
                  fmt::format("the query '{}' is already declared, on line {}", source.name->text,
                              context.model.queries[earlier->second].span.line()));
  }
}

Value lower_query(Context& context, int query, Span use) {
  Symbol::Status& status = context.queries.declared[query].status;
  if (status == Symbol::Status::Resolving) {
    return context.error(use, fmt::format("'{}' is recursive: it is defined in terms of itself", use.text()));
  }
  if (status == Symbol::Status::Waiting) {
    status = Symbol::Status::Resolving;
    if (context.program.is_prism() || is_of_tree(*context.queries.declared[query].statement)) {
      define_property(context, query);
    } else {
      define_query(context, query);
    }
    status = Symbol::Status::Resolved;
  }
  const ir::Query& lowered = context.model.queries[query];
  if (lowered.value == ir::no_expr) return {};
  if (use.source && lowered.study && lowered.study->is_table()) {
    return context.error(use, fmt::format("'{}' is a table, not one value", use.text()));
  }
  if (use.source && context.queries.is_in_outcome) return written_out(context, query, use);
  const bool is_condition = context.model.expressions[lowered.value].type == ir::Type::Bool;
  return {
      context.model.expressions.leaf(ir::Op::Query, is_condition ? ir::Type::Bool : ir::Type::Real, query),
      lowered.dimension};
}

Value lower_result(Context& context, Scope& scope, const syntax::Expr& expr) {
  return as_result(context, lower(context, scope, expr), expr.span);
}

Value add_hidden_query(Context& context, Span span, ir::Study study, ir::Dimension dimension) {
  // The name finds it again in a model compiled with other parameters, where its number may differ.
  std::deque<ir::Query>& queries = context.model.queries;
  const auto earlier = std::count_if(queries.begin(), queries.end(),
                                     [&](const ir::Query& other) { return other.span == span; });
  queries.push_back({.name = fmt::format("{}@{}#{}", span.text(), span.begin, earlier),
                     .span = span,
                     .value = context.constant(0),
                     .dimension = dimension,
                     .study = std::move(study),
                     .is_hidden = true});
  return {context.model.expressions.leaf(ir::Op::Query, ir::Type::Real, static_cast<int>(queries.size()) - 1),
          dimension};
}

}  // namespace rel::front
