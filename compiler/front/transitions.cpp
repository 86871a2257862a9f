#include "front/transitions.h"

#include <fmt/format.h>

#include <algorithm>

#include "front/checks.h"
#include "front/expressions.h"
#include "front/laws.h"
#include "front/levels.h"
#include "front/lists.h"
#include "front/names.h"
#include "front/operators.h"

namespace rel::front {
namespace {

using ir::Op;
using ir::Trigger;
using ir::Type;
using Source = syntax::Transition;

std::vector<ir::Branch> lower_branches(Context& context, Scope& scope,
                                       const std::vector<syntax::Branch>& branches) {
  if (!branches[0].probability)
    return {{std::max(lower_state(context, scope, branches[0].state), 0), context.constant(1)}};
  std::vector<const syntax::Expr*> shares;
  std::vector<ir::Branch> lowered;
  for (const syntax::Branch& branch : branches) {
    shares.push_back(&*branch.probability);
    lowered.push_back({lower_state(context, scope, branch.state)});
  }
  const auto probabilities =
      lower_probabilities(context, scope, shares, branches[0].state.span.through(shares.back()->span));
  if (probabilities.empty()) return {};
  for (std::size_t i = 0; i < lowered.size(); ++i) lowered[i].probability = probabilities[i];
  return lowered;
}

void lower_machine(Context& context, Scope& scope, int index) {
  std::vector<ir::Branch> start{{0, context.constant(1)}};
  const syntax::Statement* given = nullptr;
  for (const syntax::Statement* statement : scope.statements) {
    const auto* initial = statement->as<syntax::Initial>();
    if (!initial) continue;
    if (given)
      context.error(statement->span,
                    fmt::format("'initial' is already given, on line {}", given->span.line()));
    given = statement;
    start = lower_branches(context, scope, initial->branches);
    for (std::size_t i = 0; i < start.size(); ++i) {
      as_fixed(context, {start[i].probability}, initial->branches[i].probability->span,
               "an initial probability");
    }
    // A mistake in the start of a library's part lies in the arguments that it was given.
    const bool is_in_library = statement->span.source->is_standard() && scope.site.source;
    context.model.variables[index].initial_span = is_in_library ? scope.site : statement->span;
  }
  context.model.variables[index].initial_states = std::move(start);
}

/// A value that is not a literal is checked for being whole when it is used.
Value as_variable_value(Context& context, const Value& value, Span span, int variable) {
  const ir::Variable& target = context.model.variables[variable];
  if (target.type == Type::Bool) return as_condition(context, value, span);
  Value number = as_quantity(context, value, span, plain, "a variable's value");
  if (!number.ok() || context.node(number).op != Op::Constant) return number;
  const double literal = context.node(number).value;
  if (literal == static_cast<double>(static_cast<long long>(std::clamp(literal, -1e18, 1e18)))) return number;
  return reject(context, {.cell = value.cell}, span,
                fmt::format("'{}' holds an integer, but this is {}", target.name, literal));
}

void lower_variable(Context& context, Scope& scope, const syntax::Variable& source, int index) {
  const Value initial =
      as_fixed(context, lower(context, scope, source.initial), source.initial.span, "an initial value");
  if (!source.range && initial.ok() && context.type(initial) != Type::Bool) {
    context.error(source.name.span, fmt::format("a numeric variable needs a range, as in 'var {}: 0..4 = 0'",
                                                source.name.text));
    return;
  }
  const auto bound = [&](int end) {
    return source.range
               ? lower_whole_number(context, scope, source.range->operands[end], "a variable's bound")
               : end;
  };
  const std::optional<int> low = bound(0);
  const std::optional<int> high = bound(1);
  const Value checked = as_variable_value(context, initial, source.initial.span, index);
  if (!low || !high || !checked.ok()) return;
  ir::Variable& variable = context.model.variables[index];
  variable.low = *low;
  variable.high = *high;
  variable.initial = checked.id;
  variable.initial_span = source.initial.span;
  const double start = context.evaluator().value(checked.id);
  if (*low > *high) {
    context.error(source.range->span,
                  fmt::format("the range {}..{} of '{}' is empty", *low, *high, source.name.text));
  } else if (start < *low || start > *high) {
    context.error(source.initial.span, fmt::format("'{}' starts at {}, outside its range {}..{}",
                                                   source.name.text, start, *low, *high));
  }
}

/// Makes `after law` a rate where the law is exponential.
void set_law(Context& context, ir::Transition& transition, const Value& law) {
  if (!law.ok()) return;
  const ir::ExprId rate = exponential_rate(context, law.id);
  transition.trigger = rate == ir::no_expr ? Trigger::After : Trigger::Rate;
  transition.timing = rate == ir::no_expr ? law.id : rate;
}

Source::Trigger written_trigger(const Context& context, int transition) {
  const auto* source = context.declarations.transitions[transition].statement->as<Source>();
  return source ? source->trigger : Source::Trigger::After;
}

void lower_trigger(Context& context, Scope& scope, const Source& source, ir::Transition& transition) {
  const auto calendar_time = [&](const syntax::Expr& expr, std::string_view what) {
    return not_negative(
               context,
               as_fixed(context, lower_quantity(context, scope, expr, of_time, what), expr.span, what),
               expr.span, what)
        .id;
  };
  switch (source.trigger) {
    case Source::Trigger::Rate:
      transition.timing =
          not_negative(context, lower_quantity(context, scope, *source.argument, of_rate, "a rate"),
                       source.argument->span, "a rate")
              .id;
      break;
    case Source::Trigger::After:
      set_law(context, transition,
              as_law(context, lower(context, scope, *source.argument), source.argument->span, "a delay"));
      break;
    case Source::Trigger::Every:
      transition.trigger = Trigger::Every;
      transition.timing = calendar_time(*source.argument, "a period");
      if (transition.timing != ir::no_expr && context.model.expressions.is_constant(transition.timing, 0)) {
        context.error(source.argument->span, "a period must be positive, not zero");
      }
      transition.first = source.first ? calendar_time(*source.first, "the first tick") : transition.timing;
      // A calendar that never ticks must not make a Markov chain look like a calendar-driven one.
      if (transition.first != ir::no_expr &&
          context.model.expressions.is_constant(transition.first, std::numeric_limits<double>::infinity())) {
        transition.trigger = Trigger::Rate;
        transition.timing = context.constant(0);
        transition.first = ir::no_expr;
      }
      break;
    case Source::Trigger::On:
      transition.trigger = Trigger::On;
      transition.listens_to =
          lower_transition_names(context, scope, *source.argument).value_or(std::vector<int>{});
      for (const int heard : transition.listens_to) {
        if (written_trigger(context, heard) != Source::Trigger::On) continue;
        context.error(source.argument->span,
                      fmt::format("'{}' is itself an 'on' transition, which nothing can listen to",
                                  source.argument->span.text()));
      }
      break;
    case Source::Trigger::Immediately: transition.trigger = Trigger::Immediately; break;
  }
}

void lower_clock_clauses(Context& context, Scope& scope, const Source& source, ir::Transition& transition) {
  const bool has_clock = source.trigger == Source::Trigger::After || source.trigger == Source::Trigger::Rate;
  if (source.keeps_age && !has_clock)
    context.error(*source.keeps_age, "'keeps age' needs a clock, so it goes with 'after'");
  if (source.keeps_age && source.trigger == Source::Trigger::Rate) {
    context.diagnostics->warning(*source.keeps_age,
                                 "a 'rate' has no age to keep; use 'after' with a law for ageing");
  }
  transition.keeps_age = source.keeps_age && transition.trigger == Trigger::After;
  if (!source.speed) return;
  if (!has_clock)
    context.error(source.speed->span, "'speed' needs a clock, so it goes with 'after' or 'rate'");
  transition.speed = not_negative(context, lower_quantity(context, scope, *source.speed, plain, "a speed"),
                                  source.speed->span, "a speed")
                         .id;
  if (transition.trigger == Trigger::Rate && transition.timing != ir::no_expr &&
      transition.speed != ir::no_expr) {
    transition.timing = context.make(Op::Multiply, Type::Real, {transition.timing, transition.speed});
    transition.speed = ir::no_expr;
  }
}

Value lower_share(Context& context, Scope& scope, const syntax::Expr& expr) {
  Value share = lower_quantity(context, scope, expr, plain, "a share of age");
  if (!share.ok() || context.node(share).op != Op::Constant) return share;
  const double literal = context.node(share).value;
  if (literal >= 0 && literal <= 1) return share;
  return reject(context, share, expr.span,
                fmt::format("a share of age lies in 0 .. 1, but this is {}", literal));
}

void lower_renewal(Context& context, Scope& scope, const syntax::Action& action, ir::Transition& transition) {
  const syntax::Expr& name = action.target;
  const Value share = action.value ? lower_share(context, scope, *action.value) : Value{};
  for (const int renewed : lower_transition_names(context, scope, name).value_or(std::vector<int>{})) {
    const Source::Trigger trigger = written_trigger(context, renewed);
    if (trigger != Source::Trigger::After && trigger != Source::Trigger::Rate) {
      context.error(name.span,
                    fmt::format("'{}' has no clock to renew; only 'after' has one", name.span.text()));
    }
    const bool is_partial = share.ok() && !context.model.expressions.is_constant(share.id, 1);
    if (is_partial && trigger == Source::Trigger::Rate)
      context.diagnostics->warning(name.span,
                                   "a 'rate' has no age to take off; use 'after' with a law for ageing");
    const bool is_repeated = std::ranges::count(transition.renews, renewed) > 0;
    if (is_repeated && (is_partial || std::ranges::count(transition.rejuvenations, renewed,
                                                         &ir::Transition::Rejuvenation::clock) > 0))
      context.error(name.span, fmt::format("'{}' is renewed twice in one step", name.span.text()));
    transition.renews.push_back(renewed);
    if (is_partial) transition.rejuvenations.push_back({renewed, share.id});
  }
}

void lower_assignment(Context& context, Scope& scope, const syntax::Action& action,
                      ir::Transition& transition) {
  const Entity target = lower_entity(context, scope, action.target);
  const Value value = lower(context, scope, *action.value);
  if (target.kind == Entity::Kind::Invalid) return;
  const bool adds = action.kind != syntax::Action::Kind::Set;
  const std::string_view name = action.target.span.text();
  for (const Entity& member : one_or_many(target)) {
    if (member.variable < 0) {
      context.error(
          action.target.span,
          fmt::format("'{}' is not a variable; only what 'var' or 'level' declares can be assigned", name));
      continue;
    }
    if (adds && context.type(member.value) == Type::Bool) {
      context.error(action.target.span, fmt::format("'{}' is true or false, so it takes '=' only", name));
      continue;
    }
    const bool is_level = context.model.variables[member.variable].level >= 0;
    std::vector<ir::Assignment>& actions = is_level ? transition.fills : transition.assignments;
    Value checked = is_level ? as_quantity(context, value, action.value->span, member.value.dimension,
                                           "this level's value")
                             : as_variable_value(context, value, action.value->span, member.variable);
    if (action.kind == syntax::Action::Kind::Subtract) checked = negated(context, checked);
    for (const ir::Assignment& earlier : actions) {
      if (earlier.variable == member.variable && !(earlier.adds && adds)) {
        context.error(action.target.span, fmt::format("conflicting writes to '{}' in one step", name));
      }
    }
    if (checked.ok()) actions.push_back({member.variable, adds, checked.id});
  }
}

std::string display_name(const Scope& scope, const Source& source, Span span) {
  if (source.name) return scope.qualified(source.name->text);
  if (source.sources.empty()) {
    const std::string_view text = span.through(source.argument ? source.argument->span : span).text();
    return (scope.path.empty() ? "" : scope.path + ": ") +
           std::string(text.substr(0, text.find_first_of("\r\n")));
  }
  std::vector<std::string> from;
  std::vector<std::string> to;
  for (const syntax::Word& state : source.sources) from.push_back(state.text);
  for (const syntax::Branch& branch : source.branches) to.push_back(branch.state.text);
  return scope.qualified(fmt::format("{} -> {}", fmt::join(from, " | "), fmt::join(to, " | ")));
}

ir::Transition lower_written(Context& context, Scope& scope, const Source& source, Span span) {
  ir::Transition transition{display_name(scope, source, span), span};
  std::vector<ir::ExprId> conditions;
  if (!source.sources.empty()) {
    transition.machine = scope.machine;
    std::vector<ir::ExprId> in_sources;
    for (const syntax::Word& name : source.sources) {
      const int state = lower_state(context, scope, name);
      if (state < 0 || std::count(transition.sources.begin(), transition.sources.end(), state) > 0) continue;
      transition.sources.push_back(state);
      in_sources.push_back(in_state(context, scope.machine, state));
    }
    conditions.push_back(context.make(Op::Any, Type::Bool, std::move(in_sources)));
    transition.branches = lower_branches(context, scope, source.branches);
    transition.has_choice = source.branches[0].probability.has_value();
  }
  if (const Value guard = source.guard ? lower_condition(context, scope, *source.guard) : Value{};
      guard.ok()) {
    conditions.push_back(guard.id);
  }
  transition.guard = context.make(Op::All, Type::Bool, std::move(conditions));
  lower_trigger(context, scope, source, transition);
  lower_clock_clauses(context, scope, source, transition);
  if (source.priority)
    transition.priority = lower_whole_number(context, scope, *source.priority, "a priority").value_or(0);
  for (const syntax::Action& action : source.actions) {
    if (action.kind == syntax::Action::Kind::Renew) {
      lower_renewal(context, scope, action, transition);
    } else {
      lower_assignment(context, scope, action, transition);
    }
  }
  return transition;
}

ir::Transition lower_phase(Context& context, Scope& phases, const syntax::Regime& regime, int number) {
  const syntax::Regime::Phase& phase = regime.phases[number];
  ir::Transition transition{
      .name = "the end of " + phases.qualified(phase.name.text),
      .span = phase.name.span.through(phase.duration.span),
      .machine = phases.machine,
      .sources = {number},
      .branches = {{(number + 1) % static_cast<int>(regime.phases.size()), context.constant(1)}},
      .guard = in_state(context, phases.machine, number)};
  set_law(context, transition,
          as_law(context, lower(context, *phases.parent, phase.duration), phase.duration.span,
                 "a phase's length"));
  return transition;
}

}  // namespace

void lower_variables(Context& context) {
  for (std::size_t i = 0; i < context.declarations.variables.size(); ++i) {
    const DeclarationState::Pending source = context.declarations.variables[i];
    if (source.lowered) continue;
    context.declarations.variables[i].lowered = true;
    if (const auto* variable = source.statement->as<syntax::Variable>()) {
      lower_variable(context, *source.scope, *variable, static_cast<int>(i));
    } else {
      lower_machine(context, *source.scope, static_cast<int>(i));
    }
  }
}

void lower_transitions(Context& context) {
  for (std::size_t i = 0; i < context.declarations.transitions.size(); ++i) {
    DeclarationState::Pending& source = context.declarations.transitions[i];
    if (source.lowered) continue;
    source.lowered = true;
    const syntax::Statement& statement = *source.statement;
    Scope& scope = *source.scope;
    ir::Transition transition;
    if (const auto* regime = statement.as<syntax::Regime>()) {
      transition = lower_phase(context, scope, *regime, source.phase);
    } else if (const auto* level = statement.as<syntax::Level>()) {
      transition = lower_crossing(context, scope, *level, statement.span);
    } else {
      transition = lower_written(context, scope, *statement.as<Source>(), statement.span);
    }
    transition.part = scope.path;
    context.model.transitions[i] = std::move(transition);
  }
}

}  // namespace rel::front
