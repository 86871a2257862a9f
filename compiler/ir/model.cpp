#include "ir/model.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rel::ir {

std::string Dimension::unit() const {
  if (any || power == 0) return "";
  const char* base = power > 0 ? "h" : "1/h";
  return std::abs(power) == 1 ? base : fmt::format("{}^{}", base, std::abs(power));
}

std::string_view name_of(Backend backend) {
  constexpr std::array names = {"ctmc", "semimarkov", "simulation"};
  return names[static_cast<int>(backend)];
}

std::optional<Backend> backend_named(std::string_view name) {
  for (const Backend backend : {Backend::Ctmc, Backend::SemiMarkov, Backend::Simulation}) {
    if (name_of(backend) == name) return backend;
  }
  return std::nullopt;
}

std::string Table::Cell::message(std::string_view cause) const {
  return fmt::format("row {}, column '{}': {}", span.line(), column->heading, cause);
}

std::string Parameter::problem_with(double number) const {
  if (!is_whole || (std::isfinite(number) && number == std::floor(number))) return "";
  return fmt::format("'{}' is an integer constant, but this is {}", name, number);
}

int Model::find_parameter(std::string_view name) const {
  const auto found = std::find_if(parameters.begin(), parameters.end(),
                                  [&](const Parameter& parameter) { return parameter.name == name; });
  return found == parameters.end() ? -1 : static_cast<int>(found - parameters.begin());
}

std::vector<int> Model::firing_order() const {
  std::vector<int> order(transitions.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return transitions[a].priority > transitions[b].priority; });
  return order;
}

std::vector<ExprId> expressions_of(const Transition& transition) {
  std::vector<ExprId> all{transition.guard, transition.timing, transition.first, transition.speed};
  for (const Branch& branch : transition.branches) all.push_back(branch.probability);
  for (const Assignment& assignment : transition.assignments) all.push_back(assignment.value);
  for (const Assignment& fill : transition.fills) all.push_back(fill.value);
  for (const Transition::Rejuvenation& renewal : transition.rejuvenations) all.push_back(renewal.share);
  std::erase(all, no_expr);
  return all;
}

std::string level_message(double level) {
  return fmt::format("the level of a percentile must lie strictly between 0 and 1, but is {}{}", level,
                     level > 1 && level < 100 ? fmt::format("; did you mean {}%?", level) : "");
}

std::string problem_with_level(std::string_view name, double low, double high, double initial) {
  if (!(low <= high)) return fmt::format("the range {} .. {} of '{}' is empty", low, high, name);
  if (initial >= low && initial <= high && std::isfinite(initial)) return "";
  return fmt::format("'{}' starts at {}, outside its range {} .. {}", name, initial, low, high);
}

std::string unreachable_state_message(Span state) {
  return fmt::format("the state '{}' is unreachable", state.text());
}

std::vector<int> variables_written(const Transition& transition) {
  std::vector<int> written = transition.follows;
  if (transition.machine >= 0) written.push_back(transition.machine);
  for (const Assignment& assignment : transition.assignments) written.push_back(assignment.variable);
  for (const Assignment& fill : transition.fills) written.push_back(fill.variable);
  return written;
}

std::size_t end_of_step(std::string_view path, std::size_t start) {
  const std::size_t end = std::min(path.find_first_of(".[", start), path.size());
  if (end == path.size() || path[end] == '.') return end;
  const std::string_view closing = path.substr(end).starts_with("[\"") ? "\"]" : "]";
  return std::min(path.find(closing, end + closing.size()), path.size() - closing.size()) + closing.size();
}

bool names_parameter(std::string_view pattern, std::string_view name) {
  if (name.empty()) return false;
  while (!name.empty()) {
    if (name.front() == '[' && !pattern.starts_with('[')) {
      name.remove_prefix(end_of_step(name));
    } else if (pattern.starts_with(name.front())) {
      name.remove_prefix(1);
      pattern.remove_prefix(1);
    } else {
      return false;
    }
  }
  return pattern.empty();
}

std::vector<int> Model::parameters_named(std::string_view pattern) const {
  std::vector<int> found;
  for (int index = 0; index < std::ssize(parameters); ++index) {
    const Parameter& parameter = parameters[index];
    if (!parameter.is_hidden &&
        (names_parameter(pattern, parameter.name) || names_parameter(pattern, parameter.alias)))
      found.push_back(index);
  }
  return found;
}

std::string unknown_parameter_message(const Model& model, std::string_view name) {
  std::vector<std::string> names;
  for (const Parameter& parameter : model.parameters) names.push_back(parameter.name);
  return fmt::format("unknown parameter '{}'{}", name, suggestion(name, names));
}

}  // namespace rel::ir
