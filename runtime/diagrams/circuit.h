#pragma once

// A function of independent inputs as a directed acyclic graph of gates: what a decision diagram is built
// from. A condition may be negated for free, so "or" is a negated "and" of negations.

#include <memory>

#include "diagrams/bdd.h"
#include "ir/network.h"

namespace rel::diagrams {

/// Twice a gate's number, plus 1 for the negation of a condition.
using Literal = std::uint32_t;

struct Gate {
  enum class Kind {
    Constant,   // `values[0]`
    Input,      // the macrostate of the input `index`, which only tables read
    Table,      // `values`, by the macrostate of its operand
    And,        // of conditions
    AtLeast,    // `index` of the conditions
    Choice,     // a condition, then, else
    Sum,        // added in this order
    Apply,      // `operation`, of one operand or two
    Connected,  // a condition for each element of `network`
    Flow,       // a capacity for each
  };

  Kind kind;
  /// It is 0 or 1, and never a fault.
  bool is_condition = true;
  std::vector<Literal> operands;
  std::size_t index = 0;
  std::vector<double> values;
  Operation operation;
  std::shared_ptr<const ir::Network> network;
  /// For `Apply`, by operand: 1 or -1 if it only rises or falls as that grows, and otherwise 0.
  std::array<int, 2> slopes{};
};

class Circuit {
 public:
  static constexpr Literal no = 0;
  static constexpr Literal yes = 1;

  /// Takes the number of macrostates of each input.
  explicit Circuit(std::vector<std::size_t> macrostates);

  static Literal negated(Literal condition) { return condition ^ 1; }
  const Gate& gate(Literal literal) const { return gates[literal / 2]; }
  bool is_condition(Literal literal) const { return gate(literal).is_condition; }

  Literal constant(double value);
  /// Reads an input: a value for each of its macrostates.
  Literal table(std::size_t input, std::vector<double> values);
  Literal all(std::vector<Literal> conditions);
  Literal any(std::vector<Literal> conditions);
  Literal at_least(std::ptrdiff_t count, std::vector<Literal> conditions);
  Literal choice(Literal condition, Literal then, Literal otherwise);
  Literal sum(std::vector<Literal> terms);
  /// If it is said to give a condition and then gives a fault, no diagram is built.
  Literal apply(Operation operation, std::vector<Literal> operands, bool gives_condition,
                std::array<int, 2> slopes = {});
  Literal connected(const ir::Network& network, const std::vector<Literal>& conditions);
  Literal flow(const ir::Network& network, const std::vector<Literal>& capacities);

  /// The numbers of the gates that the root reads, each after its operands.
  std::vector<std::uint32_t> in_order() const;

  std::vector<std::size_t> arities;
  std::vector<Gate> gates;
  Literal root = no;

 private:
  struct Sweep {
    std::vector<ir::Network::Element> elements;
    std::vector<std::size_t> order;
  };

  Literal add(Gate gate);
  Literal add_network(Gate::Kind kind, const ir::Network& network, const std::vector<Literal>& operands);

  /// By input.
  std::vector<std::vector<Literal>> tables_;
  std::vector<Sweep> sweeps_;
};

/// Rewrites the circuit into one that has the same value, with fewer repeated operands and more modules.
void simplify(Circuit& circuit, const Control& control);

}  // namespace rel::diagrams
