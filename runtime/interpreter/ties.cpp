#include "interpreter/ties.h"

#include <fmt/format.h>

#include "ir/combinations.h"

namespace rel {

std::vector<Tie> ties_among(const Instance& instance, const std::vector<ir::ExprId>& conditions,
                            std::optional<double> time) {
  constexpr std::size_t most_states = 1 << 20;
  ir::Evaluator evaluator = instance.evaluator();
  evaluator.time = time.value_or(0);
  ir::Combinations combinations(instance.model(), evaluator);
  std::vector<Tie> ties;
  for (std::vector<std::size_t>& members : ir::sharing_variables(instance.model(), conditions)) {
    std::vector<ir::ExprId> own;
    for (const std::size_t member : members) own.push_back(conditions[member]);
    Tie tie{std::move(members)};
    const auto reads_time = [&](ir::ExprId id) { return instance.compiled().reads_time(id); };
    const auto rows =
        time || std::ranges::none_of(own, reads_time) ? combinations.of(own, most_states) : std::nullopt;
    if (rows) tie.possible = {rows->begin(), rows->end()};
    if (static_cast<double>(tie.possible.size()) < std::exp2(own.size())) ties.push_back(std::move(tie));
  }
  return ties;
}

std::string obstacle_to_cut_sets(const Tie& tie, const std::vector<std::uint32_t>& failed,
                                 const std::function<std::string(std::size_t)>& name_of) {
  std::vector<std::string> names;
  std::vector<bool> working;
  for (const std::size_t member : tie.members) {
    names.push_back("'" + name_of(member) + "'");
    working.push_back(failed[member] == 0);
  }
  if (tie.possible.empty())
    return fmt::format("Rel cannot tell whether each of the failures {} can occur alone",
                       fmt::join(names, ", "));
  if (!tie.possible.contains(working))
    return fmt::format("one of the failures {} is always there", fmt::join(names, ", "));
  for (std::size_t i = 0; i < working.size(); ++i) {
    std::vector<bool> alone = working;
    alone[i].flip();
    const auto has_failed = [&](const std::vector<bool>& row) { return row[i] != working[i]; };
    if (tie.possible.contains(alone) || std::ranges::none_of(tie.possible, has_failed)) continue;
    const std::string name = names[i];
    names.erase(names.begin() + static_cast<std::ptrdiff_t>(i));
    return fmt::format("the failure {} never occurs without {}", name, fmt::join(names, " or "));
  }
  return "";
}

void spare_impossible(parts::Lowered& up, const Tie& tie) {
  using diagrams::Circuit;
  Circuit& circuit = up.circuit;
  std::vector<diagrams::Literal> rows;
  for (const std::vector<bool>& row : tie.possible) {
    std::vector<diagrams::Literal> values;
    for (std::size_t i = 0; i < row.size(); ++i) {
      const diagrams::Literal holds = circuit.table(tie.members[i], {0, 1});
      values.push_back(row[i] ? holds : Circuit::negated(holds));
    }
    rows.push_back(circuit.all(std::move(values)));
    up.key.insert(up.key.end(), row.begin(), row.end());
  }
  up.key.insert(up.key.end(), tie.members.begin(), tie.members.end());
  up.key.push_back(ir::no_expr);
  circuit.root = circuit.choice(circuit.any(std::move(rows)), circuit.root, Circuit::yes);
}

}  // namespace rel
