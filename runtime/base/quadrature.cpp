#include "base/quadrature.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <boost/math/quadrature/gauss_kronrod.hpp>
#include <vector>

namespace rel {
namespace {

/// The rule of a Jacobi matrix for a range of length 1 about 0, moved and stretched.
std::vector<QuadratureNode> golub_welsch(const Eigen::VectorXd& diagonal, const Eigen::VectorXd& coupling,
                                         double middle, double length) {
  Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver;
  solver.computeFromTridiagonal(diagonal, coupling);
  if (solver.info() != Eigen::Success)
    throw std::logic_error("the nodes of a quadrature rule were not found");
  std::vector<QuadratureNode> nodes(diagonal.size());
  for (int i = 0; i < diagonal.size(); ++i)
    nodes[i] = {middle + length * solver.eigenvalues()[i], length * std::pow(solver.eigenvectors()(0, i), 2),
                0};
  return nodes;
}

std::vector<std::vector<QuadratureNode>> legendre_rules(bool ends_at_one) {
  std::vector<std::vector<QuadratureNode>> rules;
  for (int points = 1; points <= most_rule_points; ++points) {
    Eigen::VectorXd diagonal = Eigen::VectorXd::Zero(points);
    Eigen::VectorXd coupling(points - 1);
    for (int k = 1; k < points; ++k) coupling[k - 1] = k / 2.0 / std::sqrt(4 * k * k - 1);
    if (ends_at_one) diagonal[points - 1] = points / 2.0 / (2 * points - 1);
    rules.push_back(golub_welsch(diagonal, coupling, 0.5, 1));
  }
  return rules;
}

}  // namespace

std::span<const QuadratureNode> kronrod_rule() {
  static const std::vector<QuadratureNode> rule = [] {
    using Kronrod = boost::math::quadrature::gauss_kronrod<double, 21>;
    using Gauss = boost::math::quadrature::gauss<double, 10>;
    std::vector<QuadratureNode> nodes;
    for (std::size_t i = 0; i < Kronrod::abscissa().size(); ++i) {
      const double coarse = i % 2 == 1 ? Gauss::weights()[i / 2] / 2 : 0;
      nodes.push_back({(1 + Kronrod::abscissa()[i]) / 2, Kronrod::weights()[i] / 2, coarse});
      if (i > 0) nodes.push_back({(1 - Kronrod::abscissa()[i]) / 2, Kronrod::weights()[i] / 2, coarse});
    }
    std::sort(nodes.begin(), nodes.end(), [](const auto& a, const auto& b) { return a.at < b.at; });
    return nodes;
  }();
  return rule;
}

std::span<const QuadratureNode> gauss_rule() {
  static const std::vector<QuadratureNode> rule = [] {
    std::vector<QuadratureNode> nodes;
    for (const QuadratureNode& node : kronrod_rule()) {
      if (node.coarse_weight > 0) nodes.push_back({node.at, node.coarse_weight, 0});
    }
    return nodes;
  }();
  return rule;
}

std::span<const QuadratureNode> gauss_rule(int points) {
  static const auto rules = legendre_rules(false);
  return rules.at(points - 1);
}

std::span<const QuadratureNode> radau_rule(int points) {
  static const auto rules = legendre_rules(true);
  return rules.at(points - 1);
}

// The orthogonal polynomials are the discrete Chebyshev ones.
std::vector<QuadratureNode> rule_for_sum(double count) {
  constexpr int points = 10;
  Eigen::VectorXd coupling(points - 1);
  for (int k = 1; k < points; ++k)
    coupling[k - 1] = k / 2.0 * std::sqrt((1 - k / count * k / count) / (4 * k * k - 1));
  return golub_welsch(Eigen::VectorXd::Zero(points), coupling, (count - 1) / 2, count);
}

}  // namespace rel
