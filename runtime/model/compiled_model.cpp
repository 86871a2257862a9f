#include "model/compiled_model.h"

#include <fmt/core.h>

#include "diagnostics.h"
#include "laws/law.h"

namespace rel {
namespace {

/// The operands of every piece of a subject that reads several variables, since those may lie in independent
/// parts.
std::vector<ir::ExprId> separable_pieces(const ir::Model& model) {
  constexpr int none = -1;
  constexpr int several = -2;
  const ir::Expressions& expressions = model.expressions;
  std::vector<int> variable(expressions.size(), none);
  for (ir::ExprId id = 0; id < std::ssize(variable); ++id) {
    if (expressions[id].op == ir::Op::Variable) variable[id] = expressions[id].index;
    for (const ir::ExprId operand : expressions[id].operands) {
      if (variable[operand] != none)
        variable[id] =
            variable[id] == none || variable[id] == variable[operand] ? variable[operand] : several;
    }
  }
  std::vector<ir::ExprId> pieces;
  for (const ir::Measure& measure : model.measures) {
    expressions.visit(measure.subject, ir::reads_state, [&](ir::ExprId id) {
      for (const ir::ExprId operand : expressions[id].operands) {
        if ((variable[id] == several || expressions.reads(id, ir::reads_time)) && variable[operand] != none &&
            expressions[operand].type != ir::Type::Law)
          pieces.push_back(operand);
      }
    });
  }
  return pieces;
}

std::vector<ir::ExprId> totals_of(const ir::Expressions& expressions) {
  using enum ir::Op;
  constexpr std::size_t fewest_terms = 16;
  constexpr float costliest_term = 64;
  constexpr std::array harmless{Constant, Parameter, Variable, Sum,   All,      Any,  Negate,    Not,
                                Multiply, Min,       Max,      Equal, NotEqual, Less, LessEqual, If};
  std::vector<bool> is_term(expressions.size());
  std::vector<ir::ExprId> totals;
  for (ir::ExprId id = 0; id < std::ssize(is_term); ++id) {
    const ir::Node& node = expressions[id];
    const bool has_terms = std::all_of(node.operands.begin(), node.operands.end(),
                                       [&](ir::ExprId operand) { return is_term[operand]; });
    const bool is_total = has_terms && node.operands.size() >= fewest_terms &&
                          expressions.reads(id, ir::reads_state) &&
                          (node.op == Sum || node.op == All || node.op == Any);
    is_term[id] = has_terms && !is_total && node.cost <= costliest_term && node.type != ir::Type::Law &&
                  std::isfinite(node.value) && std::count(harmless.begin(), harmless.end(), node.op) > 0;
    if (is_total) totals.push_back(id);
  }
  return totals;
}

std::vector<ir::ExprId> roots_of(const ir::Model& model, const std::vector<ir::ExprId>& totals) {
  std::vector<ir::ExprId> roots = separable_pieces(model);
  for (const ir::ExprId total : totals)
    roots.insert(roots.end(), model.expressions[total].operands.begin(),
                 model.expressions[total].operands.end());
  for (const ir::Transition& transition : model.transitions) {
    for (const ir::ExprId id : ir::expressions_of(transition)) roots.push_back(id);
    // Parts that wait for one thing ask about it together.
    if (const ir::Node& guard = model.expressions[transition.guard];
        transition.trigger == ir::Trigger::Immediately && guard.op == ir::Op::All)
      roots.push_back(guard.operands.back());
  }
  for (const ir::Variable& variable : model.variables) {
    roots.push_back(variable.initial);
    for (const ir::Branch& branch : variable.initial_states) roots.push_back(branch.probability);
  }
  for (const ir::Measure& measure : model.measures)
    roots.insert(roots.end(), {measure.subject, measure.avoiding, measure.discounted_subject});
  for (const ir::Query& query : model.queries) {
    if (!query.study || !query.study->structure) continue;
    for (const ir::Structure::Condition& condition : query.study->structure->conditions)
      roots.push_back(condition.id);
  }
  for (const auto& set : model.impulse_sets) {
    for (const ir::Impulse& impulse : set) roots.push_back(impulse.amount);
  }
  std::erase(roots, ir::no_expr);
  return roots;
}

}  // namespace

CompiledModel::CompiledModel(ir::Model flat, jit::CodeCache& cache)
    : model(std::move(flat)),
      totals(totals_of(model.expressions)),
      kernels(model.expressions, roots_of(model, totals), model.parameters.size(), law_host(), cache,
              model.main_source->limits()),
      firing_order(model.firing_order()),
      rank(firing_order.size()),
      listeners(firing_order.size()),
      earnings(firing_order.size()),
      writers(model.variables.size()),
      renewers(firing_order.size()),
      inherits_age(firing_order.size()) {
  const auto kernel = [&](ir::ExprId id) { return id == ir::no_expr ? jit::Kernel{} : kernels[id]; };
  for (int index = 0; index < transition_count(); ++index) {
    const ir::Transition& source = transition(index);
    std::vector<int> written = ir::variables_written(source);
    std::sort(written.begin(), written.end());
    code.push_back({kernel(source.guard), kernel(source.timing), kernel(source.speed),
                    std::adjacent_find(written.begin(), written.end()) == written.end()});
    for (const int variable : written) writers[variable].push_back(index);
    for (const int renewed : source.renews) renewers[renewed].push_back(index);
    for (const auto& [clock, share] : source.rejuvenations)
      inherits_age[clock] = transition(clock).trigger == ir::Trigger::After;
  }
  for (int place = 0; place < transition_count(); ++place) {
    const int index = firing_order[place];
    rank[index] = place;
    for (const int heard : transition(index).listens_to) listeners[heard].push_back(index);
  }
  for (std::size_t set = 0; set < model.impulse_sets.size(); ++set) {
    for (const ir::Impulse& impulse : model.impulse_sets[set]) {
      earnings[impulse.transition].push_back({static_cast<int>(set), impulse.amount});
    }
  }
}

std::string CompiledModel::cite(int index) const {
  const Span& span = transition(index).span;
  return fmt::format("'{}' (line {}{})", transition(index).name, span.line(),
                     span.source == model.main_source ? "" : " of " + span.source->name());
}

Instance::Instance(std::shared_ptr<const CompiledModel> compiled, std::vector<Given> given)
    : compiled_(std::move(compiled)), given_(std::move(given)) {
  const std::vector<ir::Parameter>& parameters = model().parameters;
  const std::vector<ir::ExprId>& hoisted = compiled_->kernels.hoisted();
  slots_.assign(parameters.size() + hoisted.size(), not_a_number);
  for (const Given& item : given_) {
    const ir::Parameter& parameter = parameters[item.parameter];
    if (const std::string problem = parameter.problem_with(item.value); !problem.empty())
      throw ModelError(parameter.span, problem);
    slots_[item.parameter] = item.value;
  }
  for (std::size_t i = 0; i < parameters.size(); ++i) {
    if (!parameters[i].is_scalar() || !std::isnan(slots_[i])) continue;
    slots_[i] = fixed(parameters[i].value, parameters[i].span, "this parameter");
  }
  for (std::size_t i = 0; i < hoisted.size(); ++i) {
    ir::Evaluator walker = evaluator();
    const double value = walker.value(hoisted[i]);
    if (walker.fault == ir::Fault::None) slots_[parameters.size() + i] = value;
  }
}

Instance Instance::with(Given value) const {
  std::vector<Given> given = given_;
  given.push_back(value);
  return {compiled_, std::move(given)};
}

ir::Evaluator Instance::evaluator() const { return {model().expressions, law_host(), slots_.data()}; }

double Instance::fixed(ir::ExprId id, Span span, std::string_view what) const {
  ir::Evaluator walker = evaluator();
  const double value = walker.value(id);
  if (walker.fault != ir::Fault::None)
    throw ModelError(span, fmt::format("{} {}", what, ir::describe(walker.fault)));
  return value;
}

Window window_of(const Instance& instance, const ir::Measure& measure) {
  const auto time = [&](ir::ExprId id) {
    const double value = instance.fixed(id, measure.span, "the time of this measure");
    if (value < 0)
      throw ModelError(measure.span, fmt::format("a time cannot be negative, but this is {}", value));
    if (value == infinity && measure.kind != ir::MeasureKind::Reach &&
        measure.kind != ir::MeasureKind::Until && (id != measure.to || discount_of(instance, measure) == 0)) {
      throw ModelError(measure.span,
                       measure.kind == ir::MeasureKind::Total
                           ? "the time must be finite, but for the end of a total with a 'discount:' above "
                             "0; for the long run use steady"
                           : "the time must be finite; for the long run use steady, mttf or reach");
    }
    return value;
  };
  const Window window{measure.from == ir::no_expr ? 0 : time(measure.from),
                      measure.to == ir::no_expr ? infinity : time(measure.to)};
  if (window.from > window.to || (window.from == window.to && measure.kind == ir::MeasureKind::Average)) {
    throw ModelError(measure.span, fmt::format("the range {} .. {} is empty", window.from, window.to));
  }
  return window;
}

double discount_of(const Instance& instance, const ir::Measure& measure) {
  if (measure.discount == ir::no_expr) return 0;
  const double rate = instance.fixed(measure.discount, measure.span, "the discount rate");
  if (rate >= 0 && rate < infinity) return rate;
  throw ModelError(measure.span,
                   fmt::format("the discount rate must be finite and not negative, but is {}", rate));
}

double discounted_length(double rate, Window window) {
  const double length = window.to - window.from;
  return rate == 0 ? length : -std::exp(-rate * window.from) * std::expm1(-rate * length) / rate;
}

Ticks ticks_of(const Instance& instance, int transition) {
  const ir::Transition& source = instance.compiled().transition(transition);
  const Ticks ticks{instance.fixed(source.first, source.span, "the first tick"),
                    instance.fixed(source.timing, source.span, "the period")};
  if (ticks.period <= 0) {
    throw ModelError(source.span,
                     fmt::format("the period of '{}' must be positive, not zero or negative, but is {}",
                                 source.name, ticks.period));
  }
  if (ticks.first < 0) {
    throw ModelError(source.span,
                     fmt::format("the first tick of '{}' is negative ({})", source.name, ticks.first));
  }
  return ticks;
}

}  // namespace rel
