#include "jit/shapes.h"

#include <algorithm>
#include <bit>
#include <map>
#include <span>

#include "jit/walks.h"

namespace rel::jit {
namespace {

using ir::Op;

/// A larger operand gets a kernel of its own, so that all who use it share its bindings.
constexpr float largest_inlined = 64;
/// Fewer operands than this are written out, which makes more code but spares the loop and a call.
constexpr std::size_t shortest_loop = 5;

/// A loop stands only at the root of a kernel, so that a branch not taken skips a known number of bindings.
bool needs_own_kernel(const ir::Node& node) {
  return node.type != ir::Type::Law && (node.cost > largest_inlined || node.operands.size() >= shortest_loop);
}

class Planner {
 public:
  Planner(const ir::Expressions& expressions, std::size_t parameter_count)
      : expressions_(expressions), parameter_count_(parameter_count), requested_(expressions.size()) {}

  Plan plan(const std::vector<ir::ExprId>& roots) {
    for (const ir::ExprId root : roots) request(root);
    while (!pending_.empty()) {
      const ir::ExprId id = pending_.back();
      pending_.pop_back();
      Piece piece;
      append(id, true, piece);
      add_entry(id, std::move(piece));
    }
    return std::move(plan_);
  }

  Plan plan(const std::vector<Routine>& routines, const std::map<ir::ExprId, std::int64_t>& counted,
            const std::vector<ir::ExprId>& hoisted) {
    counted_ = counted;
    for (const ir::ExprId id : hoisted) hoist(id);
    for (int place = 0; place < std::ssize(routines); ++place) {
      Piece piece;
      for (const Instruction& instruction : routines[place]) {
        piece.shape.push_back({.kind = Step::Kind::Statement,
                               .index = static_cast<std::int32_t>(instruction.kind),
                               .operands = instruction.value == ir::no_expr ? 0 : 1});
        for (const std::int64_t number : instruction.numbers) piece.bindings.push_back({.index = number});
        if (instruction.value != ir::no_expr)
          append(instruction.value, instruction.kind == Instruction::Kind::Return, piece);
      }
      if (!piece.shape.empty()) add_entry(place, std::move(piece));
    }
    return std::move(plan_);
  }

 private:
  struct Piece {
    Shape shape;
    std::vector<Binding> bindings;

    void add_leaf(Step step, std::size_t index) {
      shape.push_back(step);
      bindings.push_back({.index = static_cast<std::int64_t>(index)});
    }
  };

  void add_entry(ir::ExprId id, Piece piece) {
    const auto [known, added] = shape_numbers_.try_emplace(piece.shape, plan_.shapes.size());
    if (added) plan_.shapes.push_back(std::move(piece.shape));
    plan_.entries.push_back({id, known->second, plan_.bindings.size()});
    plan_.bindings.insert(plan_.bindings.end(), piece.bindings.begin(), piece.bindings.end());
  }

  void request(ir::ExprId id) {
    if (!requested_[id] && !is_walked(expressions_[id])) pending_.push_back(id);
    requested_[id] = true;
  }

  std::size_t hoist(ir::ExprId id) {
    const auto [known, added] = hoisted_slots_.try_emplace(id, parameter_count_ + plan_.hoisted.size());
    if (added) plan_.hoisted.push_back(id);
    return known->second;
  }

  /// Whether it is small once its totals are single words, and has no loop.
  bool is_short_beside_counts(ir::ExprId id) const {
    float cost = 0;
    const std::function<bool(ir::ExprId)> fits = [&](ir::ExprId part) {
      const ir::Node& node = expressions_[part];
      return ++cost <= largest_inlined &&
             (counted_.contains(part) ||
              (node.operands.size() < shortest_loop && std::ranges::all_of(node.operands, fits)));
    };
    return !counted_.empty() && fits(id);
  }

  void append(ir::ExprId id, bool is_root, Piece& piece) {
    const ir::Node& node = expressions_[id];
    if (node.op == Op::Constant) {
      piece.shape.push_back({});
      piece.bindings.push_back({.number = node.value});
    } else if (node.op == Op::Parameter || node.op == Op::Variable || node.op == Op::Level) {
      piece.add_leaf({.op = node.op}, node.index);
    } else if (node.op == Op::LawFunction && !expressions_.reads(id, ir::reads_state | ir::reads_time)) {
      piece.add_leaf({Step::Kind::Hoisted}, hoist(id));
    } else if (const auto word = counted_.find(id); word != counted_.end()) {
      piece.add_leaf({Step::Kind::Count, node.op}, word->second);
    } else if (is_walked(node)) {
      piece.add_leaf({Step::Kind::Call}, id);
    } else if (!is_root && needs_own_kernel(node) && !is_short_beside_counts(id)) {
      request(id);
      piece.add_leaf({Step::Kind::Call}, id);
    } else if (node.op == Op::Sum || node.op == Op::All || node.op == Op::Any) {
      append_runs(node, piece);
    } else if (node.op == Op::Profile) {
      append_profile(node, piece);
    } else {
      piece.shape.push_back({Step::Kind::Operation, node.op, node.type, node.index,
                             static_cast<std::int32_t>(node.operands.size()),
                             node.type == ir::Type::Law ? node.law_size : 0});
      if (node.op == Op::External)
        piece.bindings.push_back({.index = std::bit_cast<std::int64_t>(&expressions_.externals[node.index])});
      for (const ir::ExprId operand : node.operands) append(operand, false, piece);
    }
  }

  void append_profile(const ir::Node& node, Piece& piece) {
    const std::span values = std::span(node.operands).subspan(1);
    const bool is_table =
        std::ranges::all_of(values, [&](ir::ExprId id) { return expressions_[id].op == Op::Constant; });
    piece.shape.push_back({Step::Kind::Operation, node.op, node.type, is_table ? 0 : profile_of_kernels,
                           static_cast<std::int32_t>(values.size())});
    append(node.operands[0], false, piece);
    for (const ir::ExprId id : values) {
      if (!is_table) request(id);
      piece.bindings.push_back(is_table ? Binding{.number = expressions_[id].value} : Binding{.index = id});
    }
  }

  /// Neighbouring operands of one shape become a loop.
  void append_runs(const ir::Node& node, Piece& piece) {
    std::vector<Piece> terms(node.operands.size());
    for (std::size_t i = 0; i < terms.size(); ++i) append(node.operands[i], false, terms[i]);
    const std::size_t head = piece.shape.size();
    piece.shape.push_back({Step::Kind::Operation, node.op, node.type});
    for (std::size_t begin = 0, end = 0; begin < terms.size(); begin = end) {
      while (end < terms.size() && terms[end].shape == terms[begin].shape) ++end;
      const bool loops = end - begin >= shortest_loop;
      if (loops) piece.add_leaf({Step::Kind::Repeat, node.op, node.type, 0, 1}, end - begin);
      for (std::size_t i = begin; i < end; ++i) {
        piece.bindings.insert(piece.bindings.end(), terms[i].bindings.begin(), terms[i].bindings.end());
        if (loops && i > begin) continue;
        piece.shape.insert(piece.shape.end(), terms[i].shape.begin(), terms[i].shape.end());
        ++piece.shape[head].operands;
      }
    }
  }

  const ir::Expressions& expressions_;
  std::size_t parameter_count_;
  std::vector<bool> requested_;
  std::vector<ir::ExprId> pending_;
  std::map<Shape, std::size_t> shape_numbers_;
  std::map<ir::ExprId, std::size_t> hoisted_slots_;
  std::map<ir::ExprId, std::int64_t> counted_;
  Plan plan_;
};

}  // namespace

Plan plan_kernels(const ir::Expressions& expressions, const std::vector<ir::ExprId>& roots,
                  std::size_t parameter_count) {
  return Planner(expressions, parameter_count).plan(roots);
}

Plan plan_routines(const ir::Expressions& expressions, const std::vector<Routine>& routines,
                   const std::map<ir::ExprId, std::int64_t>& counted, std::size_t parameter_count,
                   const std::vector<ir::ExprId>& hoisted) {
  return Planner(expressions, parameter_count).plan(routines, counted, hoisted);
}

}  // namespace rel::jit
