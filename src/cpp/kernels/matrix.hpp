// Products and triangular solves of real matrices, a tile of registers at a time.
#pragma once

#include "kernels/algebra.hpp"

namespace multicoset {
namespace {

using Entries = LikelihoodKernels::Entries;
using Update = LikelihoodKernels::Update;

// Three vectors wide, a tile's sums take three quarters of the registers.
constexpr int kProductRows = kRegisters / 4;

template <int Rows, int Vectors>
MULTICOSET_INLINE void multiply_tile(Entries a, const double* b, Index b_stride, Update update,
                                     double* c, Index c_stride, Index depth) {
  Vector<double> sums[Rows][Vectors] = {};
  MULTICOSET_KEEP_LOOP
  for (Index k = 0; k < depth; ++k, a.data += a.column_stride, b += b_stride) {
    Vector<double> right[Vectors];
    MULTICOSET_UNROLL
    for (int j = 0; j < Vectors; ++j) right[j] = load_once(b + j * kDoubles);
    MULTICOSET_UNROLL
    for (int i = 0; i < Rows; ++i) {
      const double left = a.data[i * a.row_stride];
      MULTICOSET_UNROLL
      for (int j = 0; j < Vectors; ++j) sums[i][j] += left * right[j];
    }
  }
  const double sign = update == Update::subtract ? -1 : 1;
  MULTICOSET_UNROLL
  for (int i = 0; i < Rows; ++i, c += c_stride) {
    MULTICOSET_UNROLL
    for (int j = 0; j < Vectors; ++j) {
      double* out = c + j * kDoubles;
      store(out, update == Update::assign ? sums[i][j] : load(out) + sign * sums[i][j]);
    }
  }
}

template <int Rows, int Vectors>
void multiply_panel(Entries a, const double* b, Index b_stride, Update update, double* c,
                    Index c_stride, Index rows, Index depth) {
  for (; rows >= Rows; rows -= Rows, a.data += Rows * a.row_stride, c += Rows * c_stride) {
    multiply_tile<Rows, Vectors>(a, b, b_stride, update, c, c_stride, depth);
  }
  if constexpr (Rows > 1) {
    if (rows) multiply_panel<Rows / 2, Vectors>(a, b, b_stride, update, c, c_stride, rows, depth);
  }
}

void multiply_matrices(Entries a, const double* b, Index b_stride, Update update, double* c,
                       Index c_stride, Index rows, Index columns, Index depth) {
  for (Index j = 0; j < columns;) {
    const Index left = (columns - j + kDoubles - 1) / kDoubles;
    const Index vectors = left == 4 ? 2 : left < 3 ? left : 3;
    const auto panel = vectors == 3   ? multiply_panel<kProductRows, 3>
                       : vectors == 2 ? multiply_panel<kProductRows, 2>
                                      : multiply_panel<kProductRows, 1>;
    panel(a, b + j, b_stride, update, c + j, c_stride, rows, depth);
    j += vectors * kDoubles;
  }
}

void substitute_rows(Entries t, const double* inverse_diagonal, Index direction, double* b,
                     Index b_stride, Index columns) {
  for (Index j = 0; j < columns; j += kDoubles) {
    Vector<double> x[kAlgebraPadding];
    MULTICOSET_UNROLL
    for (int i = 0; i < kAlgebraPadding; ++i) {
      x[i] = load(b + i * b_stride + j);
      MULTICOSET_UNROLL
      for (int k = 0; k < i; ++k) x[i] -= t.data[i * t.row_stride + k * t.column_stride] * x[k];
      x[i] *= inverse_diagonal[i * direction];
      store(b + i * b_stride + j, x[i]);
    }
  }
}

void scale_columns(const double* m, Index stride, const double* factors, Index rows, Index columns,
                   double* out) {
  for (Index i = 0; i < rows * stride; i += stride) {
    for (Index j = 0; j < columns; j += kDoubles) {
      store(out + i + j, load(m + i + j) * load(factors + j));
    }
  }
}

}  // namespace
}  // namespace multicoset
