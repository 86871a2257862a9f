#include "diagrams/modules.h"

#include <algorithm>

namespace rel::diagrams {

// A gate is a module if all visits to its descendants fall between entering and leaving it.
std::vector<bool> find_modules(const Circuit& circuit) {
  struct Dates {
    std::size_t entered = 0;
    std::size_t left = 0;
    std::size_t last = 0;
  };
  std::vector<Dates> dates(circuit.gates.size());
  std::vector<std::uint32_t> order;
  std::size_t now = dates[circuit.root / 2].entered = 1;
  for (std::vector<std::pair<std::uint32_t, std::size_t>> path{{circuit.root / 2, 0}}; !path.empty();) {
    const auto [index, done] = path.back();
    if (done == circuit.gates[index].operands.size()) {
      dates[index].last = dates[index].left = ++now;
      order.push_back(index);
      path.pop_back();
      continue;
    }
    const std::uint32_t next = circuit.gates[index].operands[path.back().second++] / 2;
    dates[next].last = ++now;
    if (dates[next].entered != 0) continue;
    dates[next].entered = now;
    path.emplace_back(next, 0);
  }
  std::vector<bool> is_module(dates.size());
  for (const std::uint32_t index : order) {
    Dates& own = dates[index];
    is_module[index] = true;
    for (const Literal operand : circuit.gates[index].operands) {
      if (circuit.gate(operand).kind == Gate::Kind::Constant) continue;
      const Dates& below = dates[operand / 2];
      if (below.entered <= own.entered || below.last > own.left) is_module[index] = false;
      own = {std::min(own.entered, below.entered), own.left, std::max(own.last, below.last)};
    }
  }
  return is_module;
}

std::vector<Subcircuit> split_into_modules(const Circuit& circuit, bool of_numbers) {
  const std::vector<bool> is_module = find_modules(circuit);
  const auto is_split_off = [&](std::uint32_t index) {
    const Gate& gate = circuit.gates[index];
    return is_module[index] && (of_numbers || gate.is_condition) && gate.kind > Gate::Kind::Table;
  };
  std::vector<Subcircuit> modules;
  // By gate: its piece, and the module in which it is that.
  std::vector<std::pair<Literal, std::size_t>> places(circuit.gates.size());
  for (const std::uint32_t top : circuit.in_order()) {
    if (top != circuit.root / 2 && !is_split_off(top)) continue;
    std::vector<Subcircuit::Piece>& pieces = modules.emplace_back().pieces;
    for (std::vector<std::pair<std::uint32_t, std::size_t>> path{{top, 0}}; !path.empty();) {
      const auto [index, done] = path.back();
      const Gate& gate = circuit.gates[index];
      const bool is_variable = gate.kind == Gate::Kind::Input || (index != top && is_split_off(index));
      if (!is_variable && done < gate.operands.size()) {
        const std::uint32_t next = gate.operands[path.back().second++] / 2;
        if (places[next].second != modules.size()) path.emplace_back(next, 0);
        continue;
      }
      places[index] = {static_cast<Literal>(2 * pieces.size()), modules.size()};
      Subcircuit::Piece& piece = pieces.emplace_back(Subcircuit::Piece{&gate, index, is_variable});
      for (std::size_t i = 0; i < done; ++i)
        piece.operands.push_back(places[gate.operands[i] / 2].first + (gate.operands[i] & 1));
      path.pop_back();
    }
  }
  modules.back().is_negated = (circuit.root & 1) != 0;
  return modules;
}

}  // namespace rel::diagrams
