#include "parts/partition.h"

#include <boost/pending/disjoint_sets.hpp>
#include <optional>
#include <unordered_map>
#include <unordered_set>

#include "model/answer.h"
#include "model/players.h"
#include "process/calendar.h"
#include "statespace/slicing.h"

namespace rel::parts {
namespace {

using ir::Op;

/// Variables and transitions are numbered together, the variables first.
class Splitter {
 public:
  Splitter(const Instance& instance, const ir::Measure& measure, const Slice& slice,
           const Partition::Options& options, Partition& partition)
      : instance_(instance),
        compiled_(instance.compiled()),
        expressions_(compiled_.model.expressions),
        partition_(partition),
        first_transition_(static_cast<int>(compiled_.model.variables.size())),
        is_shared_(first_transition_ + compiled_.transition_count()),
        sets_(is_shared_.size() + 1),
        is_blamed_(measure.is_blamed) {
    if (is_blamed_) join_players(Players(instance, measure));
    find_shared(slice);
    for (const int index : slice.transitions) join_transition(index);
    for (std::vector<int> variables : options.joined) {
      std::erase_if(variables, [&](int variable) { return is_shared_[variable]; });
      for (const int variable : variables) join(variables[0], variable);
    }
    // A first passage may end, or be spared, by the calendar and one group together.
    if (!is_first_passage(measure.kind)) find_groups_apart(slice);
    if (options.conditions) {
      add_conditions(*options.conditions);
    } else {
      add_terms(measure.subject, 1);
    }
    if (measure.impulses >= 0) {
      for (const ir::Impulse& impulse : compiled_.model.impulse_sets[measure.impulses]) {
        const int group = group_of(first_transition_ + impulse.transition);
        earners_[group].push_back(impulse.transition);
      }
    }
    make_slices();
  }

 private:
  /// What an expression reads.
  struct Owner {
    enum class Kind { Nothing, CalendarOnly, OneGroup, Several };
    Kind kind = Kind::Nothing;
    /// For `OneGroup`, and whether that may read the calendar too.
    int group = 0;
    bool takes_calendar = false;

    bool operator==(const Owner&) const = default;
    /// The owner of an expression that reads both.
    Owner with(Owner other) const {
      if (other.kind == Kind::Nothing || other == *this) return *this;
      if (kind == Kind::Nothing || (kind == Kind::CalendarOnly && other.takes_calendar)) return other;
      return other.kind == Kind::CalendarOnly && takes_calendar ? *this : Owner{Kind::Several};
    }
  };

  void join_players(const Players& players) {
    for (const std::vector<int>& variables : players.variables) {
      for (const int variable : variables) {
        join(variables[0], variable);
        if (variables.size() > 1) tied_to_player_.insert(variable);
      }
    }
  }

  /// The calendar can be copied into every group as far as it neither depends on a group nor acts on one.
  void find_shared(const Slice& slice) {
    const std::vector<int> fixed = Calendar(instance_, slice, Calendar::Reach::Implied).transitions();
    const auto reads_only_shared = [&](ir::ExprId id) {
      const std::vector<int> read = expressions_.leaves(id, Op::Variable);
      return std::all_of(read.begin(), read.end(), [&](int variable) { return is_shared_[variable]; });
    };
    const auto is_passive = [&](int index) {
      const ir::Transition& transition = compiled_.transition(index);
      const auto& earnings = compiled_.earnings[index];
      return std::binary_search(fixed.begin(), fixed.end(), index) && transition.assignments.empty() &&
             transition.renews.empty() &&
             std::none_of(earnings.begin(), earnings.end(),
                          [&](const auto& earning) { return compiled_.reads_state(earning.amount); });
    };
    for (const int variable : slice.variables) {
      const std::vector<int>& writers = compiled_.writers[variable];
      const auto is_phase = [&](int index) {
        return is_passive(index) && compiled_.transition(index).trigger == ir::Trigger::After;
      };
      if (writers.empty() || tied_to_player_.contains(variable) ||
          !std::all_of(writers.begin(), writers.end(), is_phase))
        continue;
      is_shared_[variable] = true;
      for (const int index : writers) is_shared_[first_transition_ + index] = true;
    }
    for (const int index : fixed) {
      const ir::Transition& tick = compiled_.transition(index);
      if (tick.machine < 0 && is_passive(index) && reads_only_shared(tick.guard))
        is_shared_[first_transition_ + index] = true;
    }
  }

  void join(int a, int b) {
    if (!is_shared_[a] && !is_shared_[b]) sets_.union_set(a, b);
  }

  /// Some variable that stands for all that an expression reads, which are joined, unless all are shared.
  std::optional<int> join_reads(ir::ExprId id) {
    if (!compiled_.reads_state(id)) return std::nullopt;
    const ir::Node& node = expressions_[id];
    if (node.op == Op::Variable)
      return is_shared_[node.index] ? std::nullopt : std::optional<int>(node.index);
    if (const auto known = joined_.find(id); known != joined_.end()) return known->second;
    std::optional<int> first;
    for (const ir::ExprId operand : node.operands) {
      const std::optional<int> variable = join_reads(operand);
      if (variable && first) join(*first, *variable);
      first = std::max(first, variable);
    }
    joined_[id] = first;
    return first;
  }

  void join_transition(int index) {
    const int self = first_transition_ + index;
    const ir::Transition& transition = compiled_.transition(index);
    std::vector<ir::ExprId> read = ir::expressions_of(transition);
    for (const CompiledModel::Earning& earning : compiled_.earnings[index]) read.push_back(earning.amount);
    for (const ir::ExprId id : read) {
      if (const std::optional<int> variable = join_reads(id)) join(self, *variable);
    }
    for (const int variable : ir::variables_written(transition)) join(self, variable);
    for (const int heard : transition.listens_to) join(self, first_transition_ + heard);
    for (const int renewer : compiled_.renewers[index]) join(self, first_transition_ + renewer);
  }

  /// A group is best solved together with the calendar, unless it has clocks and nothing to do with that: the
  /// calendar would then only cost it its class.
  void find_groups_apart(const Slice& slice) {
    const auto is_shared = [&](int variable) { return is_shared_[variable]; };
    const auto is_shared_transition = [&](int index) { return is_shared_[first_transition_ + index]; };
    const auto reads_calendar = [&](ir::ExprId id) {
      return std::ranges::any_of(expressions_.leaves(id, Op::Variable), is_shared);
    };
    if (std::ranges::none_of(slice.variables, is_shared)) return;
    const std::vector<int> fixed = Calendar(instance_, slice, Calendar::Reach::Implied).transitions();
    std::vector<std::size_t> keeping_time;
    for (const int index : slice.transitions) {
      const ir::Transition& transition = compiled_.transition(index);
      const std::size_t set = sets_.find_set(first_transition_ + index);
      if (transition.trigger == ir::Trigger::After) apart_from_calendar_.insert(set);
      if (std::ranges::binary_search(fixed, index) ||
          std::ranges::any_of(transition.listens_to, is_shared_transition) ||
          std::ranges::any_of(ir::expressions_of(transition), reads_calendar))
        keeping_time.push_back(set);
    }
    for (const std::size_t set : keeping_time) apart_from_calendar_.erase(set);
  }

  int group_of(int element) {
    const std::size_t set = is_shared_[element] ? is_shared_.size() : sets_.find_set(element);
    const auto [group, is_new] = groups_.try_emplace(set, static_cast<int>(groups_.size()));
    if (is_new) {
      leaves_.emplace_back();
      earners_.emplace_back();
    }
    return group->second;
  }

  Owner owner_of(ir::ExprId id) {
    if (!compiled_.reads_state(id)) return {};
    const ir::Node& node = expressions_[id];
    if (node.op == Op::Variable) {
      if (is_shared_[node.index]) return {Owner::Kind::CalendarOnly};
      return {Owner::Kind::OneGroup, group_of(node.index),
              !is_blamed_ && !apart_from_calendar_.contains(sets_.find_set(node.index))};
    }
    if (const auto known = owners_.find(id); known != owners_.end()) return known->second;
    Owner owner;
    for (const ir::ExprId operand : node.operands) owner = owner.with(owner_of(operand));
    owners_[id] = owner;
    return owner;
  }

  /// Means are linear, so a sum needs no joint distribution.
  void add_terms(ir::ExprId id, double factor) {
    const ir::Node& node = expressions_[id];
    const auto fixed = [&](ir::ExprId of) {
      ir::Evaluator evaluator = instance_.evaluator();
      const double value = evaluator.value(of);
      if (evaluator.fault != ir::Fault::None || !std::isfinite(value))
        throw NotApplicable("the measured value has a fault");
      return value;
    };
    const Owner owner = owner_of(id);
    const bool reads_several = owner.kind == Owner::Kind::Several || compiled_.reads_time(id);
    const auto is_fixed = [&](int operand) {
      return !expressions_.reads(node.operands[operand], ir::reads_state | ir::reads_time);
    };
    if (owner.kind == Owner::Kind::Nothing && !compiled_.reads_time(id)) {
      partition_.constant += factor * fixed(id);
    } else if (reads_several && node.op == Op::Sum) {
      for (const ir::ExprId operand : node.operands) add_terms(operand, factor);
    } else if (reads_several && node.op == Op::Negate) {
      add_terms(node.operands[0], -factor);
    } else if (reads_several && node.op == Op::Multiply && (is_fixed(0) || is_fixed(1))) {
      add_terms(node.operands[is_fixed(0) ? 1 : 0], factor * fixed(node.operands[is_fixed(0) ? 0 : 1]));
    } else if (reads_several && node.op == Op::Divide && is_fixed(1) && fixed(node.operands[1]) != 0) {
      add_terms(node.operands[0], factor / fixed(node.operands[1]));
    } else {
      add_term(id, factor);
    }
  }

  void add_term(ir::ExprId id, double factor) {
    Partition::Term& term = partition_.terms.emplace_back(Partition::Term{id, factor});
    std::unordered_set<ir::ExprId> seen;
    std::unordered_map<int, std::size_t> places;
    add_leaves(id, term, seen, places);
    add_timeless(id, term.timeless);
  }

  void add_conditions(const std::vector<ir::ExprId>& conditions) {
    std::unordered_set<std::size_t> taken;
    for (const ir::ExprId condition : conditions) {
      if (compiled_.reads_time(condition)) throw NotApplicable("the condition of a part depends on time");
      add_term(condition, 1);
      for (const auto& [group, leaves] : partition_.terms.back().inputs) {
        if (!taken.insert(group).second)
          throw NotApplicable("the conditions of the parts are not independent");
      }
    }
  }

  void add_leaves(ir::ExprId id, Partition::Term& term, std::unordered_set<ir::ExprId>& seen,
                  std::unordered_map<int, std::size_t>& places) {
    const Owner owner = owner_of(id);
    if (owner.kind == Owner::Kind::Nothing || !seen.insert(id).second) return;
    if (owner.kind == Owner::Kind::Several || compiled_.reads_time(id)) {
      for (const ir::ExprId operand : expressions_[id].operands) add_leaves(operand, term, seen, places);
      return;
    }
    if (expressions_[id].type == ir::Type::Law)
      throw NotApplicable("the measured value takes a law from one part and its time from another");
    const int group = owner.kind == Owner::Kind::CalendarOnly
                          ? group_of(expressions_.leaves(id, Op::Variable)[0])
                          : owner.group;
    const auto [place, is_new] = places.try_emplace(group, term.inputs.size());
    if (is_new) term.inputs.emplace_back(group, std::vector<ir::ExprId>());
    term.inputs[place->second].second.push_back(id);
    leaves_[group].push_back(id);
  }

  void add_timeless(ir::ExprId id, std::vector<ir::ExprId>& pieces) const {
    if (!compiled_.reads_time(id)) return pieces.push_back(id);
    expressions_.visit(id, ir::reads_time, [&](ir::ExprId timed) {
      for (const ir::ExprId operand : expressions_[timed].operands) {
        if (compiled_.reads_state(operand) && !compiled_.reads_time(operand)) pieces.push_back(operand);
      }
    });
    std::ranges::sort(pieces);
    pieces.erase(std::unique(pieces.begin(), pieces.end()), pieces.end());
  }

  void make_slices() {
    Tracer tracer(compiled_);
    for (std::size_t group = 0; group < leaves_.size(); ++group) {
      for (const ir::ExprId leaf : leaves_[group]) tracer.add_reads(leaf);
      for (const int index : earners_[group]) tracer.add_transition(index);
      Slice& slice = partition_.groups.emplace_back(tracer.finish());
      const auto owner = groups_.find(is_shared_.size());
      if (owner != groups_.end() && owner->second == static_cast<int>(group)) continue;
      std::copy_if(slice.transitions.begin(), slice.transitions.end(), std::back_inserter(slice.borrowed),
                   [&](int index) { return is_shared_[first_transition_ + index]; });
    }
  }

  const Instance& instance_;
  const CompiledModel& compiled_;
  const ir::Expressions& expressions_;
  Partition& partition_;
  int first_transition_;
  std::vector<bool> is_shared_;
  boost::disjoint_sets_with_storage<> sets_;
  bool is_blamed_;
  std::unordered_set<int> tied_to_player_;
  /// Sets of elements.
  std::unordered_set<std::size_t> apart_from_calendar_;
  std::unordered_map<ir::ExprId, std::optional<int>> joined_;
  std::unordered_map<ir::ExprId, Owner> owners_;
  std::unordered_map<std::size_t, int> groups_;
  /// By group.
  std::vector<std::vector<ir::ExprId>> leaves_;
  std::vector<std::vector<int>> earners_;
};

}  // namespace

Partition::Partition(const Instance& instance, const ir::Measure& measure, const Slice& slice,
                     const Options& options) {
  Splitter(instance, measure, slice, options, *this);
}

}  // namespace rel::parts
