#pragma once

// A kernel is made of very many small dense blocks, on which the set-up of a general product costs more than
// the product itself. These keep a strip of the sums in registers. Matrices lie column by column.

#include <Eigen/Core>

namespace rel::gsmp {

/// Calls `add<count>(first)` for strips that cover the rows.
template <int widest, class Add>
void for_each_strip(Eigen::Index first, Eigen::Index rows, const Add& add) {
  for (; first + widest <= rows; first += widest) add.template operator()<widest>(first);
  if constexpr (widest > 1) for_each_strip<widest / 2>(first, rows, add);
}

/// Adds `matrix * vector` to `sum`.
inline void add_product(const double* matrix, Eigen::Index rows, Eigen::Index columns, const double* vector,
                        double* sum) {
  for_each_strip<16>(0, rows, [=]<int count>(Eigen::Index row) {
    using Strip = Eigen::Array<double, count, 1>;
    Strip total = Strip::Map(sum + row);
    for (Eigen::Index column = 0; column < columns; ++column)
      total += vector[column] * Strip::Map(matrix + column * rows + row);
    Strip::Map(sum + row) = total;
  });
}

/// Each column of the matrix is its real parts, and then its imaginary ones.
inline void add_product(const double* matrix, Eigen::Index rows, Eigen::Index columns,
                        const std::complex<double>* vector, std::complex<double>* sum) {
  for_each_strip<8>(0, rows, [=]<int count>(Eigen::Index row) {
    using Strip = Eigen::Array<double, count, 1>;
    Strip real = Strip::Zero();
    Strip imaginary = Strip::Zero();
    for (Eigen::Index column = 0; column < columns; ++column) {
      const auto a = Strip::Map(matrix + 2 * column * rows + row);
      const auto b = Strip::Map(matrix + (2 * column + 1) * rows + row);
      real += vector[column].real() * a - vector[column].imag() * b;
      imaginary += vector[column].imag() * a + vector[column].real() * b;
    }
    for (int i = 0; i < count; ++i) sum[row + i] += std::complex(real[i], imaginary[i]);
  });
}

}  // namespace rel::gsmp
