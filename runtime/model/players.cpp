#include "model/players.h"

#include <algorithm>
#include <map>
#include <set>

namespace rel {
namespace {

std::string player_name(const std::string& part) { return part.empty() ? "top level" : part; }

}  // namespace

Players::Players(const Instance& instance, const ir::Measure& measure)
    : of_variable(instance.model().variables.size(), -1), nominal(of_variable.size()) {
  const ir::Model& model = instance.model();
  std::map<std::string, int> numbers;
  const auto number_of = [&](const std::string& part) {
    const auto [known, is_new] = numbers.try_emplace(part, static_cast<int>(names.size()));
    if (is_new) {
      names.push_back(player_name(part));
      variables.emplace_back();
    }
    return known->second;
  };
  Executor executor(instance);
  for (const int index : model.expressions.leaves(measure.subject, ir::Op::Variable)) {
    const ir::Variable& variable = model.variables[index];
    of_variable[index] = number_of(variable.part);
    variables[of_variable[index]].push_back(index);
    if (variable.states.empty()) {
      nominal[index] = executor.initial_value(index);
      continue;
    }
    // A state may be listed twice.
    std::vector<double> chances(variable.states.size());
    const std::span<const double> listed = executor.initial_probabilities(index);
    for (std::size_t i = 0; i < listed.size(); ++i) chances[variable.initial_states[i].target] += listed[i];
    nominal[index] = static_cast<std::int32_t>(std::ranges::max_element(chances) - chances.begin());
  }
  for (const int set : measure.impulses_by_part)
    of_impulses.push_back(number_of(model.transitions[model.impulse_sets[set][0].transition].part));
}

std::vector<std::string> parts_unread_by(const ir::Model& model, ir::ExprId expression,
                                         const std::vector<int>& variables) {
  const auto with_containers = [](const std::string& part) {
    std::vector<std::string> paths;
    for (std::size_t end = 0; end < part.size();)
      paths.push_back(part.substr(0, end = ir::end_of_step(part, end + 1)));
    return part.empty() ? std::vector{part} : paths;
  };
  std::set<std::string> read;
  for (const int index : model.expressions.leaves(expression, ir::Op::Variable)) {
    for (const std::string& path : with_containers(model.variables[index].part)) read.insert(path);
  }
  std::set<std::string> named;
  std::vector<std::string> names;
  for (const int index : variables) {
    const std::vector<std::string> paths = with_containers(model.variables[index].part);
    const auto unread =
        std::ranges::find_if(paths, [&](const std::string& path) { return !read.contains(path); });
    if (unread != paths.end() && named.insert(*unread).second) names.push_back(player_name(*unread));
  }
  return names;
}

}  // namespace rel
