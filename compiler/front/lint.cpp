#include "front/lint.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace rel::front {
namespace {

bool has_source(const ir::Transition& transition, int state) {
  return std::find(transition.sources.begin(), transition.sources.end(), state) != transition.sources.end();
}

/// Whether a guard holds only while the clock's machine is outside the clock's sources.
bool requires_other_state(const ir::Expressions& expressions, ir::ExprId guard, const ir::Transition& clock) {
  const ir::Node& node = expressions[guard];
  const auto does = [&](ir::ExprId operand) { return requires_other_state(expressions, operand, clock); };
  if (node.op == ir::Op::All) return std::any_of(node.operands.begin(), node.operands.end(), does);
  if (node.op == ir::Op::Any) return std::all_of(node.operands.begin(), node.operands.end(), does);
  if (node.op != ir::Op::Equal) return false;
  const ir::Node& variable = expressions[node.operands[0]];
  return variable.op == ir::Op::Variable && variable.index == clock.machine &&
         !has_source(clock, static_cast<int>(expressions[node.operands[1]].value));
}

/// Whether the clock of transition `index` can be enabled both before and after `writer` fires, as far as its
/// machine tells.
bool may_run_through(const ir::Model& model, int index, const ir::Transition& writer) {
  const ir::Transition& clock = model.transitions[index];
  if (&writer == &clock ||
      std::find(writer.renews.begin(), writer.renews.end(), index) != writer.renews.end())
    return false;
  const auto is_heard_running = [&](int heard) {
    return may_run_through(model, index, model.transitions[heard]);
  };
  if (writer.trigger == ir::Trigger::On &&
      std::none_of(writer.listens_to.begin(), writer.listens_to.end(), is_heard_running))
    return false;
  if (!clock.keeps_age && requires_other_state(model.expressions, writer.guard, clock)) return false;
  if (clock.machine < 0 || clock.machine != writer.machine || clock.keeps_age) return true;
  return std::any_of(writer.sources.begin(), writer.sources.end(),
                     [&](int state) { return has_source(clock, state); }) &&
         std::any_of(writer.branches.begin(), writer.branches.end(),
                     [&](const ir::Branch& branch) { return has_source(clock, branch.target); });
}

}  // namespace

void warn_of_unreachable_states(Context& context) {
  const ir::Model& model = context.model;
  std::vector<std::vector<std::vector<const ir::Transition*>>> leaving(model.variables.size());
  for (std::size_t i = 0; i < leaving.size(); ++i) leaving[i].resize(model.variables[i].states.size());
  for (const ir::Transition& transition : model.transitions) {
    if (model.expressions.is_constant(transition.guard, 0)) continue;
    for (const int state : transition.sources) leaving[transition.machine][state].push_back(&transition);
  }
  // A state of a component counts as reached if any of its instances reaches it.
  std::map<Span, bool> reached_anywhere;
  for (std::size_t i = 0; i < leaving.size(); ++i) {
    const ir::Variable& machine = model.variables[i];
    std::vector<bool> reached(machine.states.size());
    std::vector<const std::vector<ir::Branch>*> pending{&machine.initial_states};
    while (!pending.empty()) {
      const std::vector<ir::Branch>& branches = *pending.back();
      pending.pop_back();
      for (const ir::Branch& branch : branches) {
        if (reached[branch.target] || model.expressions.is_constant(branch.probability, 0)) continue;
        reached[branch.target] = true;
        for (const ir::Transition* next : leaving[i][branch.target]) pending.push_back(&next->branches);
      }
    }
    for (std::size_t state = 0; state < reached.size(); ++state)
      reached_anywhere[machine.states[state].span] |= reached[state];
  }
  for (const auto& [span, reached] : reached_anywhere) {
    if (!reached && !span.source->is_standard())
      context.diagnostics->warning(span, ir::unreachable_state_message(span));
  }
}

void warn_of_stale_law_arguments(Context& context) {
  const ir::Model& model = context.model;
  std::vector<std::vector<const ir::Transition*>> writers(model.variables.size());
  for (const ir::Transition& transition : model.transitions) {
    for (const int variable : ir::variables_written(transition)) writers[variable].push_back(&transition);
  }
  std::set<Span> warned;
  for (std::size_t i = 0; i < model.transitions.size(); ++i) {
    const ir::Transition& clock = model.transitions[i];
    if (clock.trigger != ir::Trigger::After || warned.contains(clock.span)) continue;
    bool changes = model.expressions.reads(clock.timing, ir::reads_time);
    for (const int variable : model.expressions.leaves(clock.timing, ir::Op::Variable)) {
      changes |= std::any_of(
          writers[variable].begin(), writers[variable].end(),
          [&](const ir::Transition* writer) { return may_run_through(model, static_cast<int>(i), *writer); });
    }
    if (!changes) continue;
    warned.insert(clock.span);
    context.diagnostics->warning(clock.span,
                                 "this law's arguments can change while its clock runs, but are read only "
                                 "when it starts; use 'speed' to make a life follow the conditions");
  }
}

void warn_of_fixed_lives(Context& context) {
  std::set<Span> warned;
  for (const Scope& scope : context.scopes) {
    if (!scope.component || !scope.component->name.span.source->is_standard()) continue;
    const auto life = scope.symbols.find("life");
    if (life == scope.symbols.end() || !life->second.argument) continue;
    const Value& value = life->second.entity.value;
    const Span span = life->second.argument->span;
    if (!value.ok() || context.type(value) == ir::Type::Law || span.source->is_standard()) continue;
    const bool is_endless =
        context.node(value).reads <= ir::reads_parameters && std::isinf(context.evaluator().value(value.id));
    if (is_endless || !warned.insert(span).second) continue;
    context.diagnostics->warning(
        span, fmt::format("this life is a fixed time, so the unit fails at exactly that age; for a mean "
                          "write exponential(mean: {0}), or confirm with deterministic({0})",
                          span.text()));
  }
}

void warn_of_empty_stocks(Context& context) {
  for (const Scope& scope : context.scopes) {
    if (!scope.component || scope.component->name.text != "Stock" ||
        !scope.component->name.span.source->is_standard())
      continue;
    if (const Entity& slots = scope.symbols.at("slot").entity; slots.is_list() && slots.list->items.empty()) {
      context.diagnostics->warning(
          scope.site,
          "a Stock of size 0 never orders anything, so a unit that fails stays down for "
          "ever; 'Spares' orders one for each failure");
    }
  }
}

void warn_of_unread_arguments(Context& context) {
  // An argument counts as read if it is in any instance of its component.
  std::map<Span, bool> read_anywhere;
  for (const Scope& scope : context.scopes) {
    if (!scope.component || scope.component->name.span.source->is_standard()) continue;
    for (const syntax::Formal& formal : scope.component->formals) {
      const Symbol& symbol = scope.symbols.at(formal.name.text);
      if (scope.container && symbol.argument)
        read_anywhere[formal.name.span] |=
            symbol.is_read || context.declarations.skipped_names.contains(formal.name.text);
    }
  }
  for (const auto& [span, is_read] : read_anywhere) {
    if (!is_read)
      context.diagnostics->warning(
          span, fmt::format("nothing reads the argument '{}', so its value has no effect", span.text()));
  }
}

}  // namespace rel::front
