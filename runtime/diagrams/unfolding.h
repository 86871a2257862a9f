#pragma once

#include <map>
#include <numeric>

#include "base/numbers.h"
#include "diagrams/frontier.h"
#include "statespace/state_table.h"

namespace rel::diagrams {

/// Gives each node of a graph a slot of the frontier, from the first step that touches it to the last.
struct Frontier {
  /// Takes the nodes that each step touches.
  Frontier(int nodes, const std::vector<std::vector<int>>& touched)
      : slots(nodes, -1), entering(touched.size()), leaving(touched.size()) {
    std::vector<std::size_t> last(nodes);
    for (std::size_t step = 0; step < touched.size(); ++step) {
      for (const int node : touched[step]) last[node] = step;
    }
    std::vector<bool> is_taken;
    for (std::size_t step = 0; step < touched.size(); ++step) {
      for (const int node : touched[step]) {
        if (slots[node] >= 0) continue;
        slots[node] = static_cast<int>(std::find(is_taken.begin(), is_taken.end(), false) - is_taken.begin());
        is_taken.resize(std::max<std::size_t>(is_taken.size(), slots[node] + 1));
        is_taken[slots[node]] = true;
        entering[step].push_back(node);
      }
      for (const int node : touched[step]) {
        if (last[node] != step || !is_taken[slots[node]]) continue;
        is_taken[slots[node]] = false;
        leaving[step].push_back(node);
      }
    }
    width = static_cast<int>(is_taken.size());
  }

  std::vector<int> slots;
  /// By step.
  std::vector<std::vector<int>> entering;
  std::vector<std::vector<int>> leaving;
  int width;
};

/// Explores a rule layer by layer. The rule has `words()`, the size of a state, which starts as zeros;
/// `cases(step)`; and `advance(step, case, state)`, which changes the state or gives the value that it ends
/// in.
template <class Rule>
class Unfolding {
 public:
  Unfolding(Rule& rule, std::size_t steps, const Budget& budget, const Beam* beam)
      : rule_(rule), budget_(budget), beam_(beam), states_(rule.words()), state_(rule.words()) {
    states_.add(state_.data());
    for (std::size_t step = 0; step < steps; ++step) {
      add_layer(step);
      if (beam) narrow(step);
      // Most of the layers ahead will be as wide, so there is no need to wait until the budget is spent.
      if (edges_ / 2 + states_.size() * std::min((steps - step) / 2, step) > budget.nodes)
        throw TooLarge(false);
    }
  }

  Automaton automaton;

 private:
  std::uint32_t end_at(double value) {
    const auto [end, is_new] = ends_.try_emplace(std::bit_cast<std::uint64_t>(value), ends_.size());
    if (is_new) automaton.ends.push_back(value);
    return static_cast<std::uint32_t>(2 * end->second + 1);
  }

  void add_layer(std::size_t step) {
    constexpr std::size_t between_checks = 1024;
    Automaton::Layer& layer = automaton.layers.emplace_back(Automaton::Layer{rule_.cases(step)});
    layer.next.reserve(states_.size() * layer.cases);
    StateTable found(state_.size());
    for (std::size_t from = 0; from < states_.size(); ++from) {
      if (from % between_checks == 0) budget_.control.check();
      for (std::size_t which = 0; which < layer.cases; ++which) {
        std::copy_n(states_.key(from), state_.size(), state_.begin());
        const std::optional<double> end = rule_.advance(step, which, state_.data());
        layer.next.push_back(end ? end_at(*end) : 2 * found.number(state_.data()));
      }
      // In words, against what a node may take; and the work, since wide states are slow.
      work_ += layer.cases * state_.size();
      if (edges_ + layer.next.size() > 2 * budget_.nodes || found.size() * state_.size() > budget_.nodes ||
          work_ > 32 * budget_.nodes)
        throw TooLarge(false);
    }
    edges_ += layer.next.size();
    states_ = std::move(found);
  }

  void narrow(std::size_t step) {
    std::vector<std::uint32_t>& next = automaton.layers[step].next;
    std::vector<double> reached(states_.size());
    for (std::size_t edge = 0; edge < next.size(); ++edge) {
      if (next[edge] % 2 == 0) reached[next[edge] / 2] += chances_[edge / 2] * beam_->chances[step][edge % 2];
    }
    std::vector<std::uint32_t> kept(reached.size());
    std::iota(kept.begin(), kept.end(), 0);
    if (kept.size() > beam_->width) {
      std::ranges::nth_element(kept, kept.begin() + static_cast<std::ptrdiff_t>(beam_->width), std::greater(),
                               [&](std::uint32_t state) { return reached[state]; });
      kept.resize(beam_->width);
    }
    std::vector<std::uint32_t> moved(reached.size(), end_at(Beam::unknown));
    StateTable narrowed(state_.size());
    chances_.clear();
    for (const std::uint32_t state : kept) {
      moved[state] = 2 * narrowed.add(states_.key(state));
      chances_.push_back(reached[state]);
    }
    for (std::uint32_t& target : next) target = target % 2 == 0 ? moved[target / 2] : target;
    states_ = std::move(narrowed);
  }

  Rule& rule_;
  const Budget& budget_;
  const Beam* beam_;
  StateTable states_;
  std::vector<std::uint64_t> state_;
  std::vector<double> chances_{1};
  std::map<std::uint64_t, std::size_t> ends_;
  std::size_t edges_ = 0;
  std::size_t work_ = 0;
};

}  // namespace rel::diagrams
