// The triangular factor of the passive columns, updated as they come and go.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "buffer.hpp"
#include "kernels/kernels.hpp"

namespace multicoset {

// With the passive columns written as Q R, holds R and Q'b.
class TriangularFactor {
 public:
  TriangularFactor(const AlgebraKernels& kernels, Index capacity)
      : kernels_(kernels),
        capacity_(capacity),
        stride_(round_up(capacity, kAlgebraPadding) | kAlgebraPadding),
        r_(capacity * stride_),
        inverse_diagonal_(stride_),
        projection_(stride_) {
    columns_.reserve(capacity);
  }

  Index size() const { return Index(columns_.size()); }
  bool full() const { return size() == capacity_; }
  const std::vector<Index>& columns() const { return columns_; }
  const double* projection() const { return projection_.data(); }

  void clear() {
    for (Index i = 0; i < size(); ++i) std::fill_n(row(i), size(), 0.0);
    columns_.clear();
  }

  // R gains the column (`above`, `diagonal`), and Q'b the entry `projection`.
  void append(Index column, const double* above, double diagonal, double projection) {
    const Index last = size();
    for (Index i = 0; i < last; ++i) row(i)[last] = above[i];
    row(last)[last] = diagonal;
    inverse_diagonal_[last] = 1 / diagonal;
    projection_[last] = projection;
    columns_.push_back(column);
  }

  // Drops a column, and restores the triangle with Givens rotations, each of which is passed to
  // rotated(i, cosine, sine). Returns the entry that leaves Q'b.
  template <class Rotated>
  double remove(Index position, Rotated rotated) {
    const Index last = size() - 1;
    for (Index i = 0; i <= last; ++i) {
      double* from = row(i) + std::max(position + 1, i);
      *std::copy(from, row(i) + last + 1, from - 1) = 0;
    }
    for (Index i = position; i < last; ++i) {
      // Callers scale their columns, so these squares stay in range.
      const double a = row(i)[i], b = row(i + 1)[i];
      const double inverse = 1 / std::sqrt(a * a + b * b), c = a * inverse, s = b * inverse;
      const Index start = i / kAlgebraPadding * kAlgebraPadding;
      kernels_.rotate(row(i) + start, row(i + 1) + start, last - start, c, s);
      row(i + 1)[i] = 0;
      inverse_diagonal_[i] = inverse;
      const double upper = projection_[i], lower = projection_[i + 1];
      projection_[i] = c * upper + s * lower;
      projection_[i + 1] = c * lower - s * upper;
      rotated(i, c, s);
    }
    columns_.erase(columns_.begin() + position);
    return projection_[last];
  }

  // The least-squares coefficients of the passive columns.
  void solve(double* x) const {
    kernels_.solve(r_.data(), stride_, inverse_diagonal_.data(), size(), projection(), x);
  }

  // Solves R' x = b, overwriting b.
  void solve_transposed(double* b, double* x) const {
    kernels_.solve_transposed(r_.data(), stride_, inverse_diagonal_.data(), size(), b, x);
  }

 private:
  double* row(Index i) { return &r_[i * stride_]; }

  const AlgebraKernels& kernels_;
  Index capacity_, stride_;
  Buffer<double> r_, inverse_diagonal_, projection_;
  std::vector<Index> columns_;
};

}  // namespace multicoset
