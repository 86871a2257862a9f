#pragma once

// The visits to the sites of one class: x = b + x K, by GMRES on block Gauss-Seidel sweeps. A class that is
// seldom left is closed by leading its exits back in, so that no small difference from 1 is ever formed. Each
// frame's residual is measured against its own visits, and the frames' shares are corrected by elimination on
// the flows between them (aggregation), so rare frames and rare changes keep their digits.

#include <Eigen/LU>

#include "gsmp/cell_class.h"

namespace rel::gsmp {

/// The values for one exponent among those of some rows.
struct Lane {
  const std::vector<Rows>& rows;
  int index = 0;
};

/// For `double` and `std::complex<double>`. Its vectors hold the sites of the class alone.
template <class Scalar>
class Equations {
 public:
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

  /// `target` is for the relative residual. A solve throws `NotApplicable` if it stays far above that.
  Equations(const Kernel& kernel, const CellClass& layout, const Lane& lane, double target, Budget& budget);

  Vector gather(const std::vector<Scalar>& all) const;
  /// Stores the visits, and passes on what leaves: to `next_lap`, if that is given and it starts one.
  void scatter(const Vector& visits, std::vector<Scalar>& all, std::vector<Scalar>* next_lap) const;

  Vector solve_open(const Vector& entering);
  /// For a class with no exits, the visits are in proportion, and nothing need enter.
  Vector solve_closed(const Vector& entering) requires std::is_same_v<Scalar, double>;
  double residual() const { return residual_; }

 private:
  using Link = CellClass::Link;
  using Matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

  const Rows::Block& block_of(const Link& link) const {
    return lane_.rows[layout_.cells[link.from]].blocks[link.block];
  }
  static constexpr int parts = std::is_same_v<Scalar, double> ? 1 : 2;

  const double* values_of(const Link& link) const {
    return &block_of(link).values[lane_.index * parts * layout_.size_of(link.from) * columns_of(link)];
  }
  Eigen::Index columns_of(const Link& link) const {
    return static_cast<Eigen::Index>(kernel_.sites_in(block_of(link).target));
  }
  template <class Values>
  auto at(Values& values, std::size_t place) const {
    return values.segment(layout_.starts[place], layout_.size_of(place));
  }
  void factorise(const CellClass::Knot& knot);
  void push(const Link& link, const Vector& from, Scalar* to) const;
  Vector swept(Vector values) const;
  Vector next(const Vector& visits) const;
  Eigen::VectorXd row_sums(const Link& link) const;
  Eigen::VectorXd scale_of(const Vector& visits, bool by_frame) const;
  void aggregate(Eigen::VectorXd& visits) const;
  Vector iterate(Vector visits, const Vector& source);

  const Kernel& kernel_;
  const CellClass& layout_;
  const Lane& lane_;
  double target_;
  Budget& budget_;
  std::vector<std::pair<const CellClass::Knot*, Eigen::PartialPivLU<Matrix>>> knots_;
  /// With those of the knots that are too nearly closed to be solved directly.
  std::vector<Link> backward_;
  double work_of_sweep_ = 0;
  bool is_closed_ = false;
  /// By site: the chance of leaving the class, and of coming back to it there.
  Vector leaving_;
  Vector restart_;
  double residual_ = 0;
};

extern template class Equations<double>;
extern template class Equations<std::complex<double>>;

}  // namespace rel::gsmp
