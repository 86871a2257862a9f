#pragma once

// Passes over one module's diagram. Its paths are disjoint, so a chance is a sum of products with no
// subtraction, and a tiny one keeps its digits. A skipped level counts as 1. With `Possible` for a number,
// the same passes tell what can happen at all, which no underflow can hide.

#include "diagrams/layers.h"

namespace rel::diagrams {

struct Possible {
  Possible() = default;
  explicit Possible(double weight) : can(weight != 0) {}
  Possible& operator+=(Possible other) { return *this = Possible(can || other.can); }
  Possible operator*(Possible other) const { return Possible(can && other.can); }

  bool can = false;
};

/// By variable and macrostate.
template <class T>
using Weights = std::vector<const std::vector<T>*>;

/// The chance of passing through each node.
template <class T>
std::vector<T> pass_down(const Layers& layers, const Weights<T>& weights) {
  std::vector<T> reached(layers.size());
  reached[0] = T(1);
  const std::uint32_t* child = layers.edges.data();
  for (const Layers::Level& level : layers.levels) {
    for (std::uint32_t node = level.first_node; node < level.end_node; ++node) {
      for (const T weight : *weights[level.variable]) reached[*child++] += reached[node] * weight;
    }
  }
  return reached;
}

/// The mean beyond each node, of a value at each end.
template <class T>
std::vector<T> pass_up(const Layers& layers, const Weights<T>& weights, const std::vector<T>& at_ends) {
  std::vector<T> beyond(layers.size());
  std::ranges::copy(at_ends, beyond.begin() + layers.first_end());
  for (auto level = layers.levels.rbegin(); level != layers.levels.rend(); ++level) {
    const std::uint32_t* child = layers.children(*level, level->first_node);
    for (std::uint32_t node = level->first_node; node < level->end_node; ++node) {
      for (const T weight : *weights[level->variable]) beyond[node] += weight * beyond[*child++];
    }
  }
  return beyond;
}

template <class T>
std::vector<T> chances_of_ends(const Layers& layers, const Weights<T>& weights) {
  // On the way up a sum has few terms, however large the diagram, and so rounds less.
  if (layers.values.size() == 2)
    return {pass_up(layers, weights, {T(1), T(0)})[0], pass_up(layers, weights, {T(0), T(1)})[0]};
  const std::vector<T> reached = pass_down(layers, weights);
  return {reached.begin() + layers.first_end(), reached.end()};
}

/// Sets, for the variable of each level, the mean given each of its macrostates. Gives the mean.
template <class T>
T condition_on_levels(const Layers& layers, const Weights<T>& weights, const std::vector<T>& at_ends,
                      std::vector<std::vector<T>>& means) {
  const std::vector<T> reached = pass_down(layers, weights);
  const std::vector<T> beyond = pass_up(layers, weights, at_ends);
  const std::size_t count = layers.levels.size();
  // What the edges that skip each level carry, as a segment tree, since a running sum would have to subtract.
  std::vector<T> skipping(2 * count);
  for (std::size_t index = 0; index < count; ++index) {
    const Layers::Level& level = layers.levels[index];
    const std::uint32_t next_end = index + 1 < count ? layers.levels[index + 1].end_node : ~std::uint32_t{0};
    std::vector<T>& own = means[level.variable];
    own.assign(level.arity, T(0));
    const std::uint32_t* child = layers.children(level, level.first_node);
    for (std::uint32_t node = level.first_node; node < level.end_node; ++node) {
      for (std::size_t macrostate = 0; macrostate < level.arity; ++macrostate, ++child) {
        const T through = reached[node] * beyond[*child];
        own[macrostate] += through;
        if (*child < next_end) continue;
        const T carried = through * (*weights[level.variable])[macrostate];
        for (std::size_t low = count + index + 1, high = count + layers.level_of(*child); low < high;
             low /= 2, high /= 2) {
          if (low % 2 == 1) skipping[low++] += carried;
          if (high % 2 == 1) skipping[--high] += carried;
        }
      }
    }
  }
  for (std::size_t place = 2; place < skipping.size(); ++place) skipping[place] += skipping[place / 2];
  for (std::size_t index = 0; index < count; ++index) {
    for (T& mean : means[layers.levels[index].variable]) mean += skipping[count + index];
  }
  return beyond[0];
}

}  // namespace rel::diagrams
