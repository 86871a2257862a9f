#include "statespace/lumping.h"

#include <boost/container_hash/hash.hpp>
#include <map>
#include <numeric>
#include <unordered_map>

namespace rel {
namespace {

using ir::Op;
using Members = std::vector<std::vector<int>>;
using Words = std::vector<std::int64_t>;

/// A tag may hold any character, so a member's name ends where its step does.
std::size_t end_of_member(const std::string& name) {
  std::size_t end = ir::end_of_step(name);
  while (end < name.find('[')) end = ir::end_of_step(name, end + 1);
  return end;
}

bool has_clock(const ir::Transition& transition) {
  return transition.trigger == ir::Trigger::After || transition.trigger == ir::Trigger::Every;
}

/// The clocks that each member of an outermost array declares, by the member's first variable.
std::map<int, std::vector<int>> clocks_of_members(const ir::Model& model, const Slice& slice) {
  std::map<std::string, std::vector<int>> by_name;
  for (const int index : slice.transitions) {
    const std::string& part = model.transitions[index].part;
    if (has_clock(model.transitions[index]) && part.find('[') != std::string::npos)
      by_name[part.substr(0, end_of_member(part))].push_back(index);
  }
  std::map<int, std::vector<int>> clocks;
  for (const int index : slice.variables) {
    const std::string& part = model.variables[index].part;
    if (by_name.empty() || part.find('[') == std::string::npos) continue;
    if (auto found = by_name.extract(part.substr(0, end_of_member(part))))
      clocks[index] = std::move(found.mapped());
  }
  return clocks;
}

/// Numbers expressions and transitions so that equal numbers mean the same thing, after variables have
/// changed places.
class Fingerprints {
 public:
  Fingerprints(const Instance& instance, const Slice& slice, const ir::Measure& measure,
               const std::map<int, std::vector<int>>& clocks, const Control& control)
      : instance_(instance),
        control_(control),
        model_(instance.model()),
        slice_(slice),
        measure_(measure),
        places_(model_.variables.size()) {
    std::iota(places_.begin(), places_.end(), 0);
    for (const auto& [variable, own] : clocks) {
      for (int turn = 0; turn < std::ssize(own); ++turn) clock_places_[own[turn]] = {variable, turn};
    }
    plain_ = take();
  }

  /// Whether nothing changes when each of the members takes the place of the next.
  bool survives_rotation(const Members& members) {
    for (std::size_t i = 0; i < members.size(); ++i) {
      for (std::size_t k = 0; k < members[i].size(); ++k)
        places_[members[i][k]] = members[(i + 1) % members.size()][k];
    }
    const bool is_same = take() == plain_;
    std::iota(places_.begin(), places_.end(), 0);
    return is_same;
  }

 private:
  std::int64_t number(Words words) {
    return numbers_.try_emplace(std::move(words), numbers_.size()).first->second;
  }

  std::int64_t number_of_set(Words words) {
    std::sort(words.begin(), words.end());
    return number(std::move(words));
  }

  std::int64_t expression(ir::ExprId id) {
    if (id == ir::no_expr) return -1;
    if (!known_[id]) known_[id] = number(words_of(model_.expressions[id]));
    return *known_[id];
  }

  Words words_of(const ir::Node& node) {
    if (node.op == Op::Constant) return {-1, std::bit_cast<std::int64_t>(node.value)};
    if (node.op == Op::Parameter) return {-1, std::bit_cast<std::int64_t>(instance_.slots()[node.index])};
    Words words;
    for (const ir::ExprId operand : node.operands) add_operand(node.op, operand, words);
    if (node.op == Op::Sum || node.op == Op::All || node.op == Op::Any || node.op == Op::Min ||
        node.op == Op::Max)
      std::sort(words.begin(), words.end());
    words.insert(words.end(),
                 {static_cast<int>(node.op), node.op == Op::Variable ? places_[node.index] : node.index});
    return words;
  }

  /// An extreme over an array is built as a tree of pairs.
  void add_operand(Op op, ir::ExprId operand, Words& words) {
    if ((op != Op::Min && op != Op::Max) || model_.expressions[operand].op != op)
      return words.push_back(expression(operand));
    for (const ir::ExprId inner : model_.expressions[operand].operands) add_operand(op, inner, words);
  }

  /// A clock has an age, and so moves with its member as a variable does.
  std::int64_t clock(int index) {
    const auto found = clock_places_.find(index);
    if (found == clock_places_.end()) return number({-1, -1, index});
    return number({-1, places_[found->second.first], found->second.second});
  }

  std::int64_t transition(int index) {
    const ir::Transition& source = model_.transitions[index];
    Words words{static_cast<int>(source.trigger), source.priority,
                source.machine < 0 ? -1 : places_[source.machine], expression(source.guard),
                expression(source.timing)};
    for (const ir::Branch& branch : source.branches)
      words.insert(words.end(), {branch.target, expression(branch.probability)});
    if (has_clock(source))
      words.insert(words.end(),
                   {clock(index), expression(source.first), expression(source.speed), source.keeps_age});
    std::array<Words, 4> sets;
    for (const int renewed : source.renews) {
      if (has_clock(model_.transitions[renewed]) && std::ranges::binary_search(slice_.transitions, renewed))
        sets[3].push_back(clock(renewed));
    }
    for (const ir::Assignment& assignment : source.assignments)
      sets[0].push_back(
          number({places_[assignment.variable], assignment.adds, expression(assignment.value)}));
    for (const int heard : source.listens_to) sets[1].push_back(transition(heard));
    for (const auto& [set, amount] : instance_.compiled().earnings[index]) {
      if (set == measure_.impulses) sets[2].push_back(expression(amount));
    }
    for (Words& set : sets) words.push_back(number_of_set(std::move(set)));
    return number(std::move(words));
  }

  Words take() {
    control_.check();
    known_.assign(model_.expressions.size(), std::nullopt);
    Words words;
    for (const int index : slice_.transitions) words.push_back(transition(index));
    std::sort(words.begin(), words.end());
    words.insert(words.end(), {expression(measure_.subject), expression(measure_.avoiding)});
    return words;
  }

  const Instance& instance_;
  const Control& control_;
  const ir::Model& model_;
  const Slice& slice_;
  const ir::Measure& measure_;
  std::vector<int> places_;
  /// By transition: the first variable of its member, and its turn among that member's clocks.
  std::map<int, std::pair<int, int>> clock_places_;
  std::vector<std::optional<std::int64_t>> known_;
  std::unordered_map<Words, std::int64_t, boost::hash<Words>> numbers_;
  Words plain_;
};

/// The members of each outermost array, among those whose variables in the slice are alike.
std::vector<Members> candidates_in(const ir::Model& model, const Slice& slice) {
  std::map<std::string, Members> arrays;
  std::map<std::string, std::size_t> places;
  for (const int index : slice.variables) {
    const std::string& name = model.variables[index].name;
    const std::size_t open = name.find('[');
    if (open == std::string::npos) continue;
    Members& members = arrays[name.substr(0, open)];
    const auto [place, is_new] = places.try_emplace(name.substr(0, end_of_member(name)), members.size());
    if (is_new) members.emplace_back();
    members[place->second].push_back(index);
  }
  std::vector<Members> candidates;
  for (const auto& [array, members] : arrays) {
    std::map<std::vector<std::tuple<std::string, int, int>>, Members> by_layout;
    for (const std::vector<int>& variables : members) {
      std::vector<std::tuple<std::string, int, int>> layout;
      int bits = 0;
      for (const int index : variables) {
        const ir::Variable& variable = model.variables[index];
        layout.emplace_back(variable.name.substr(end_of_member(variable.name)), variable.low, variable.high);
        bits += static_cast<int>(
            std::bit_width(static_cast<std::uint64_t>(std::int64_t{variable.high} - variable.low)));
      }
      if (bits < 64) by_layout[layout].push_back(variables);
    }
    for (auto& [layout, alike] : by_layout) candidates.push_back(std::move(alike));
  }
  return candidates;
}

/// Splits members into classes that can change places.
std::vector<Members> classes_of(const Members& members, Fingerprints& fingerprints) {
  constexpr int most_comparisons = 1000;
  if (members.size() < 2) return {};
  if (fingerprints.survives_rotation({members[0], members[1]}) && fingerprints.survives_rotation(members))
    return {members};
  std::vector<Members> classes;
  int comparisons = 0;
  // A comparison reads the whole slice, so in a long array it counts as several.
  const int weight = 1 + static_cast<int>(members.size() / 200);
  for (const std::vector<int>& member : members) {
    const auto found = std::find_if(classes.begin(), classes.end(), [&](const Members& known) {
      comparisons += weight;
      return comparisons <= most_comparisons && fingerprints.survives_rotation({known[0], member});
    });
    if (comparisons > most_comparisons) return {};
    (found == classes.end() ? classes.emplace_back() : *found).push_back(member);
  }
  std::erase_if(classes, [](const Members& one) { return one.size() < 2; });
  return classes;
}

}  // namespace

std::vector<LumpedParts> find_lumped_parts(const Instance& instance, const Slice& slice,
                                           const ir::Measure& measure, const Control& control) {
  const ir::Model& model = instance.model();
  const std::vector<Members> candidates = candidates_in(model, slice);
  if (candidates.empty()) return {};
  std::map<int, std::vector<int>> clocks = clocks_of_members(model, slice);
  Fingerprints fingerprints(instance, slice, measure, clocks, control);
  std::vector<LumpedParts> groups;
  // By variable: the group and the member.
  std::vector<std::optional<std::pair<int, int>>> holders(model.variables.size());
  for (const Members& members : candidates) {
    for (Members& alike : classes_of(members, fingerprints)) {
      for (int member = 0; member < std::ssize(alike); ++member) {
        for (const int variable : alike[member])
          holders[variable].emplace(static_cast<int>(groups.size()), member);
      }
      LumpedParts& group = groups.emplace_back(LumpedParts{alike, Members(alike.size())});
      for (const std::vector<int>& member : alike) group.clocks.push_back(clocks[member[0]]);
    }
  }
  std::map<Span, int> statement_uses;
  for (const int index : slice.transitions) ++statement_uses[model.transitions[index].span];
  for (const int index : slice.transitions) {
    const ir::Transition& transition = model.transitions[index];
    std::vector<std::pair<int, int>> changed;
    for (const int variable : ir::variables_written(transition)) {
      if (holders[variable]) changed.push_back(*holders[variable]);
    }
    if (!changed.empty() && std::count(changed.begin(), changed.end(), changed[0]) == std::ssize(changed)) {
      groups[changed[0].first].transitions[changed[0].second].push_back(index);
    } else if (transition.trigger == ir::Trigger::Immediately && statement_uses[transition.span] > 1) {
      // Its turn among its copies goes by the members' numbers, and it has no one member by which to check
      // that.
      return {};
    }
  }
  // The order of a member's transitions counts too, and is the same for all only if they come from the same
  // statements.
  const auto is_like = [&](int a, int b) { return model.transitions[a].span == model.transitions[b].span; };
  for (const LumpedParts& group : groups) {
    const auto ordered = [&](std::vector<int> own) {
      std::erase_if(own, [&](int index) { return model.transitions[index].trigger == ir::Trigger::Rate; });
      return own;
    };
    const std::vector<int> first = ordered(group.transitions[0]);
    for (const std::vector<int>& own : group.transitions) {
      if (const std::vector<int> other = ordered(own);
          !std::equal(first.begin(), first.end(), other.begin(), other.end(), is_like))
        return {};
    }
  }
  return groups;
}

Lumping::Lumping(const std::vector<LumpedParts>& groups, const StateGraph& graph,
                 std::size_t transition_count)
    : lumped_(groups), fields_(groups.size()), owners_(transition_count), weights_(transition_count, 1) {
  const std::vector<int>& variables = graph.slice.variables;
  for (std::size_t group = 0; group < groups.size(); ++group) {
    for (std::size_t member = 0; member < groups[group].variables.size(); ++member) {
      for (const int variable : groups[group].variables[member])
        fields_[group].push_back(
            graph.fields[std::lower_bound(variables.begin(), variables.end(), variable) - variables.begin()]);
      for (const int transition : groups[group].transitions[member])
        owners_[transition].emplace(static_cast<int>(group), static_cast<int>(member));
    }
  }
}

bool Lumping::may_come_first(int transition, std::span<const int> earlier) const {
  return std::ranges::none_of(earlier, [&](int other) { return owners_[other] == owners_[transition]; });
}

void Lumping::read_codes(std::size_t group, const std::uint64_t* key) {
  const std::size_t width = lumped_[group].variables[0].size();
  codes_.assign(lumped_[group].variables.size(), 0);
  const BitField* field = fields_[group].data();
  for (std::uint64_t& code : codes_) {
    for (std::size_t k = 0; k < width; ++k, ++field)
      code = code << std::bit_width(field->mask) | (key[field->word] >> field->shift & field->mask);
  }
}

void Lumping::sort(std::uint64_t* key) {
  for (std::size_t group = 0; group < lumped_.size(); ++group) {
    read_codes(group, key);
    sorted_ = codes_;
    // A step changes few members, so the codes are nearly in order.
    for (auto rest = std::is_sorted_until(sorted_.begin(), sorted_.end()); rest != sorted_.end();) {
      const auto next = std::is_sorted_until(rest, sorted_.end());
      std::inplace_merge(sorted_.begin(), rest, next);
      rest = next;
    }
    const std::size_t width = lumped_[group].variables[0].size();
    for (std::size_t member = 0; member < codes_.size(); ++member) {
      std::uint64_t code = sorted_[member];
      for (std::size_t k = code == codes_[member] ? 0 : width; k-- > 0;) {
        const BitField& field = fields_[group][member * width + k];
        field.set(key, static_cast<std::int64_t>(code & field.mask) + field.low);
        code >>= std::bit_width(field.mask);
      }
    }
  }
}

const std::vector<double>& Lumping::weights(const std::uint64_t* key) {
  for (std::size_t group = 0; group < lumped_.size(); ++group) {
    read_codes(group, key);
    double alike = 0;
    for (std::size_t member = codes_.size(); member-- > 0;) {
      ++alike;
      const bool is_first = member == 0 || codes_[member - 1] != codes_[member];
      for (const int transition : lumped_[group].transitions[member])
        weights_[transition] = is_first ? alike : 0;
      if (is_first) alike = 0;
    }
  }
  return weights_;
}

}  // namespace rel
