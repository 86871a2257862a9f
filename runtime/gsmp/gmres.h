#pragma once

// GMRES (Saad and Schultz), for real or complex vectors: Arnoldi's process by modified Gram-Schmidt, and
// Givens rotations. The kernels here have negative weights and eigenvalues all round the origin, on which
// short recurrences such as BiCGSTAB break down. Eigen's GMRES needs a matrix type and holds its whole basis
// from the start.

#include <Eigen/Dense>
#include <vector>

namespace rel::gsmp {

/// Takes the part along a unit vector out of another, and gives its size.
inline double remove_share(const Eigen::VectorXd& unit, Eigen::VectorXd& from) {
  const double share = unit.dot(from);
  from -= share * unit;
  return share;
}

/// Written in pairs of reals, since Eigen's complex product is several times slower.
inline std::complex<double> remove_share(const Eigen::VectorXcd& unit, Eigen::VectorXcd& from) {
  using Pair = Eigen::Array2d;
  const Eigen::Map<const Eigen::Array2Xd> along(reinterpret_cast<const double*>(unit.data()), 2, unit.size());
  Eigen::Map<Eigen::Array2Xd> rest(reinterpret_cast<double*>(from.data()), 2, from.size());
  Pair straight = Pair::Zero();
  Pair crossed = Pair::Zero();
  for (Eigen::Index i = 0; i < unit.size(); ++i) {
    straight += along.col(i) * rest.col(i);
    crossed += along.col(i).reverse() * rest.col(i);
  }
  const std::complex<double> share(straight.sum(), crossed[1] - crossed[0]);
  const Pair turn(-share.imag(), share.imag());
  for (Eigen::Index i = 0; i < unit.size(); ++i)
    rest.col(i) -= share.real() * along.col(i) + turn * along.col(i).reverse();
  return share;
}

/// Solves `apply(x) = right`, until the residual is below `target` or for so many steps.
template <class Vector, class Apply>
Vector gmres(const Apply& apply, const Vector& right, double target, Eigen::Index most_steps) {
  using Scalar = typename Vector::Scalar;
  std::vector<Vector> basis;
  std::vector<Vector> triangle;
  std::vector<Eigen::JacobiRotation<Scalar>> rotations;
  most_steps = std::min(most_steps, right.size());
  Vector residual = Vector::Zero(most_steps + 1);
  Vector next = right;
  double length = next.norm();
  residual[0] = length;
  Eigen::Index steps = 0;
  for (; steps < most_steps && std::abs(residual[steps]) > target && length > 0; ++steps) {
    basis.push_back(next / length);
    next = apply(basis.back());
    Vector column = Vector::Zero(steps + 2);
    for (Eigen::Index i = 0; i <= steps; ++i) column[i] = remove_share(basis[i], next);
    column[steps + 1] = length = next.norm();
    for (Eigen::Index i = 0; i < steps; ++i) column.applyOnTheLeft(i, i + 1, rotations[i].adjoint());
    rotations.emplace_back().makeGivens(column[steps], column[steps + 1]);
    column.applyOnTheLeft(steps, steps + 1, rotations.back().adjoint());
    if (std::abs(column[steps]) == 0) break;
    residual.applyOnTheLeft(steps, steps + 1, rotations.back().adjoint());
    triangle.push_back(std::move(column));
  }
  Vector solution = Vector::Zero(right.size());
  for (Eigen::Index i = steps; i-- > 0;) {
    const Scalar weight = residual[i] / triangle[i][i];
    residual.head(i) -= weight * triangle[i].head(i);
    solution += weight * basis[i];
  }
  return solution;
}

}  // namespace rel::gsmp
