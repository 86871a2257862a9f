#pragma once

// GMRES (Saad and Schultz), for real or complex vectors: Arnoldi's process, with Gram-Schmidt done twice, and
// Givens rotations. The kernels here have negative weights and eigenvalues all round the origin, on which
// short recurrences such as BiCGSTAB break down. Eigen's GMRES needs a matrix type and holds its whole basis
// from the start.

#include <Eigen/Dense>
#include <vector>

namespace rel::gsmp {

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
    for (int pass = 0; pass < 2; ++pass) {
      for (Eigen::Index i = 0; i <= steps; ++i) {
        const Scalar share = basis[i].dot(next);
        column[i] += share;
        next -= share * basis[i];
      }
    }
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
