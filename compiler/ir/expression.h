#pragma once

// The expressions of a model, as a directed acyclic graph made by hash-consing: a node is looked up by its
// operation and its operands' ids before it is added. So equal expressions have equal ids, and a definition
// that many parts use is stored once. Nodes never change, and an operand has a smaller id than its user, so
// one pass in order of id meets operands first. Constants are folded on the way, and keep a bound on their
// rounding.
// Source: "Notion of Hash-Consing", EPFL, https://lara.epfl.ch/w/cc09/notion_of_hash-consing

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "ir/laws.h"
#include "ir/network.h"

namespace rel::ir {

using ExprId = std::int32_t;
inline constexpr ExprId no_expr = -1;

/// Every scalar is held in a double: a condition as 0 or 1, an integer exactly. A text is always a
/// constant, whose value numbers it.
enum class Type : std::uint8_t { Bool, Int, Real, Law, Text };

enum class Op : std::uint8_t {
  // Leaves. All but Constant and Time are told apart by `index`.
  Constant,
  Parameter,
  Variable,
  Time,
  Measure,
  Query,
  // Any number of operands, from left to right. All and Any stop as soon as the answer is known.
  Sum,
  All,
  Any,
  Negate,
  Not,
  Multiply,
  Divide,
  Power,
  Mod,
  Min,
  Max,
  Equal,
  NotEqual,
  Less,
  LessEqual,
  If,
  Math,         // `index` into `math_functions()`
  Law,          // `index` is a LawKind
  LawFunction,  // `index` is a LawFunction; operands are the law and an argument
  External,     // `index` into `Expressions::externals`; no operand reads the time
  Profile,      // of the n operands after the first, the one that the first numbers, modulo n
  Level,        // `index` into `Model::levels`; the operand is its variable. It reads the time too
  Connected,    // `index` into `Expressions::networks`, with a condition for each element
  Flow,         // the same, with a capacity for each
};

/// The `index` of a Divide, Mod or Power that follows PRISM: division by zero gives infinity, and a negative
/// modulus or exponent is a fault.
inline constexpr int prism_rules = 1;

/// Bits for what an expression reads.
inline constexpr std::uint8_t reads_parameters = 1;
inline constexpr std::uint8_t reads_state = 2;
inline constexpr std::uint8_t reads_time = 4;
inline constexpr std::uint8_t reads_results = 8;

/// Less is what models say by hand.
inline constexpr int deep_logic = 4;
inline constexpr float tangled_cost = 1e5;

struct Node {
  Op op = Op::Constant;
  Type type = Type::Real;
  std::uint8_t reads = 0;
  /// How often `time` stands in it, up to 2. Interval arithmetic is exact for one use.
  std::uint8_t time_uses = 0;
  /// It can change continuously with time, and not only in steps.
  bool flows = false;
  /// How many conjunctions, disjunctions and counts are nested in it, with nothing but logic between them.
  std::uint8_t logic_depth = 0;
  std::int32_t index = 0;
  std::int32_t depth = 1;
  /// For a law, the size of the encoding of its largest alternative.
  std::int32_t law_size = 1;
  /// Operations in the expression written out in full; but see `is_tangled`.
  float cost = 1;
  double value = 0;
  /// For a folded constant, how far rounding may have moved it.
  double error = 0;
  std::vector<ExprId> operands;

  /// Logic that would be too long if it were written out. Who walks it must remember its gates, and its cost
  /// counts on that.
  bool is_tangled() const {
    return logic_depth >= deep_logic && cost >= tangled_cost && (reads & reads_time) == 0 &&
           (reads & reads_state) != 0;
  }
  bool is_of_network() const { return op == Op::Connected || op == Op::Flow; }
};

/// A function of plain numbers that the embedding program supplies. It gives NaN to report a fault.
struct External {
  std::string name;
  int arity = 0;
  std::function<double(const double* arguments)> call;
};

/// A pool of expressions in which equal ones are stored once and constants are folded.
class Expressions {
 public:
  const Node& operator[](ExprId id) const { return nodes_[id]; }
  std::size_t size() const { return nodes_.size(); }

  ExprId constant(double value, Type type = Type::Real);
  ExprId rounded(double value, double error) { return intern({.value = value, .error = error}); }
  ExprId truth(bool value) { return constant(value ? 1 : 0, Type::Bool); }
  ExprId text(const std::string& words);
  const std::string& text_of(ExprId id) const { return texts_[static_cast<std::size_t>(nodes_[id].value)]; }
  ExprId leaf(Op op, Type type, int index = 0);
  ExprId make(Op op, Type type, std::vector<ExprId> operands, int index = 0);

  bool reads(ExprId id, std::uint8_t what) const { return id != no_expr && (nodes_[id].reads & what) != 0; }
  bool flows(ExprId id) const { return id != no_expr && nodes_[id].flows; }
  /// Whether a piece that reads any of `what` is worked out from one that flows.
  bool reads_flow(ExprId root, std::uint8_t what) const;
  bool is_constant(ExprId id, double value) const {
    return nodes_[id].op == Op::Constant && nodes_[id].value == value;
  }

  /// Visits once each node under `root` that reads any of `what`.
  void visit(ExprId root, std::uint8_t what, const std::function<void(ExprId)>& visitor) const;
  /// The indices of the leaves of one kind under `root`, sorted.
  std::vector<int> leaves(ExprId root, Op op) const;

  std::vector<External> externals;
  std::vector<Network> networks;

 private:
  ExprId intern(Node node);
  ExprId simplified(Node& node);
  ExprId folded(const Node& node);

  std::vector<Node> nodes_;
  std::unordered_multimap<std::size_t, ExprId> by_hash_;
  std::vector<std::string> texts_;
  std::unordered_map<std::string, ExprId> by_text_;
};

}  // namespace rel::ir
