#include "diagrams/cut_sets.h"

#include <queue>

#include "ir/operations.h"
#include "statespace/state_table.h"

namespace rel::diagrams {
namespace {

constexpr Ref no_sets = 0;
constexpr Ref empty_set = 1;

/// The cut sets of each module, over its own variables.
class ModularSets {
 public:
  ModularSets(const Diagram& diagram, std::vector<std::uint32_t> failed, std::uint32_t highest_order,
              const Budget& budget)
      : table(budget), cache_(budget), failed_(std::move(failed)), highest_order_(highest_order) {
    table.find_or_add({terminal_level, no_sets, no_sets});
    table.find_or_add({terminal_level, empty_set, empty_set});
    for (const Layers& module : diagram.modules()) {
      std::uint32_t node = 0;
      while (node < module.first_end()) node = child(module, node, false);
      // A module has failed when it is not what it is while all work. The root has failed when it is false.
      const bool is_root = &module == &diagram.modules().back();
      failed_.push_back(is_root ? 0 : 1 - (node - module.first_end()));
      roots.push_back(is_root && module.values[0] != 0 ? no_sets : minimal_sets(module, failed_.back()));
    }
  }

  NodeTable table;
  /// By level of the table.
  std::vector<std::size_t> variables;
  /// By module.
  std::vector<Ref> roots;

 private:
  std::uint32_t child(const Layers& module, std::uint32_t node, bool has_failed) const {
    const Layers::Level& level = module.levels[module.level_of(node)];
    return module.children(level, node)[has_failed ? failed_[level.variable] : 1 - failed_[level.variable]];
  }

  Ref make(std::uint32_t level, Ref low, Ref high) {
    if (high == no_sets) return low;
    const Ref f = table.find_or_add({level, low, high});
    if (f == largest_.size()) largest_.push_back(std::max(largest_[low], largest_[high] + 1));
    return f;
  }

  /// The sets of `f` with at most so many members.
  Ref within(Ref f, std::uint32_t room) {
    if (largest_[f] <= room) return f;
    if (room == 0) return no_sets;
    if (const Ref known = cache_.find(f, room, 1); known != no_ref) return known;
    const Descent descent(depth_);
    const Node node = table[f];
    const Ref low = within(node.low, room);
    return cache_.add(f, room, 1, make(node.level, low, within(node.high, room - 1)));
  }

  Ref minimal_sets(const Layers& module, std::uint32_t end) {
    const auto first_level = static_cast<std::uint32_t>(variables.size());
    for (const Layers::Level& level : module.levels) variables.push_back(level.variable);
    std::vector<Ref> sets(module.size(), no_sets);
    if (end < module.values.size()) sets[module.first_end() + end] = empty_set;
    for (std::uint32_t node = module.first_end(); node-- > 0;) sets[node] = sets[child(module, node, false)];
    // By node: the most members that a set may still gain there. Below one whose own cut set is empty, none.
    std::vector<std::uint32_t> rooms(module.size());
    rooms[0] = highest_order_;
    const auto is_open = [&](std::uint32_t node) { return rooms[node] > 0 && sets[node] == no_sets; };
    for (std::uint32_t node = 0; node < module.first_end(); ++node) {
      for (const bool has_failed : {false, true}) {
        std::uint32_t& room = rooms[child(module, node, has_failed)];
        if (is_open(node)) room = std::max(room, rooms[node] - (has_failed ? 1 : 0));
      }
    }
    for (std::uint32_t node = module.first_end(); node-- > 0;) {
      if (!is_open(node)) continue;
      const Ref low = within(sets[child(module, node, false)], rooms[node]);
      const Ref high = within(sets[child(module, node, true)], rooms[node] - 1);
      sets[node] =
          make(first_level + static_cast<std::uint32_t>(module.level_of(node)), low, without(high, low));
    }
    return sets[0];
  }

  /// The sets of `f` that contain no set of `g`. No set of `g` contains another.
  Ref without(Ref f, Ref g) {
    if (f == empty_set) return g == empty_set ? no_sets : f;
    while (f != no_sets && table[g].level < table[f].level) g = table[g].low;
    if (f == no_sets || g == no_sets) return f;
    if (f == g || g == empty_set) return no_sets;
    if (const Ref known = cache_.find(f, g, 0); known != no_ref) return known;
    const Descent descent(depth_);
    const Node a = table[f];
    const Node b = table[g];
    if (a.level < b.level) {
      const Ref low = without(a.low, g);
      return cache_.add(f, g, 0, make(a.level, low, without(a.high, g)));
    }
    const Ref low = without(a.low, b.low);
    return cache_.add(f, g, 0, make(a.level, low, without(without(a.high, b.high), b.low)));
  }

  ResultCache cache_;
  /// By variable.
  std::vector<std::uint32_t> failed_;
  std::uint32_t highest_order_;
  /// By node: the size of its largest set.
  std::vector<std::uint32_t> largest_{0, 0};
  int depth_ = 0;
};

/// Puts each module's sets in for its variable, and leaves out the sets that are too large.
class Expansion {
 public:
  Expansion(const ModularSets& sets, std::size_t inputs, const Budget& budget)
      : sets_(sets),
        inputs_(inputs),
        budget_(budget),
        stacks_(budget),
        orders_{{}, {0, 0}},
        stack_orders_{{0, 0}} {
    stacks_.find_or_add({terminal_level, 0, 0});
    for (std::size_t index = 2; index < sets.table.size(); ++index) {
      const Node& node = sets.table[index];
      const std::size_t variable = sets.variables[node.level];
      const Orders with =
          orders_[node.high].plus(variable < inputs ? Orders{1, 1} : orders_[sets.roots[variable - inputs]]);
      orders_.push_back(
          {std::min(with.least, orders_[node.low].least), std::max(with.most, orders_[node.low].most)});
    }
  }

  /// The sets of `f`, each joined with one of every family on the stack, that have at most `room` members.
  Ref expand(Ref f, std::uint32_t stack, std::size_t room) {
    constexpr std::size_t between_checks = 1 << 16;
    for (; f == empty_set && stack != 0; stack = stacks_[stack].high) f = stacks_[stack].low;
    if (f <= empty_set) return f;
    const Descent descent(depth_);
    // The low edges can run through all the inputs, so they are followed in a loop.
    std::vector<std::pair<Ref, NodeId>> chain;
    Ref result = no_sets;
    for (; f > empty_set; f = sets_.table[f].low) {
      const Orders orders = orders_[f].plus(stack_orders_[stack]);
      if (orders.least > room) break;
      const std::array<std::uint64_t, 2> key{std::uint64_t{f} << 32 | stack, std::min(room, orders.most)};
      const NodeId state = states_.number(key.data());
      if (state < results_.size()) {
        result = results_[state];
        break;
      }
      results_.push_back(no_ref);
      if (state % between_checks == 0) budget_.control.check();
      if (state > budget_.nodes / 2) throw TooLarge();
      chain.emplace_back(f, state);
    }
    for (; !chain.empty(); chain.pop_back()) {
      const auto [link, state] = chain.back();
      const Node& node = sets_.table[link];
      const std::size_t variable = sets_.variables[node.level];
      const bool fits = variable >= inputs_ || orders_[node.high].plus(stack_orders_[stack]).least < room;
      if (fits) result = add(variable, result, node.high, stack, room);
      results_[state] = result;
    }
    return result;
  }

  CutSets::Family family;

 private:
  /// The sizes of the sets in a family.
  struct Orders {
    std::size_t least = std::size_t{1} << 32;
    std::size_t most = 0;
    Orders plus(Orders other) const { return {least + other.least, most + other.most}; }
  };

  Ref add(std::size_t variable, Ref low, Ref rest, std::uint32_t stack, std::size_t room) {
    const bool is_input = variable < inputs_;
    const Ref high = is_input ? expand(rest, stack, room - 1)
                              : expand(sets_.roots[variable - inputs_], push(rest, stack), room);
    if (high == no_sets) return low;
    family.nodes.push_back({is_input ? static_cast<std::uint32_t>(variable) : terminal_level, low, high});
    return static_cast<Ref>(family.nodes.size() - 1);
  }

  std::uint32_t push(Ref f, std::uint32_t stack) {
    if (f == empty_set) return stack;
    const std::uint32_t pushed = stacks_.find_or_add({0, f, stack});
    if (pushed == stack_orders_.size()) stack_orders_.push_back(orders_[f].plus(stack_orders_[stack]));
    return pushed;
  }

  const ModularSets& sets_;
  std::size_t inputs_;
  const Budget& budget_;
  /// A node is a family and the stack beneath it.
  NodeTable stacks_;
  std::vector<Orders> orders_;
  std::vector<Orders> stack_orders_;
  StateTable states_{2};
  std::vector<Ref> results_;
  int depth_ = 0;
};

}  // namespace

CutSets::CutSets(const Diagram& diagram, const std::vector<std::uint32_t>& failed, std::size_t highest_order,
                 const Budget& budget) {
  const auto room = static_cast<std::uint32_t>(std::min(highest_order, failed.size()));
  const ModularSets sets(diagram, failed, room, budget);
  Expansion expansion(sets, failed.size(), budget);
  const Ref root = expansion.expand(sets.roots.back(), 0, room);
  family_ = {std::move(expansion.family.nodes), root};
}

Estimate CutSets::count() const {
  std::vector<long double> counts{0, 1};
  for (const Node& node : std::span(family_.nodes).subspan(2))
    counts.push_back(counts[node.low] + counts[node.high]);
  const auto count = static_cast<double>(counts[family_.root]);
  const double rounding =
      epsilon + static_cast<double>(counts.size()) * std::numeric_limits<long double>::epsilon();
  return {count, count < ir::integer_limit ? 0 : rounding * count, ErrorKind::Bound};
}

// Best-first search with the exact cost to go, so each set takes one descent. Costs are logarithms in fixed
// point, so that sets which tie do so exactly.
std::vector<std::vector<std::uint32_t>> CutSets::heaviest(const std::vector<double>& weights,
                                                          std::size_t wanted) const {
  constexpr double unit = 0x1p36;
  constexpr double of_zero = 2000;
  constexpr std::int64_t never = std::numeric_limits<std::int64_t>::max() / 2;
  const std::vector<Node>& nodes = family_.nodes;
  std::vector<std::int64_t> costs;
  for (const double weight : weights)
    costs.push_back(1 + std::llround(unit * std::clamp(-std::log(weight), 0.0, of_zero)));
  const auto cost_of = [&](const Node& node) { return node.level == terminal_level ? 0 : costs[node.level]; };
  std::vector<std::int64_t> least{never, 0};
  for (const Node& node : std::span(nodes).subspan(2))
    least.push_back(std::min(least[node.low], cost_of(node) + least[node.high]));

  // Each is an input, and the place of the member before it.
  std::vector<std::pair<std::uint32_t, std::size_t>> members(1);
  using Way = std::tuple<std::int64_t, std::size_t, Ref>;
  std::priority_queue<Way, std::vector<Way>, std::greater<>> ways;
  if (family_.root != no_sets) ways.emplace(least[family_.root], 0, family_.root);
  std::vector<std::vector<std::uint32_t>> sets;
  while (sets.size() < wanted && !ways.empty()) {
    auto [total, last, f] = ways.top();
    ways.pop();
    while (f != empty_set) {
      const Node& node = nodes[f];
      const std::int64_t spent = total - least[f];
      if (node.level != terminal_level) members.emplace_back(node.level, last);
      Way best{spent + cost_of(node) + least[node.high],
               node.level == terminal_level ? last : members.size() - 1, node.high};
      Way other{spent + least[node.low], last, node.low};
      if (std::get<0>(other) < std::get<0>(best)) std::swap(best, other);
      if (std::get<2>(other) != no_sets) ways.push(other);
      std::tie(total, last, f) = best;
    }
    std::vector<std::uint32_t>& set = sets.emplace_back();
    for (; last != 0; last = members[last].second) set.push_back(members[last].first);
    std::ranges::sort(set);
  }
  return sets;
}

}  // namespace rel::diagrams
