#include "front/part_conditions.h"

#include <algorithm>
#include <unordered_map>

#include "front/names.h"
#include "ir/printer.h"

namespace rel::front {
namespace {

using ir::ExprId;
using ir::Op;
using ir::Type;

class PartConditions {
 public:
  struct Found {
    std::string part;
    ExprId largest;
    ExprId core;
  };

  PartConditions(const ir::Model& model, ExprId root)
      : model_(model), read_(model.expressions.leaves(root, Op::Variable)) {
    // Inside a part that holds everything, its own parts are the ones to compare.
    const auto is_one_part = [&] {
      return std::all_of(read_.begin(), read_.end(),
                         [&](int variable) { return part_of(variable) == part_of(read_[0]); });
    };
    const auto is_whole_name = [&](int variable) {
      return part_of(variable) == part_of(variable, depth_ + 1);
    };
    while (read_.size() > 1 && is_one_part() && !is_whole_name(read_[0])) ++depth_;
    collect(root);
  }

  std::vector<Found> found;

 private:
  std::string part_of(int index) const { return part_of(index, depth_); }
  std::string part_of(int index, int depth) const {
    const int level_read = model_.variables[index].level;
    const ir::Variable& variable =
        model_.variables[level_read < 0 ? index : model_.levels[level_read].variable];
    std::size_t end = 0;
    for (int level = 0; level < depth && end < variable.name.size(); ++level)
      end = ir::end_of_step(variable.name, end + 1);
    return end >= variable.name.size() && !variable.states.empty() && !variable.part.empty() &&
                   read_.size() == 1
               ? variable.part
               : variable.name.substr(0, end);
  }

  /// Empty if it reads several.
  const std::string& owner_of(ExprId id) {
    if (const auto known = owners_.find(id); known != owners_.end()) return known->second;
    const ir::Node& node = model_.expressions[id];
    std::optional<std::string> owner;
    if (node.op == Op::Variable) owner = part_of(node.index);
    for (const ExprId operand : node.operands) {
      if (!model_.expressions.reads(operand, ir::reads_state)) continue;
      const std::string& other = owner_of(operand);
      owner = !owner || *owner == other ? other : "";
    }
    return owners_[id] = owner.value_or("");
  }

  /// The smallest condition through which it reads all that it reads of the state, if there is one.
  ExprId core_of(ExprId id) {
    if (const auto known = cores_.find(id); known != cores_.end()) return known->second;
    const ir::Node& node = model_.expressions[id];
    std::set<ExprId> inner;
    for (const ExprId operand : node.operands) {
      if (model_.expressions.reads(operand, ir::reads_state | ir::reads_time)) inner.insert(core_of(operand));
    }
    if (inner.size() == 1 && model_.expressions.reads(*inner.begin(), ir::reads_state))
      return cores_[id] = *inner.begin();
    return cores_[id] = node.type == Type::Bool ? id : ir::no_expr;
  }

  void collect(ExprId id) {
    if (!model_.expressions.reads(id, ir::reads_state) || !seen_.insert(id).second) return;
    const ir::Node& node = model_.expressions[id];
    if (node.type != Type::Bool || owner_of(id).empty()) {
      for (const ExprId operand : node.operands) collect(operand);
    } else if (taken_.insert(core_of(id)).second) {
      found.push_back({owner_of(id), id, core_of(id)});
    }
  }

  const ir::Model& model_;
  std::vector<int> read_;
  int depth_ = 1;
  std::set<ExprId> seen_;
  std::set<ExprId> taken_;
  std::unordered_map<ExprId, std::string> owners_;
  std::unordered_map<ExprId, ExprId> cores_;
};

/// The conditions that are some part's `up`, or its negation, and their values while that part works.
std::map<ExprId, bool> working_values(Context& context) {
  std::map<ExprId, bool> values;
  // NOLINTNEXTLINE(modernize-loop-convert): resolving a name may add scopes.
  for (std::size_t i = 0; i < context.scopes.size(); ++i) {
    Scope& scope = context.scopes[i];
    const auto symbol = scope.symbols.find("up");
    if (!scope.component || symbol == scope.symbols.end()) continue;
    const Value up = resolve(context, scope, symbol->first, symbol->second).value;
    if (!up.ok()) continue;
    const ir::Node& node = context.node(up);
    values.try_emplace(node.op == Op::Not ? node.operands[0] : up.id, node.op != Op::Not);
  }
  return values;
}

}  // namespace

std::vector<ir::Structure::Condition> part_conditions(Context& context, ExprId root) {
  const std::map<ExprId, bool> working = working_values(context);
  const std::vector<PartConditions::Found> found = PartConditions(context.model, root).found;
  std::map<std::string, int> counts;
  for (const PartConditions::Found& one : found) ++counts[one.part];
  std::vector<ir::Structure::Condition> conditions;
  for (const auto& [part, largest, core] : found) {
    const bool is_whole = part != "state" && counts[part] == 1;
    const auto known = working.find(core);
    conditions.push_back({is_whole ? part : ir::print(context.model, largest), core, is_whole,
                          known == working.end() ? std::nullopt : std::optional(known->second)});
  }
  return conditions;
}

}  // namespace rel::front
