// The matrix-vector operations behind NNLS. Each takes four columns or rows at a time, so that
// they share the loads of the vector.
#pragma once

#include "kernels/simd.hpp"

namespace multicoset {
namespace {

constexpr int kGang = 4;
constexpr int kDoubles = kLanes<double>;

template <int Count>
MULTICOSET_INLINE void dot_gang(const double* const* columns, const double* v, Index begin,
                                Index end, double* out) {
  constexpr int together = Count < kDoubles ? Count : kDoubles;
  Vector<double> sums[Count / together][together] = {};
  for (Index i = begin; i < end; i += kDoubles) {
    const Vector<double> x = load(v + i);
    MULTICOSET_UNROLL
    for (int j = 0; j < Count; ++j) sums[j / together][j % together] += load(columns[j] + i) * x;
  }
  MULTICOSET_UNROLL
  for (int part = 0; part < Count / together; ++part) {
    const Vector<double> totals = sum_lanes<double>(sums[part]);
    __builtin_memcpy(out + part * together, &totals, together * sizeof(double));
  }
}

template <int Count>
MULTICOSET_INLINE void subtract_gang(const double* const* columns, const double* weights,
                                     Index begin, Index end, double* v) {
  const double* column[Count];
  double weight[Count];
  MULTICOSET_UNROLL
  for (int j = 0; j < Count; ++j) column[j] = columns[j], weight[j] = weights[j];
  for (Index i = begin; i < end; i += kDoubles) {
    Vector<double> x = load(v + i);
    MULTICOSET_UNROLL
    for (int j = 0; j < Count; ++j) x -= load(column[j] + i) * weight[j];
    store(v + i, x);
  }
}

void dots(const double* const* columns, Index count, const double* v, Index length, double* out) {
  Index j = 0;
  for (; j + 2 * kGang <= count; j += 2 * kGang) {
    dot_gang<2 * kGang>(columns + j, v, 0, length, out + j);
  }
  for (; j + kGang <= count; j += kGang) dot_gang<kGang>(columns + j, v, 0, length, out + j);
  for (; j < count; ++j) dot_gang<1>(columns + j, v, 0, length, out + j);
}

void subtract(const double* const* columns, const double* weights, Index count, Index length,
              double* v) {
  Index j = 0;
  for (; j + kGang <= count; j += kGang) {
    subtract_gang<kGang>(columns + j, weights + j, 0, length, v);
  }
  for (; j < count; ++j) subtract_gang<1>(columns + j, weights + j, 0, length, v);
}

void rotate(double* x, double* y, Index length, double c, double s) {
  for (Index i = 0; i < length; i += kDoubles) {
    const Vector<double> a = load(x + i), b = load(y + i);
    store(x + i, c * a + s * b);
    store(y + i, c * b - s * a);
  }
}

// The zeros around the triangle let both solves work on whole aligned vectors.
void solve_transposed(const double* r, Index stride, const double* inverse_diagonal, Index size,
                      double* b, double* x) {
  const auto substitute = [&](Index first, Index count) __attribute__((always_inline)) {
    for (Index i = first; i < first + count; ++i) {
      double rest = b[i];
      for (Index k = first; k < i; ++k) rest -= r[k * stride + i] * x[k];
      x[i] = rest * inverse_diagonal[i];
    }
  };
  Index first = 0;
  for (; first + kGang < size; first += kGang) {
    substitute(first, kGang);
    const double* row = r + first * stride;
    const double* rows[kGang] = {row, row + stride, row + 2 * stride, row + 3 * stride};
    subtract_gang<kGang>(rows, x + first, (first + kGang) / kDoubles * kDoubles, size, b);
  }
  substitute(first, size - first);
}

void solve(const double* r, Index stride, const double* inverse_diagonal, Index size,
           const double* b, double* x) {
  const auto substitute = [&](Index first, Index count, const double* known)
                              __attribute__((always_inline)) {
                                for (Index i = first + count - 1; i >= first; --i) {
                                  double rest = b[i] - known[i - first];
                                  for (Index k = first + count - 1; k > i; --k) {
                                    rest -= r[i * stride + k] * x[k];
                                  }
                                  x[i] = rest * inverse_diagonal[i];
                                }
                              };
  for (Index i = 0; i < size; i += kDoubles) store(x + i, Vector<double>{});
  double known[kGang] = {};
  Index first = size / kGang * kGang;
  substitute(first, size - first, known);
  while ((first -= kGang) >= 0) {
    const double* row = r + first * stride;
    const double* rows[kGang] = {row, row + stride, row + 2 * stride, row + 3 * stride};
    dot_gang<kGang>(rows, x, (first + kGang) / kDoubles * kDoubles, size, known);
    substitute(first, kGang, known);
  }
}

}  // namespace
}  // namespace multicoset
