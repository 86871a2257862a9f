#include "diagrams/circuit.h"

#include <algorithm>

#include "diagrams/sweep_order.h"

namespace rel::diagrams {

using Kind = Gate::Kind;

Circuit::Circuit(std::vector<std::size_t> macrostates)
    : arities(std::move(macrostates)), tables_(arities.size()) {
  add({.kind = Kind::Constant, .values = {0}});
  for (std::size_t input = 0; input < arities.size(); ++input) add({Kind::Input, false, {}, input});
}

Literal Circuit::add(Gate gate) {
  gates.push_back(std::move(gate));
  return static_cast<Literal>(2 * (gates.size() - 1));
}

Literal Circuit::constant(double value) {
  if (value == 0 || value == 1) return value == 0 ? no : yes;
  return add({.kind = Kind::Constant, .is_condition = false, .values = {value}});
}

Literal Circuit::table(std::size_t input, std::vector<double> values) {
  if (std::ranges::count(values, values[0]) == std::ssize(values)) return constant(values[0]);
  const bool are_truths = std::ranges::all_of(values, [](double value) { return value == 0 || value == 1; });
  // A condition and its opposite share a gate.
  if (are_truths && values[0] == 1) {
    for (double& value : values) value = 1 - value;
    return negated(table(input, std::move(values)));
  }
  for (const Literal known : tables_[input]) {
    if (gate(known).values == values) return known;
  }
  const auto read = static_cast<Literal>(2 * (1 + input));
  return tables_[input].emplace_back(add({Kind::Table, are_truths, {read}, 0, std::move(values)}));
}

Literal Circuit::all(std::vector<Literal> conditions) {
  std::erase(conditions, yes);
  if (std::ranges::count(conditions, no) > 0) return no;
  if (conditions.size() < 2) return conditions.empty() ? yes : conditions[0];
  return add({Kind::And, true, std::move(conditions)});
}

Literal Circuit::any(std::vector<Literal> conditions) {
  for (Literal& condition : conditions) condition = negated(condition);
  return negated(all(std::move(conditions)));
}

Literal Circuit::at_least(std::ptrdiff_t count, std::vector<Literal> conditions) {
  count -= static_cast<std::ptrdiff_t>(std::erase(conditions, yes));
  std::erase(conditions, no);
  if (count <= 0 || count > std::ssize(conditions)) return count <= 0 ? yes : no;
  if (count == 1) return any(std::move(conditions));
  if (count == std::ssize(conditions)) return all(std::move(conditions));
  return add({Kind::AtLeast, true, std::move(conditions), static_cast<std::size_t>(count)});
}

Literal Circuit::choice(Literal condition, Literal then, Literal otherwise) {
  if (is_condition(then) && is_condition(otherwise))
    return any({all({condition, then}), all({negated(condition), otherwise})});
  return add({Kind::Choice, false, {condition, then, otherwise}});
}

Literal Circuit::sum(std::vector<Literal> terms) { return add({Kind::Sum, false, std::move(terms)}); }

Literal Circuit::apply(Operation operation, std::vector<Literal> operands, bool gives_condition,
                       std::array<int, 2> slopes) {
  return add(
      {Kind::Apply, gives_condition, std::move(operands), 0, {}, std::move(operation), nullptr, slopes});
}

// The order of the operands becomes that of the variables, so they are put in the order of the sweep.
Literal Circuit::add_network(Kind kind, const ir::Network& network, const std::vector<Literal>& operands) {
  // Questions about one network must agree in the order.
  auto known = std::ranges::find(sweeps_, network.elements, &Sweep::elements);
  if (known == sweeps_.end()) known = sweeps_.insert(known, {network.elements, sweep_order(network)});
  ir::Network swept = network;
  swept.elements.clear();
  Gate made{kind, kind == Kind::Connected};
  for (const std::size_t element : known->order) {
    swept.elements.push_back(network.elements[element]);
    made.operands.push_back(operands[element]);
  }
  made.network = std::make_shared<const ir::Network>(std::move(swept));
  return add(std::move(made));
}

Literal Circuit::connected(const ir::Network& network, const std::vector<Literal>& conditions) {
  return add_network(Kind::Connected, network, conditions);
}

Literal Circuit::flow(const ir::Network& network, const std::vector<Literal>& capacities) {
  return add_network(Kind::Flow, network, capacities);
}

std::vector<std::uint32_t> Circuit::in_order() const {
  std::vector<std::uint32_t> order;
  std::vector<bool> is_seen(gates.size());
  std::vector<std::pair<std::uint32_t, std::size_t>> path{{root / 2, 0}};
  while (!path.empty()) {
    const auto [index, done] = path.back();
    if (done == gates[index].operands.size()) {
      order.push_back(index);
      path.pop_back();
      continue;
    }
    const std::uint32_t next = gates[index].operands[path.back().second++] / 2;
    if (!is_seen[next]) path.emplace_back(next, 0);
    is_seen[next] = true;
  }
  return order;
}

}  // namespace rel::diagrams
