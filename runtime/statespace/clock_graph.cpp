#include "statespace/clock_graph.h"

#include <numeric>
#include <utility>

#include "invariant.h"
#include "statespace/graph_builder.h"

namespace rel {
namespace {

using Edge = ClockGraph::Edge;
using Origin = ClockGraph::Origin;

/// A packed state, and where each of its clocks comes from, by transition.
struct Arrival {
  std::vector<std::uint64_t> key;
  std::map<int, Origin> origins;
};

/// Moves lumped parts about within states.
class Shuffler {
 public:
  Shuffler(const std::vector<LumpedParts>& groups, const StateGraph& graph)
      : groups_(groups), graph_(graph) {}

  /// Each member takes the state and the clocks of the one that `order` names.
  void permute(const LumpedParts& group, const std::vector<std::size_t>& order, Arrival& state) const {
    const Arrival before = state;
    for (std::size_t member = 0; member < order.size(); ++member) {
      for (std::size_t k = 0; k < group.variables[member].size(); ++k)
        field(group.variables[member][k])
            .set(state.key.data(), field(group.variables[order[member]][k]).get(before.key.data()));
      for (std::size_t k = 0; k < group.clocks[member].size(); ++k) {
        state.origins.erase(group.clocks[member][k]);
        if (const auto held = before.origins.find(group.clocks[order[member]][k]);
            held != before.origins.end())
          state.origins[group.clocks[member][k]] = held->second;
      }
    }
  }

  /// What a node knows of a member.
  std::vector<int> code_of(const LumpedParts& group, std::size_t member, const Arrival& state) const {
    std::vector<int> code;
    for (const int variable : group.variables[member]) code.push_back(field(variable).get(state.key.data()));
    for (const int clock : group.clocks[member]) code.push_back(state.origins.contains(clock) ? 1 : 0);
    return code;
  }

  /// Whether two members are in one state, and have no ages that could differ.
  bool are_same(const LumpedParts& group, std::size_t a, std::size_t b, const Arrival& state) const {
    const auto is_held = [&](int clock) { return state.origins.contains(clock); };
    return std::ranges::none_of(group.clocks[a], is_held) &&
           code_of(group, a, state) == code_of(group, b, state);
  }

  /// Among members in one state, those whose clocks start come first, so that fewer frames are needed.
  void sort(Arrival& state) const {
    for (const LumpedParts& group : groups_) {
      std::vector<std::pair<std::vector<int>, std::vector<Origin>>> codes;
      for (std::size_t member = 0; member < group.variables.size(); ++member) {
        codes.emplace_back(code_of(group, member, state), std::vector<Origin>());
        for (const int clock : group.clocks[member]) {
          if (state.origins.contains(clock)) codes.back().second.push_back(state.origins.at(clock));
        }
      }
      std::vector<std::size_t> order(codes.size());
      std::iota(order.begin(), order.end(), 0);
      std::ranges::sort(
          order, {}, [&](std::size_t member) -> const auto& { return codes[member]; });
      permute(group, order, state);
    }
  }

 private:
  const BitField& field(int variable) const {
    return graph_
        .fields[std::ranges::lower_bound(graph_.slice.variables, variable) - graph_.slice.variables.begin()];
  }

  const std::vector<LumpedParts>& groups_;
  const StateGraph& graph_;
};

class ClockExplorer final : private GraphBuilder {
 public:
  ClockExplorer(const Instance& instance, const Exploration& exploration,
                const std::vector<LumpedParts>& lumped, const Control& control)
      : GraphBuilder(instance, exploration, control),
        compiled_(instance.compiled()),
        lumped_(lumped),
        shuffler_(lumped, graph_),
        raw_(graph_.states.words()),
        vanishing_(*this, raw_) {}

  std::optional<ClockGraph> run() {
    ClockGraph result{.is_lumped = !lumped_.empty()};
    bool is_sound = true;
    result.graph = std::make_shared<const StateGraph>(build([&] {
      result.initial = follow(generator_.initial_arcs(), {}).edges;
      graph_.initial = entries_of(result.initial);
      for (NodeId node = 0; is_sound && node < graph_.size(); ++node) is_sound = add_node(node, result);
    }));
    if (!is_sound) return std::nullopt;
    mark_live_clocks(result);
    return result;
  }

 private:
  struct Way {
    std::vector<Edge> edges;
    std::vector<double> earned;
    StateGraph::Clock clock;
  };
  /// By the place of the clock that fires, and -1 for the rates.
  using Ways = std::map<int, Way>;

  static std::vector<Entry> entries_of(const std::vector<Edge>& edges) {
    std::vector<Entry> entries;
    for (const Edge& edge : edges) entries.push_back({edge.target, edge.weight});
    merge_entries(entries);
    return entries;
  }

  std::size_t state_count() const override { return graph_.size() + vanishing_.size() / 4; }

  void write_holdings(Arrival& state) {
    for (const LumpedParts& group : lumped_) {
      for (const std::vector<int>& clocks : group.clocks) {
        for (const int clock : clocks) generator_.set_holding(state.key.data(), clock, false);
      }
    }
    for (const auto& [clock, origin] : state.origins) generator_.set_holding(state.key.data(), clock, true);
  }

  /// A state as it stands, whose clocks come from those of `source`.
  Arrival arrival_at(const std::uint64_t* key, const std::map<int, Origin>& source) {
    Arrival state{{key, key + raw_.words()}};
    generator_.load(key);
    for (const auto& [transition, law, is_fresh, is_enabled] : generator_.holdings())
      state.origins[transition] = is_fresh ? Origin{.law = law} : source.at(transition);
    return state;
  }

  Way follow(const Arcs& arcs, const std::map<int, Origin>& source) {
    const VanishingStates::Row& row = vanishing_.resolve(arcs);
    std::map<std::pair<NodeId, std::vector<Origin>>, double> weights;
    for (const auto& [raw, weight] : row.tangible) {
      Arrival state = arrival_at(raw_.key(raw), source);
      shuffler_.sort(state);
      write_holdings(state);
      std::vector<int> by_rank;
      for (const auto& [clock, origin] : state.origins) by_rank.push_back(clock);
      std::ranges::sort(by_rank, {}, [&](int clock) { return compiled_.rank[clock]; });
      std::vector<Origin> origins;
      for (const int clock : by_rank) origins.push_back(state.origins.at(clock));
      weights[{graph_.states.number(state.key.data()), std::move(origins)}] += weight;
    }
    count_work(row.tangible.size());
    Way way{.earned = row.earned};
    for (const auto& [end, weight] : weights) way.edges.push_back({end.first, end.second, weight});
    return way;
  }

  /// Which of a run of members that are the same fires for them all.
  enum class Deputy : std::uint8_t { First, Last };

  /// By transition.
  std::vector<double> weights_in(const Arrival& state, Deputy deputy) const {
    std::vector<double> weights(compiled_.transition_count(), 1);
    for (const LumpedParts& group : lumped_) {
      const std::size_t count = group.variables.size();
      for (std::size_t turn = 1, chosen = deputy == Deputy::First ? 0 : count - 1; turn < count; ++turn) {
        const std::size_t member = deputy == Deputy::First ? turn : count - 1 - turn;
        if (!shuffler_.are_same(group, chosen, member, state)) chosen = member;
        if (chosen == member) continue;
        for (const int transition : group.transitions[member]) weights[transition] = 0;
        for (const int transition : group.transitions[chosen]) ++weights[transition];
      }
    }
    return weights;
  }

  Ways ways_from(const Arrival& state, bool stops, Deputy deputy = Deputy::First) {
    Arcs at_rates = generator_.new_arcs();
    std::vector<NextStateGenerator::ClockArcs> clocks;
    generator_.load(state.key.data());
    if (stops) {
      generator_.punctual_arcs(clocks);
    } else {
      generator_.timed_arcs(at_rates, clocks, weights_in(state, deputy).data());
    }
    Ways ways{{-1, follow(at_rates, state.origins)}};
    for (const auto& [clock, arcs] : clocks) {
      if (!state.origins.contains(clock.transition))
        throw NotApplicable(compiled_.cite(clock.transition) +
                            " depends on time, and is solved only beside exponential transitions");
      Way& way = ways[state.origins.at(clock.transition).place] = follow(arcs, state.origins);
      way.clock = clock;
    }
    return ways;
  }

  static bool end_alike(const Ways& a, const Ways& b) {
    const auto is_near = [](double x, double y) { return std::fabs(x - y) <= 64 * epsilon * std::fabs(x); };
    const auto is_same_edge = [&](const Edge& x, const Edge& y) {
      return x.target == y.target && x.origins == y.origins && is_near(x.weight, y.weight);
    };
    return std::ranges::equal(a, b, [&](const auto& x, const auto& y) {
      return x.first == y.first && std::ranges::equal(x.second.edges, y.second.edges, is_same_edge) &&
             std::ranges::equal(x.second.earned, y.second.earned, is_near);
    });
  }

  /// Members that compete in no time win by their numbers. So each is put first in turn, in both directions.
  bool is_order_free(const Arrival& state, bool stops, const Ways& ways) {
    if (lumped_.empty() || generator_.immediates().empty()) return true;
    if (!end_alike(ways, ways_from(state, stops, Deputy::Last))) return false;
    for (const LumpedParts& group : lumped_) {
      std::vector<std::size_t> order(group.variables.size());
      std::iota(order.begin(), order.end(), 0);
      for (std::size_t turn = 1; turn < 2 * order.size(); ++turn) {
        std::ranges::rotate(order, order.begin() + 1);
        if (turn == order.size()) std::ranges::reverse(order);
        if (shuffler_.are_same(group, order.front(), order.back(), state)) continue;
        Arrival shuffled = state;
        shuffler_.permute(group, order, shuffled);
        write_holdings(shuffled);
        if (!end_alike(ways, ways_from(shuffled, stops)) ||
            !end_alike(ways, ways_from(shuffled, stops, Deputy::Last)))
          return false;
      }
    }
    return true;
  }

  void find_twins(const Arrival& state, ClockGraph::Node& node) const {
    int number = 0;
    for (const LumpedParts& group : lumped_) {
      std::map<std::vector<int>, std::vector<std::vector<int>>> by_code;
      for (std::size_t member = 0; member < group.clocks.size(); ++member, ++number) {
        std::vector<int> places;
        for (const int clock : group.clocks[member]) {
          if (state.origins.contains(clock)) places.push_back(state.origins.at(clock).place);
        }
        for (const int place : places) node.held[place].member = number;
        if (!places.empty()) by_code[shuffler_.code_of(group, member, state)].push_back(places);
      }
      for (auto& [code, alike] : by_code) {
        if (alike.size() > 1) node.twins.push_back(std::move(alike));
      }
    }
  }

  bool add_node(NodeId id, ClockGraph& result) {
    ClockGraph::Node& node = result.nodes.emplace_back();
    Arrival state{{graph_.states.key(id), graph_.states.key(id) + raw_.words()}};
    generator_.load(state.key.data());
    std::vector<Origin> unchanged;
    for (const NextStateGenerator::Holding& holding : generator_.holdings()) {
      unchanged.push_back(state.origins[holding.transition] = {static_cast<int>(node.held.size())});
      node.held.push_back({holding.transition, holding.is_enabled});
    }
    const bool stops = exploration_.stops && exploration_.stops(generator_.executor());
    Ways ways = ways_from(state, stops);
    if (!is_order_free(state, stops, ways)) return false;
    find_twins(state, node);
    graph_.stopped.push_back(stops);
    graph_.aged.push_back(-1);
    for (auto& [place, way] : ways) {
      if (place < 0) {
        add_rates(entries_of(way.edges), way.earned);
        node.rates = std::move(way.edges);
        std::erase_if(node.rates,
                      [&](const Edge& edge) { return edge.target == id && edge.origins == unchanged; });
        continue;
      }
      ClockGraph::Held& held = node.held[place];
      held.speed = way.clock.speed;
      held.clock = static_cast<std::uint32_t>(graph_.clocks.size());
      add_clock(way.clock, entries_of(way.edges), way.earned);
      held.edges = std::move(way.edges);
    }
    end_node();
    return true;
  }

  static void mark_live_clocks(ClockGraph& result) {
    for (bool has_grown = true; has_grown;) {
      has_grown = false;
      for (auto node = result.nodes.rbegin(); node != result.nodes.rend(); ++node) {
        const auto mark = [&](int place) { has_grown |= !std::exchange(node->held[place].is_live, true); };
        const auto pull = [&](const std::vector<Edge>& edges) {
          for (const Edge& edge : edges) {
            for (std::size_t place = 0; place < edge.origins.size(); ++place) {
              if (edge.origins[place].place >= 0 && result.nodes[edge.target].held[place].is_live)
                mark(edge.origins[place].place);
            }
          }
        };
        pull(node->rates);
        for (int place = 0; place < std::ssize(node->held); ++place) {
          if (node->held[place].speed > 0) mark(place);
          pull(node->held[place].edges);
        }
      }
    }
  }

  const CompiledModel& compiled_;
  const std::vector<LumpedParts>& lumped_;
  Shuffler shuffler_;
  /// Tangible states as steps leave them, which still tell the clocks that start from the others.
  StateTable raw_;
  VanishingStates vanishing_;
};

}  // namespace

std::optional<ClockGraph> explore_clocks(const Instance& instance, const Exploration& exploration,
                                         const std::vector<LumpedParts>& lumped, const Control& control) {
  REL_ASSERT(exploration.clocks == Exploration::Clocks::Followed && exploration.calendar.empty());
  return ClockExplorer(instance, exploration, lumped, control).run();
}

}  // namespace rel
