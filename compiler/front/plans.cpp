#include "front/plans.h"

#include <fmt/format.h>

#include <algorithm>

#include "front/checks.h"
#include "front/expressions.h"
#include "front/fits.h"
#include "front/laws.h"
#include "front/names.h"
#include "scoped.h"

namespace rel::front {
namespace {

using syntax::Expr;

struct Quantity {
  std::string_view name;
  ir::ExprId ir::Plan::*field;
  ir::Dimension dimension;
};

constexpr std::array<Quantity, 11> quantities = {{{"period", &ir::Plan::period, of_time},
                                                  {"setup", &ir::Plan::setup, of_time},
                                                  {"C1", &ir::Plan::repair_weight, plain},
                                                  {"C2", &ir::Plan::service_weight, plain},
                                                  {"mission", &ir::Plan::mission, of_time},
                                                  {"floor", &ir::Plan::floor, plain},
                                                  {"ahead", &ir::Plan::ahead, plain},
                                                  {"step", &ir::Plan::step, of_time},
                                                  {"c0", &ir::Plan::prior_weight, plain},
                                                  {"now", &ir::Plan::now, of_time},
                                                  {"histories", &ir::Plan::histories, plain}}};

class PlanLowering {
 public:
  PlanLowering(Context& context, Scope& scope, const Expr& call)
      : context_(context), scope_(scope), call_(call) {}

  std::optional<ir::Plan> run() {
    std::set<std::string> given;
    for (std::size_t i = 0; i < call_.operands.size(); ++i) {
      const syntax::Word& label = call_.labels[i];
      if (label.text.empty()) {
        add_elements(lower_entity(context_, scope_, call_.operands[i]), call_.operands[i]);
      } else if (!given.insert(label.text).second && label.text != "log") {
        fail(label.span, fmt::format("the argument '{}' is given twice", label.text));
      } else {
        add_setting(label, call_.operands[i]);
      }
    }
    if (ok_ && plan_.elements.empty())
      fail(call_.span, "name the parts to plan for, as in plan(pump, valves, period: 5 yr)");
    if (!given.contains("period"))
      fail(call_.span, fmt::format("the argument 'period' of {} is missing", call_.word.text));
    if (plan_.now_date && !plan_.start_date)
      fail(plan_.now_date->span, "a date needs 'start', the date at which the period begins");
    for (const char* name : {"c0", "update"}) {
      if (given.contains(name) && !is_trial() && !given.contains("log"))
        fail(call_.span, fmt::format("'{}' has no effect without a 'log'", name));
    }
    return ok_ ? std::optional(std::move(plan_)) : std::nullopt;
  }

 private:
  bool is_trial() const { return call_.word.text == "trial"; }
  void fail(Span span, std::string message) { ok_ = context_.error(span, std::move(message)).ok(); }

  ir::ExprId fixed(const Value& value, Span span, std::string_view what) {
    const Value checked = as_fixed(context_, value, span, what);
    ok_ &= checked.ok();
    return checked.id;
  }

  void add_elements(const Entity& entity, const Expr& expr) {
    if (entity.kind == Entity::Kind::Part) return add_element(*entity.scope, expr.span);
    if (entity.is_list()) {
      for (const Entity& member : entity.list->items) add_elements(member, expr);
    } else if (entity.kind == Entity::Kind::Invalid) {
      ok_ = false;
    } else {
      fail(expr.span,
           fmt::format("expected a part or an array of parts, but this is {}", describe(context_, entity)));
    }
  }

  void add_element(Scope& part, Span span) {
    if (!seen_.insert(&part).second) return fail(span, fmt::format("'{}' is named twice", part.path));
    const auto member = [&](const std::string& name, bool is_required, const auto& check) {
      const auto found = part.symbols.find(name);
      if (found == part.symbols.end()) {
        if (is_required)
          fail(span, fmt::format("'{}' has no '{}'; make it an Element of std.maintenance", part.path, name));
        return ir::no_expr;
      }
      const std::string what = fmt::format("'{}'", name);
      return fixed(
          check(as_value(context_, resolve(context_, part, name, found->second), {.span = span}), what), span,
          what);
    };
    const auto law = [&](const Value& value, const std::string& what) {
      return as_law(context_, value, span, what);
    };
    // Only the mean of a duration counts.
    const auto time = [&](const Value& value, const std::string& what) {
      if (value.ok() && context_.type(value) == ir::Type::Law)
        return law_field(context_, value, {"mean", span});
      return as_quantity(context_, value, span, of_time, what);
    };
    const auto condition = [&](const Value& value, const std::string& /*what*/) {
      return as_condition(context_, value, span);
    };
    const auto number = [&](const Value& value, const std::string& what) {
      return as_quantity(context_, value, span, plain, what);
    };
    plan_.elements.push_back({part.path, span, member("life", true, law), member("repair", true, time),
                              member("service", true, time), member("age", false, time),
                              member("minimal", false, condition), member("limit", false, number),
                              member("falls", false, condition), member("truth", false, law)});
  }

  bool is_second(const Expr& value, std::string_view first, std::string_view second) {
    if (value.kind != Expr::Kind::Name || (value.word.text != first && value.word.text != second))
      fail(value.span, fmt::format("expected '{}' or '{}'", first, second));
    return value.word.text == second;
  }

  void add_setting(const syntax::Word& label, const Expr& value) {
    const std::string& name = label.text;
    const bool is_text = value.kind == Expr::Kind::Text && value.labels.empty();
    const auto quantity = std::find_if(quantities.begin(), quantities.end(),
                                       [&](const Quantity& one) { return one.name == name; });
    if (is_trial() ? name == "log" || name == "now" || name == "start" : name == "histories") {
      fail(label.span, fmt::format("'{}' goes with {}", name, is_trial() ? "plan" : "trial"));
    } else if (name == "log") {
      std::optional<ir::DataFile> log = lower_data_file(context_, value);
      ok_ &= log.has_value();
      if (log) plan_.logs.push_back(std::move(*log));
    } else if (name == "start" || (name == "now" && is_text)) {
      if (!is_text) fail(value.span, "expected a date in quotes, such as \"2024-01-31\"");
      if (!context_.model.has_units) fail(value.span, "a date needs a model with units");
      auto& date = name == "start" ? plan_.start_date : plan_.now_date;
      date = {value.word.text, value.span};
    } else if (name == "update") {
      plan_.is_bayesian = is_second(value, "kernel", "bayes");
    } else if (name == "search") {
      plan_.is_exhaustive = is_second(value, "structured", "exhaustive");
    } else if (quantity != quantities.end()) {
      const std::string what = fmt::format("'{}'", name);
      plan_.*quantity->field =
          fixed(lower_quantity(context_, scope_, value, quantity->dimension, what), value.span, what);
    } else {
      std::vector<std::string> names{"log", "start", "update", "search"};
      for (const Quantity& known : quantities) names.emplace_back(known.name);
      fail(label.span,
           fmt::format("{} has no argument '{}'{}", call_.word.text, name, suggestion(name, names)));
    }
  }

  Context& context_;
  Scope& scope_;
  const Expr& call_;
  ir::Plan plan_;
  std::set<const Scope*> seen_;
  bool ok_ = true;
};

}  // namespace

std::optional<ir::Study> lower_plan(Context& context, Scope& scope, const Expr& call) {
  const Scoped outside_queries(context.queries.current, no_query);
  std::optional<ir::Plan> plan = PlanLowering(context, scope, call).run();
  if (!plan) return std::nullopt;
  return ir::Study{.kind = call.word.text == "trial" ? ir::Study::Kind::Trial : ir::Study::Kind::Plan,
                   .plan = std::move(plan)};
}

}  // namespace rel::front
