// Each operation halves its rows until kAlgebraPadding are left, so most of the work is products.
#include "likelihood/cholesky.hpp"

#include <algorithm>
#include <cmath>

namespace multicoset {

namespace {
constexpr Index kCorner = kAlgebraPadding;

Index middle_of(Index begin, Index end) { return begin + padded((end - begin) / 2); }
}  // namespace

Cholesky::Cholesky(Index capacity)
    : u_(capacity, capacity),
      inverse_diagonal_(padded(capacity)),
      least_pivots_(padded(capacity)),
      scratch_(padded(capacity)) {}

bool Cholesky::factor(Algebra& algebra, const Matrix& m, Index size, double least_pivot) {
  for (Index i = 0; i < size; ++i) std::copy(m[i] + i, m[i] + size, u_[i] + i);
  return factor(algebra, size, least_pivot);
}

bool Cholesky::factor(Algebra& algebra, Index size, double least_pivot) {
  size_ = size;
  // The padding becomes an identity matrix.
  for (Index j = size; j < padded(size); ++j) {
    for (Index i = 0; i <= j; ++i) u_[i][j] = i == j;
  }
  for (Index i = 0; i < padded(size); ++i) least_pivots_[i] = least_pivot * u_[i][i];
  return size == 0 || factor_rows(algebra, 0, padded(size));
}

bool Cholesky::factor_rows(Algebra& algebra, Index begin, Index end) {
  const Index size = padded(size_), stride = u_.stride();
  if (end - begin == kCorner) {
    if (!factor_corner(begin)) return false;
    algebra.kernels.substitute(u_.transposed_from(begin, begin), &inverse_diagonal_[begin], 1,
                               u_[begin] + end, stride, size - end);
    return true;
  }
  const Index middle = middle_of(begin, end);
  if (!factor_rows(algebra, begin, middle)) return false;
  algebra.multiply(u_.transposed_from(begin, middle), u_[begin] + middle, stride, Update::subtract,
                   u_[middle] + middle, stride, end - middle, size - middle, middle - begin, true);
  return factor_rows(algebra, middle, end);
}

// Rows are scaled last, which keeps the square roots out of the chain of dependent operations.
bool Cholesky::factor_corner(Index first) {
  double a[kCorner][kCorner];
  for (Index i = 0; i < kCorner; ++i) std::copy_n(u_[first + i] + first, kCorner, a[i]);
#pragma GCC unroll 8
  for (Index k = 0; k < kCorner; ++k) {
    if (!(a[k][k] > least_pivots_[first + k])) return false;
    const double inverse = 1 / a[k][k], scale = std::sqrt(inverse);
#pragma GCC unroll 8
    for (Index i = k + 1; i < kCorner; ++i) {
      const double ratio = a[k][i] * inverse;
#pragma GCC unroll 8
      for (Index j = i; j < kCorner; ++j) a[i][j] -= ratio * a[k][j];
    }
    inverse_diagonal_[first + k] = scale;
    double* const row = u_[first + k] + first;
#pragma GCC unroll 8
    for (Index j = 0; j < kCorner; ++j) row[j] = j < k ? 0 : a[k][j] * scale;
  }
  return true;
}

void Cholesky::solve(const Algebra& algebra, double* b) {
  const double* const inverse = inverse_diagonal_.data();
  algebra.vectors.solve_transposed(u_[0], u_.stride(), inverse, size_, b, scratch_.data());
  algebra.vectors.solve(u_[0], u_.stride(), inverse, size_, scratch_.data(), b);
}

void Cholesky::solve_lower(Algebra& algebra, Matrix& b, Index columns, Index first_row) const {
  solve_lower_rows(algebra, b, columns, first_row / kCorner * kCorner, padded(size_));
}

void Cholesky::solve_upper(Algebra& algebra, Matrix& b, Index columns) const {
  solve_upper_rows(algebra, b, columns, 0, padded(size_));
}

void Cholesky::solve_lower_rows(Algebra& algebra, Matrix& b, Index columns, Index begin,
                                Index end) const {
  if (end - begin == kCorner) {
    return algebra.kernels.substitute(u_.transposed_from(begin, begin), &inverse_diagonal_[begin],
                                      1, b[begin], b.stride(), columns);
  }
  const Index middle = middle_of(begin, end);
  solve_lower_rows(algebra, b, columns, begin, middle);
  algebra.multiply(u_.transposed_from(begin, middle), b[begin], b.stride(), Update::subtract,
                   b[middle], b.stride(), end - middle, columns, middle - begin);
  solve_lower_rows(algebra, b, columns, middle, end);
}

void Cholesky::solve_upper_rows(Algebra& algebra, Matrix& b, Index columns, Index begin,
                                Index end) const {
  if (const Index last = end - 1; end - begin == kCorner) {
    return algebra.kernels.substitute({u_[last] + last, -u_.stride(), -1}, &inverse_diagonal_[last],
                                      -1, b[last], -b.stride(), columns);
  }
  const Index middle = middle_of(begin, end);
  solve_upper_rows(algebra, b, columns, middle, end);
  algebra.multiply(u_.from(begin, middle), b[middle], b.stride(), Update::subtract, b[begin],
                   b.stride(), middle - begin, columns, end - middle);
  solve_upper_rows(algebra, b, columns, begin, middle);
}

}  // namespace multicoset
