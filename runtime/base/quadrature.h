#pragma once

// Fixed rules for integrals and sums. The Gauss-Kronrod pair shares its ten Gauss points, so one set of
// values gives both an integral and, from the difference of the two rules, an estimate of its error. Every
// weight is positive, so a positive integrand loses no digits. The rule for sums is Gauss's for equal weights
// on whole numbers. It and the rules of any order come from the eigenvalues of Jacobi matrices
// (Golub-Welsch). Source for the pair: GNU Scientific Library manual, "Integrands without weight functions",
// http://www.gnu.org/software/gsl/manual/html_node/Integrands-without-weight-functions.html

#include <span>
#include <vector>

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

inline constexpr int most_rule_points = 16;
/// Gauss-Legendre, with up to so many points, ascending.
std::span<const QuadratureNode> gauss_rule(int points);
/// Gauss-Radau, whose last point is 1.
std::span<const QuadratureNode> radau_rule(int points);

/// Ten points between 0 and `count - 1`, with weights, that give the sum of a smooth function over those
/// whole numbers.
std::vector<QuadratureNode> rule_for_sum(double count);

}  // namespace rel
