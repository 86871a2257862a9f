#include "parts/decision_diagram.h"

#include <cstring>

namespace rel::parts {

DecisionDiagram::DecisionDiagram(const Lowered& lowered, Use use, const diagrams::Budget& budget)
    : Diagram(lowered.circuit, use, budget) {
  for (const double end : values()) {
    const std::vector<double> at_end = lowered.values_at(end);
    by_root.resize(at_end.size());
    for (std::size_t root = 0; root < at_end.size(); ++root) by_root[root].push_back(at_end[root]);
  }
}

std::shared_ptr<const DecisionDiagram> DiagramCache::find(Lowered lowered, DecisionDiagram::Use use,
                                                          const diagrams::Budget& budget) {
  // Smaller ones are built as quickly as they are found, and a sum can have thousands.
  constexpr std::size_t fewest_inputs = 4;
  const auto build = [&] {
    simplify(lowered.circuit, budget.control);
    return std::make_shared<const DecisionDiagram>(lowered, use, budget);
  };
  if (lowered.circuit.arities.size() < fewest_inputs) return build();
  // Without arithmetic, both uses have the same modules.
  const bool has_arithmetic = std::ranges::any_of(lowered.circuit.in_order(), [&](std::uint32_t index) {
    const diagrams::Gate& gate = lowered.circuit.gates[index];
    return !gate.is_condition && gate.kind > diagrams::Gate::Kind::Table;
  });
  std::vector<double> key = std::move(lowered.key);
  key.insert(key.end(), {has_arithmetic ? static_cast<double>(use) : 0, static_cast<double>(budget.nodes)});
  // A thread that wants the same diagram waits for it, and does not build it again.
  const std::scoped_lock lock(mutex_);
  const auto known = std::ranges::find_if(entries_, [&](const Entry& entry) {
    return entry.key.size() == key.size() &&
           std::memcmp(entry.key.data(), key.data(), key.size() * sizeof(double)) == 0;
  });
  if (known != entries_.end()) {
    entries_.splice(entries_.begin(), entries_, known);
  } else {
    trim(budget);
    try {
      entries_.push_front({key, build()});
    } catch (const diagrams::TooLarge&) {
      entries_.push_front({key, nullptr});
    }
  }
  if (!entries_.front().diagram) throw diagrams::TooLarge();
  return entries_.front().diagram;
}

// Those that stay take a small part of the memory that the next may need.
void DiagramCache::trim(const diagrams::Budget& budget) {
  constexpr std::size_t most_kept = 64;
  std::size_t edges = 0;
  std::size_t kept = 0;
  std::erase_if(entries_, [&](const Entry& entry) {
    for (std::size_t i = 0; entry.diagram && i < entry.diagram->modules().size(); ++i)
      edges += entry.diagram->modules()[i].edges.size();
    return ++kept > most_kept || edges > budget.nodes;
  });
}

}  // namespace rel::parts
