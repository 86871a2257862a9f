#pragma once

#include <span>

namespace rel {

/// A node of a rule on [0, 1]. `coarse_weight` is its weight in the Gauss rule that a Kronrod rule extends.
struct QuadratureNode {
  double at;
  double weight;
  double coarse_weight;
};

/// Ten points, ascending.
std::span<const QuadratureNode> gauss_rule();
/// Twenty-one points, ascending.
std::span<const QuadratureNode> kronrod_rule();

}  // namespace rel
