#include "ir/printer.h"

#include <fmt/format.h>

#include <numeric>

#include "ir/operations.h"

namespace rel::ir {
namespace {

constexpr std::array measure_names = {"steady",      "at",         "average",     "total",
                                      "lowest",      "highest",    "reliability", "unreliability",
                                      "mttf",        "mut",        "mdt",         "failure_frequency",
                                      "operational", "reach",      "until",       "earned_until",
                                      "chance",      "percentile", "mean",        "sd",
                                      "failures"};

const char* infix(Op op) {
  switch (op) {
    case Op::Sum: return " + ";
    case Op::All: return " and ";
    case Op::Any: return " or ";
    case Op::Multiply: return " * ";
    case Op::Divide: return " / ";
    case Op::Power: return " ^ ";
    case Op::Mod: return " mod ";
    case Op::Equal: return " == ";
    case Op::NotEqual: return " != ";
    case Op::Less: return " < ";
    case Op::LessEqual: return " <= ";
    default: return nullptr;
  }
}

std::string print_measure(const Model& model, const Measure& measure) {
  std::string text =
      fmt::format("{}({}", measure_names[static_cast<int>(measure.kind)],
                  print(model, measure.outcome == no_expr ? measure.subject : measure.outcome));
  if (measure.level != no_expr) text += ", " + print(model, measure.level);
  if (measure.impulses >= 0) {
    for (const Impulse& impulse : model.impulse_sets[measure.impulses]) {
      text += fmt::format(", {} on #{}", print(model, impulse.amount), impulse.transition);
    }
  }
  if (measure.to != no_expr) {
    text += ", " + (measure.from == no_expr ? "" : print(model, measure.from) + " .. ") +
            print(model, measure.to);
  }
  if (measure.avoiding != no_expr) text += ", avoiding: " + print(model, measure.avoiding);
  if (measure.discount != no_expr) text += ", discount: " + print(model, measure.discount);
  return text + ")";
}

std::string print_branches(const Model& model, const Variable& machine, const std::vector<Branch>& branches) {
  std::vector<std::string> items;
  items.reserve(branches.size());
  for (const Branch& branch : branches) {
    items.push_back(
        fmt::format("{}: {}", machine.states[branch.target].name, print(model, branch.probability)));
  }
  return fmt::format("{{ {} }}", fmt::join(items, ", "));
}

std::string print_transition(const Model& model, const Transition& transition) {
  constexpr std::array triggers = {"rate", "after", "every", "on", "immediately", "moves at"};
  std::string text = triggers[static_cast<int>(transition.trigger)];
  const auto clause = [&](const char* word, ExprId value) {
    if (value != no_expr) text += word + print(model, value);
  };
  clause(" ", transition.timing);
  clause(" first ", transition.first);
  if (!transition.listens_to.empty()) text += fmt::format(" #{}", fmt::join(transition.listens_to, ", #"));
  clause(" when ", transition.guard);
  clause(" speed ", transition.speed);
  if (transition.keeps_age) text += " keeps age";
  if (transition.priority != 0) text += fmt::format(" priority {}", transition.priority);
  if (transition.machine >= 0) {
    text += " -> " + print_branches(model, model.variables[transition.machine], transition.branches);
  }
  for (const std::vector<Assignment>* actions : {&transition.assignments, &transition.fills}) {
    for (const Assignment& assignment : *actions) {
      text += fmt::format(" do {} {} {}", model.variables[assignment.variable].name,
                          assignment.adds ? "+=" : "=", print(model, assignment.value));
    }
  }
  if (!transition.renews.empty()) text += fmt::format(" do renew #{}", fmt::join(transition.renews, ", #"));
  for (const auto& [clock, share] : transition.rejuvenations)
    text += fmt::format(" (#{} by {})", clock, print(model, share));
  return text;
}

std::string print_study(const Model& model, const Study& study) {
  constexpr std::array kinds = {"sweep",      "maximize",    "minimize",    "solve",        "region",
                                "derivative", "sensitivity", "uncertainty", "distribution", "occupancy",
                                "importance", "argument",    "fit",         "plan",         "trial",
                                "blame",      "cutsets"};
  std::string text = kinds[static_cast<int>(study.kind)];
  for (const Column& column : study.columns) text += fmt::format(" [{}]", print(model, column.value));
  for (const Axis& axis : study.axes) text += " over " + axis.label;
  return text;
}

}  // namespace

std::string print(const Model& model, ExprId expression) {
  const Node& node = model.expressions[expression];
  if (node.is_tangled()) return "(...)";
  if (node.op == Op::Equal) {
    const Node& left = model.expressions[node.operands[0]];
    const Node& right = model.expressions[node.operands[1]];
    if (left.op == Op::Variable && right.op == Op::Constant && !model.variables[left.index].states.empty()) {
      return model.variables[left.index].states[static_cast<std::size_t>(right.value)].name;
    }
  }
  std::vector<std::string> operands;
  operands.reserve(node.operands.size());
  for (const ExprId operand : node.operands) operands.push_back(print(model, operand));
  const auto call = [&](std::string_view name) {
    return fmt::format("{}({})", name, fmt::join(operands, ", "));
  };
  switch (node.op) {
    case Op::Constant:
      if (node.type == Type::Text) return '"' + model.expressions.text_of(expression) + '"';
      return node.type == Type::Bool ? fmt::format("{}", node.value != 0) : fmt::format("{}", node.value);
    case Op::Parameter: return model.parameters[node.index].name;
    case Op::Variable: return model.variables[node.index].name;
    case Op::Level: return operands[0];
    case Op::Profile: return fmt::format("profile({} values, at {})", operands.size() - 1, operands[0]);
    case Op::Time: return "time";
    case Op::Measure: return print_measure(model, model.measures[node.index]);
    case Op::Query: return model.queries[node.index].name;
    case Op::Negate: return "-" + operands[0];
    case Op::Not: return "not " + operands[0];
    case Op::Min: return call("min");
    case Op::Max: return call("max");
    case Op::If: return fmt::format("(if {} then {} else {})", operands[0], operands[1], operands[2]);
    case Op::Math: return call(math_functions()[node.index].name);
    case Op::Law: return call(law_names[node.index]);
    case Op::Connected: return call("connected");
    case Op::Flow: return call("flow");
    case Op::External: return call(model.expressions.externals[node.index].name);
    case Op::LawFunction: return call(law_function_names[node.index]);
    default: return fmt::format("({})", fmt::join(operands, infix(node.op)));
  }
}

std::string print(const Model& model) {
  std::string text;
  for (const Parameter& parameter : model.parameters) {
    text += fmt::format("param {} = {}\n", parameter.name, print(model, parameter.value));
  }
  for (const Variable& variable : model.variables) {
    text += fmt::format("var {}: {}..{} = {}\n", variable.name, variable.low, variable.high,
                        variable.states.empty() ? print(model, variable.initial)
                                                : print_branches(model, variable, variable.initial_states));
  }
  for (std::size_t i = 0; i < model.transitions.size(); ++i) {
    text += fmt::format("#{} [{}] {}\n", i, model.transitions[i].name,
                        print_transition(model, model.transitions[i]));
  }
  for (const Query& query : model.queries) {
    text += (query.is_requirement ? "require " : "query " + query.name + " = ") +
            (query.study ? print_study(model, *query.study) : print(model, query.value));
    for (const Setting& setting : query.settings) {
      text += fmt::format(" with {} = {}", setting.parameter, print(model, setting.value));
    }
    if (query.backend) text += fmt::format(" using {}", name_of(*query.backend));
    text += '\n';
  }
  return text;
}

std::string print_state(const Model& model, const std::int32_t* state, const std::vector<int>& variables) {
  std::vector<std::string> items;
  items.reserve(variables.size());
  for (const int index : variables) {
    const Variable& variable = model.variables[index];
    if (variable.level >= 0) continue;
    if (!variable.states.empty()) {
      items.push_back(variable.states[state[index]].name);
    } else if (variable.type == Type::Bool) {
      items.push_back(fmt::format("{} = {}", variable.name, state[index] != 0));
    } else {
      items.push_back(fmt::format("{} = {}", variable.name, state[index]));
    }
  }
  return fmt::format("{}", fmt::join(items, ", "));
}

std::string print_state(const Model& model, const std::int32_t* state) {
  std::vector<int> all(model.variables.size());
  std::iota(all.begin(), all.end(), 0);
  return print_state(model, state, all);
}

}  // namespace rel::ir
