#include "front/part_conditions.h"

#include <algorithm>
#include <unordered_map>

#include "front/names.h"
#include "ir/combinations.h"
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

  /// The parts of those that are `opened` count by themselves.
  PartConditions(const ir::Model& model, ExprId root, const std::map<ExprId, bool>& working,
                 const std::set<std::string>& opened)
      : model_(model),
        working_(working),
        opened_(opened),
        read_(model.expressions.leaves(root, Op::Variable)) {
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
  std::string part_of(int index) const {
    std::string part = part_of(index, depth_);
    for (int depth = depth_; opened_.contains(part) && model_.variables[index].part.size() > part.size();)
      part = part_of(index, ++depth);
    return part;
  }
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
    // The time is no part's, unless the part's own `up` reads it.
    if (model_.expressions.reads(id, ir::reads_time) && working_.contains(id)) return id;
    std::set<ExprId> inner;
    for (const ExprId operand : node.operands) {
      if (model_.expressions.reads(operand, ir::reads_state)) inner.insert(core_of(operand));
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
  const std::map<ExprId, bool>& working_;
  const std::set<std::string>& opened_;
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

/// Tells when conditions say the same in other words, as `a.Down`, `not a.Up` and `not a.up` may.
class Synonyms {
 public:
  /// The first condition that was met of all that mean this, and whether this is its negation.
  struct Meaning {
    ExprId first;
    bool is_opposite = false;
  };

  explicit Synonyms(const Context& context)
      : model_(context.model), combinations_(context.model, context.evaluator()) {}

  Meaning meaning_of(ExprId id) {
    constexpr std::size_t most_states = 1024;
    const std::vector<int> read = model_.expressions.leaves(id, Op::Variable);
    // What holds for these values of the parameters, a level's thresholds among them, may not hold for
    // others.
    const auto is_of_level = [&](int variable) { return model_.variables[variable].level >= 0; };
    if (model_.expressions[id].reads != ir::reads_state || std::ranges::count_if(read, is_of_level) > 1)
      return {id};
    const auto rows = combinations_.of({id}, most_states);
    if (!rows) return {id};
    const bool at_first = rows->front()[0];
    std::vector<bool> differs;
    for (const std::vector<bool>& row : *rows) differs.push_back(row[0] != at_first);
    if (std::ranges::count(differs, true) == 0) return {id};
    const auto [first, its_value] = known_.try_emplace({read, differs}, id, at_first).first->second;
    return {first, its_value != at_first};
  }

 private:
  const ir::Model& model_;
  ir::Combinations combinations_;
  /// By variables and truth table: a condition, and its value in the first row.
  std::map<std::pair<std::vector<int>, std::vector<bool>>, std::pair<ExprId, bool>> known_;
};

/// Keeps the first of the conditions that are one. Gives what stands for each from then on.
std::map<ExprId, ExprId> merge_synonyms(Context& context, Synonyms& synonyms,
                                        std::vector<PartConditions::Found>& found) {
  std::map<std::string, int> counts;
  for (const PartConditions::Found& one : found) ++counts[one.part];
  std::map<ExprId, Synonyms::Meaning> kept;
  std::map<ExprId, ExprId> pieces;
  for (const PartConditions::Found& one : found) {
    pieces[one.core] = one.core;
    if (counts[one.part] == 1) continue;
    const Synonyms::Meaning meaning = synonyms.meaning_of(one.core);
    const Synonyms::Meaning same =
        kept.try_emplace(meaning.first, Synonyms::Meaning{one.core, meaning.is_opposite}).first->second;
    pieces[one.core] = same.is_opposite == meaning.is_opposite
                           ? same.first
                           : context.make(Op::Not, Type::Bool, {same.first});
  }
  std::erase_if(found, [&](const PartConditions::Found& one) { return pieces[one.core] != one.core; });
  return pieces;
}

/// Adds the parts whose conditions share variables. Gives whether any is new.
bool open_tied_parts(const ir::Model& model, const std::vector<PartConditions::Found>& found,
                     std::set<std::string>& opened) {
  std::vector<ExprId> cores;
  for (const PartConditions::Found& one : found) cores.push_back(one.core);
  const std::size_t before = opened.size();
  for (const std::vector<std::size_t>& tied : ir::sharing_variables(model, cores))
    opened.insert(found[tied[0]].part);
  return opened.size() > before;
}

/// Adds the conditions that only restate a part's `up`.
void add_restated(Synonyms& synonyms, const std::vector<PartConditions::Found>& found,
                  std::map<ExprId, bool>& working) {
  if (std::ranges::all_of(found,
                          [&](const PartConditions::Found& one) { return working.contains(one.core); }))
    return;
  std::map<ExprId, bool> by_meaning;
  for (const auto& [id, value] : working) {
    const Synonyms::Meaning meaning = synonyms.meaning_of(id);
    by_meaning.try_emplace(meaning.first, value != meaning.is_opposite);
  }
  for (const PartConditions::Found& one : found) {
    const Synonyms::Meaning meaning = synonyms.meaning_of(one.core);
    if (const auto known = by_meaning.find(meaning.first); known != by_meaning.end())
      working.try_emplace(one.core, known->second != meaning.is_opposite);
  }
}

/// `pieces` gains all that is rebuilt.
ExprId with_pieces(Context& context, ExprId id, std::map<ExprId, ExprId>& pieces) {
  if (const auto known = pieces.find(id); known != pieces.end()) return known->second;
  ir::Node node = context.model.expressions[id];
  if (node.operands.empty() || (node.reads & ir::reads_state) == 0) return id;
  for (ExprId& operand : node.operands) operand = with_pieces(context, operand, pieces);
  return pieces[id] = context.make(node.op, node.type, std::move(node.operands), node.index);
}

void restate(Context& context, ir::Structure& structure, std::map<ExprId, ExprId> pieces) {
  if (std::ranges::all_of(pieces, [](const auto& piece) { return piece.first == piece.second; })) return;
  structure.up = with_pieces(context, structure.up, pieces);
  for (const auto& [before, after] : pieces) {
    if (const auto name = structure.names.find(before); name != structure.names.end())
      structure.names.try_emplace(after, name->second);
  }
}

}  // namespace

void find_part_conditions(Context& context, ir::Structure& structure, bool opens_parts) {
  std::map<ExprId, bool> working = working_values(context);
  Synonyms synonyms(context);
  std::set<std::string> opened;
  std::vector<PartConditions::Found> found;
  std::map<ExprId, ExprId> pieces;
  do {
    found = PartConditions(context.model, structure.up, working, opened).found;
    pieces = merge_synonyms(context, synonyms, found);
  } while (opens_parts && open_tied_parts(context.model, found, opened));
  restate(context, structure, std::move(pieces));
  add_restated(synonyms, found, working);
  std::map<std::string, int> counts;
  for (const PartConditions::Found& one : found) ++counts[one.part];
  for (const auto& [part, largest, core] : found) {
    const bool is_whole = part != "state" && counts[part] == 1 && !opened.contains(part);
    const auto known = working.find(core);
    structure.conditions.push_back({is_whole ? part : ir::print(context.model, largest), core, is_whole,
                                    known == working.end() ? std::nullopt : std::optional(known->second)});
  }
}

}  // namespace rel::front
