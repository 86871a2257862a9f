#pragma once

// The kernel of the chain that is embedded at the steps, by collocation. A site is a frame with a value for
// each coordinate, and a cell is the sites of one box of panels. From each site the race is integrated, and
// where it ends is shared among the sites of that cell by their Lagrange polynomials. That gives a
// semi-Markov process on finitely many sites, some of whose weights are negative. Only cells that can be
// reached are made.
//
// Invariant: without a discount, the weights from each site add up to 1.

#include <complex>

#include "gsmp/budget.h"
#include "gsmp/mesh.h"

namespace rel::gsmp {

struct Cell {
  FrameId frame;
  std::vector<int> panels;
  auto operator<=>(const Cell&) const = default;
};

/// The values of s at which the Laplace transform of the wait is taken: `discount`, or else `count` values of
/// `discount + i * spacing * k` from `k = first` on.
struct Exponents {
  double discount = 0;
  double spacing = 0;
  int first = 0;
  int count = 0;

  /// A complex value takes two.
  int lanes() const { return count == 0 ? 1 : 2 * count; }
  std::complex<double> operator[](int index) const { return {discount, spacing * (first + index)}; }
};

/// Where the sites of one cell lead. Values lie by exponent, then by site, then as real and imaginary parts
/// if they are complex, then by column.
struct Rows {
  struct Block {
    /// A cell, whose sites are the columns.
    NodeId target;
    std::vector<double> values;
  };
  std::vector<Block> blocks;
  /// The columns are the time spent, and then the chance of each of the frame's ways.
  std::vector<double> yields;
};

class Kernel {
 public:
  Kernel(const Mesh& mesh, double discount, Budget& budget);

  const Mesh& mesh() const { return mesh_; }
  double discount() const { return discount_; }
  std::size_t cell_count() const { return cells_.size(); }
  const Cell& cell(NodeId id) const { return cells_[id]; }
  const Frame& frame_of(NodeId id) const { return mesh_.frames()[cells_[id].frame]; }
  std::size_t site_count() const { return starts_.back(); }
  std::size_t first_site(NodeId id) const { return starts_[id]; }
  std::size_t sites_in(NodeId id) const { return starts_[id + 1] - starts_[id]; }
  std::size_t entry_count() const { return entries_; }
  /// By site.
  std::vector<double> initial() const;
  /// By cell.
  const std::vector<Rows>& rows() const { return rows_; }
  /// The same cells and blocks, with other values.
  std::vector<Rows> rows_at(const Exponents& exponents, Budget& budget) const;

 private:
  NodeId number(const Cell& cell);

  const Mesh& mesh_;
  double discount_;
  std::vector<Cell> cells_;
  std::map<Cell, NodeId> numbers_;
  std::vector<std::size_t> starts_{0};
  std::vector<Rows> rows_;
  std::size_t entries_ = 0;
};

/// About what it takes to make and solve a kernel, if every cell can be reached.
double work_for(const Mesh& mesh);

}  // namespace rel::gsmp
