// Random fault trees and networks, written as models, against the enumeration of all their states.

#include <fmt/format.h>

#include <bit>
#include <numeric>
#include <random>

#include "support/models.h"

namespace rel::test {
namespace {

/// A bit for each part that has failed.
using Failed = unsigned;

/// Repairable parts `e0`, `e1`, ... and a condition `up` on them.
class RandomStructure {
 public:
  explicit RandomStructure(unsigned seed) : random_(seed) {}

  int below(std::size_t count) { return static_cast<int>(random_() % count); }
  int add_part() {
    rates_.push_back(std::pow(0.5, below(12)) * (1 + below(1000) / 1000.0));
    lines.push_back(fmt::format("part e{} = Repairable(exponential(rate: {}), exponential(rate: 1))",
                                rates_.size() - 1, rates_.back()));
    return static_cast<int>(rates_.size()) - 1;
  }
  template <class T>
  std::vector<T> shuffled(std::vector<T> items) {
    std::ranges::shuffle(items, random_);
    return items;
  }
  std::string text() { return fmt::format("import std.repairable\n{}\n", fmt::join(shuffled(lines), "\n")); }

  double mean(const std::function<double(Failed)>& value) const {
    double sum = 0;
    for (Failed failed = 0; failed < Failed{1} << rates_.size(); ++failed)
      sum += value(failed) * together(failed) * together(~failed, false);
    return sum;
  }

  void check(const std::string& model, const std::function<bool(Failed)>& works) const {
    INFO(model);
    std::vector<bool> up;
    for (Failed failed = 0; failed < Failed{1} << rates_.size(); ++failed) up.push_back(works(failed));
    const double down = mean([&](Failed failed) { return !up[failed]; });
    check_numerical(model, "steady(not up)", down);
    check_cut_sets(model, up);
    if (down == 0 || mean([&](Failed failed) { return up[failed]; }) == 0) return;
    const StudyTable table = table_of(ask(model, "importance(up)"));
    for (std::size_t row = 0; row < table.rows(); ++row) {
      const Failed bit = Failed{1} << std::stoi(table.names[row].substr(1));
      const double if_failed = mean([&](Failed failed) { return !up[failed | bit]; });
      CHECK(table.at(row, 0).value ==
            Approx(mean([&](Failed failed) { return up[failed] != up[failed ^ bit]; })).epsilon(1e-9));
      CHECK(table.at(row, 2).value == Approx(if_failed / down).epsilon(1e-9));
    }
    check_numerical(model, "failure_frequency(up)", mean([&](Failed failed) {
                      double rate = 0;
                      for (std::size_t i = 0; i < rates_.size(); ++i) {
                        if (up[failed] && !up[failed ^ Failed{1} << i])
                          rate += (failed >> i & 1) != 0 ? 1 : rates_[i];
                      }
                      return rate;
                    }));
  }

  std::vector<std::string> lines;

 private:
  /// The chance that these parts have all failed, or all work.
  double together(Failed parts, bool have_failed = true) const {
    double chance = 1;
    for (std::size_t i = 0; i < rates_.size(); ++i)
      chance *= (parts >> i & 1) != 0 ? (have_failed ? rates_[i] : 1) / (1 + rates_[i]) : 1;
    return chance;
  }

  void check_cut_sets(const std::string& model, const std::vector<bool>& up) const {
    std::vector<Failed> least;
    for (Failed failed = 0; failed < up.size(); ++failed) {
      if (!up[failed] && std::ranges::none_of(least, [&](Failed set) { return (set & failed) == set; }))
        least.push_back(failed);
    }
    std::ranges::sort(least, std::greater(), [&](Failed set) { return together(set); });
    for (const int order : {20, 2}) {
      std::erase_if(least, [&](Failed set) { return std::popcount(set) > order; });
      const Result result = ask(model, fmt::format("cutsets(up, order: {}, top: 6)", order));
      CHECK(result.estimate.value == static_cast<double>(least.size()));
      const StudyTable table = table_of(result);
      REQUIRE(table.rows() == std::min<std::size_t>(least.size(), 6));
      for (std::size_t row = 0; row < table.rows(); ++row) {
        std::vector<std::string> names;
        for (std::size_t i = 0; i < rates_.size(); ++i) {
          if ((least[row] >> i & 1) != 0) names.push_back(fmt::format("e{}", i));
        }
        CHECK(table.names[row] == (names.empty() ? "(none)" : fmt::format("{}", fmt::join(names, ", "))));
        CHECK(table.at(row, 0).value == static_cast<double>(names.size()));
        CHECK(table.at(row, 1).value == Approx(together(least[row])).epsilon(1e-9));
      }
    }
  }

  std::mt19937 random_;
  std::vector<double> rates_;
};

struct RandomLink {
  int from;
  int to;
  bool is_directed;
  int part;
  int capacity;
};

/// The least of all cuts. A node's own capacity is a link from itself to its twin, by which all else leaves.
double least_cut(const std::vector<RandomLink>& links, int nodes, int source, int target, Failed failed) {
  std::vector<int> twins(nodes);
  std::iota(twins.begin(), twins.end(), 0);
  for (const RandomLink& link : links) {
    if (link.from == link.to) twins[link.from] = nodes++;
  }
  double least = infinity;
  for (unsigned side = 0; side < 1U << nodes; ++side) {
    if ((side >> source & 1) == 0 || (side >> twins[target] & 1) != 0) continue;
    const auto is_cut = [&](int from, int to) { return (side >> from & 1) > (side >> to & 1); };
    double cut = 0;
    for (const auto& [from, to, is_directed, part, capacity] : links) {
      const bool crosses = from == to ? is_cut(from, twins[from])
                                      : is_cut(twins[from], to) || (!is_directed && is_cut(twins[to], from));
      cut += crosses && (failed >> part & 1) == 0 ? capacity : 0;
    }
    least = std::min(least, cut);
  }
  return least;
}

bool reaches(const std::vector<RandomLink>& links, int source, int target, Failed failed) {
  unsigned dead = 0;
  for (const RandomLink& link : links)
    dead |= link.from == link.to ? (failed >> link.part & 1) << link.from : 0;
  unsigned reached = 1U << source & ~dead;
  for (std::size_t round = 0; round < links.size(); ++round) {
    for (const auto& [from, to, is_directed, part, capacity] : links) {
      if ((failed >> part & 1) == 0)
        reached |= ((reached >> from & 1) << to | (is_directed ? 0 : (reached >> to & 1) << from)) & ~dead;
    }
  }
  return (reached >> target & 1) != 0;
}

}  // namespace

TEST_CASE("random fault trees agree with enumeration, in any order of their gates and events",
          "[crosschecks][random]") {
  for (const unsigned seed : seeds(12)) {
    INFO("seed " << seed);
    RandomStructure tree(seed);
    const int events = 5 + tree.below(6);
    for (int i = 0; i < events; ++i)
      tree.lines.push_back(fmt::format("let g{0} = not e{0}.up", tree.add_part()));
    // Each gate occurs if a number of its inputs do that lies in a range.
    struct Gate {
      std::vector<int> inputs;
      int least;
      int most;
    };
    std::vector<Gate> gates(6 + tree.below(12));
    for (int index = 0; index < std::ssize(gates); ++index) {
      Gate& gate = gates[index];
      gate.inputs = {events + index - 1};
      for (int more = 1 + tree.below(3); more > 0; --more) gate.inputs.push_back(tree.below(events + index));
      const auto size = static_cast<int>(gate.inputs.size());
      gate.least = 1 + tree.below(size);
      gate.most = seed % 3 == 0 && tree.below(3) == 0 ? gate.least-- - tree.below(2) : size;
    }
    const std::vector<std::string> common = tree.lines;
    for (int round = 0; round < 2; ++round) {
      tree.lines = common;
      for (int index = 0; index < std::ssize(gates); ++index) {
        const auto& [inputs, least, most] = gates[index];
        const std::string list = fmt::format("(g{})", fmt::join(tree.shuffled(inputs), ", g"));
        std::string formula = fmt::format("count{0} >= {1} and not (count{0} > {2})", list, least, most);
        if (most == std::ssize(inputs) && (least == 1 || least == most))
          formula = (least == 1 ? "any" : "all") + list;
        tree.lines.push_back(fmt::format("let g{} = {}", events + index, formula));
      }
      tree.lines.push_back(fmt::format("let up = not g{}", events + gates.size() - 1));
      tree.check(tree.text(), [&](Failed failed) {
        std::vector<bool> occurs;
        for (int i = 0; i < events; ++i) occurs.push_back((failed >> i & 1) != 0);
        for (const Gate& gate : gates) {
          const auto count = std::ranges::count_if(gate.inputs, [&](int input) { return occurs[input]; });
          occurs.push_back(count >= gate.least && count <= gate.most);
        }
        return !occurs.back();
      });
    }
  }
}

TEST_CASE("random networks agree with enumeration, in any order of their elements", "[crosschecks][random]") {
  Coverage coverage;
  for (const unsigned seed : seeds(10)) {
    INFO("seed " << seed);
    RandomStructure network(seed);
    const int nodes = 3 + network.below(3);
    std::vector<RandomLink> links;
    int parts = 0;
    const auto add = [&](int from, int to) {
      // Some elements fail together.
      const int part =
          parts > 0 && network.below(6) == 0 ? network.below(parts) : (++parts, network.add_part());
      links.push_back({from, to, seed % 2 == 0 && network.below(3) == 0, part, 1 + network.below(9)});
    };
    for (int i = 0; i < 7; ++i) {
      const int from = i % nodes;
      add(from, (from + 1 + network.below(nodes - 1)) % nodes);
    }
    for (int node = 0; node < 2; ++node) {
      if (network.below(2) == 0) add(node, node);
    }
    const int source = network.below(nodes);
    const int target = (source + 1 + network.below(nodes - 1)) % nodes;
    const auto model = [&](const std::string& up) {
      std::vector<std::string> elements;
      for (const auto& [from, to, is_directed, part, capacity] : network.shuffled(links)) {
        const std::string opening = from == to
                                        ? fmt::format("node({}", from)
                                        : fmt::format("{}({}, {}", is_directed ? "arc" : "link", from, to);
        elements.push_back(fmt::format("{}, if e{}.up then {} else 0)", opening, part, capacity));
      }
      return fmt::format("{}let net = [{}]\nlet up = {}\n", network.text(), fmt::join(elements, ", "), up);
    };
    const std::string flows = fmt::format("flow(net, {}, {})", source, target);
    network.check(model(fmt::format("connected(net, {}, {})", source, target)),
                  [&](Failed failed) { return reaches(links, source, target, failed); });
    const auto joins_all = [&](Failed failed) {
      for (int node = 1; node < nodes; ++node) {
        if (!reaches(links, 0, node, failed) || !reaches(links, node, 0, failed)) return false;
      }
      return true;
    };
    network.check(model("connected(net)"), joins_all);
    const double flow =
        network.mean([&](Failed failed) { return least_cut(links, nodes, source, target, failed); });
    check_numerical(model("true"), "steady(" + flows + ")", flow);
    network.check(model(flows + " >= 4"),
                  [&](Failed failed) { return least_cut(links, nodes, source, target, failed) >= 4; });
    // By then the parts have long settled.
    Options histories = simulation(0.02, seed);
    histories.runs = 2000;
    coverage.add(ask(model("true"), "at(" + flows + ", 20)", histories).estimate, flow);
    coverage.add(ask(model("connected(net)"), "at(up, 20)", histories).estimate, network.mean(joins_all));
  }
  coverage.check();
}

}  // namespace rel::test
