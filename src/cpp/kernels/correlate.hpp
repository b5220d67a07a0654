// The cross-correlation's inner loops: every pair of rows, in tiles that fill the registers.
#pragma once

#include "kernels/simd.hpp"

namespace multicoset {
namespace {

// A tile needs a register for each of its sums, one for each row, and one more.
constexpr int kTileHeight = kRegisters == 32 ? 5 : 3, kTileWidth = kRegisters == 32 ? 5 : 4;
// One on the diagonal leaves out the sums below it, so it has room for this many columns.
constexpr int kDiagonalWidth = 5;

template <class Real>
struct RowBlock {
  const Real* rows;
  Index count, stride, length;
  bool fresh;
  Real* lane_sums;
};

// Rows a.. against rows b... On the diagonal, a == b and only the upper triangle is computed.
template <int Height, int Width, bool Diagonal, class Real>
void multiply_tile(const RowBlock<Real>& block, Index a, Index b) {
  const Index stride = block.stride;
  const Real *left = block.rows + a * stride, *right = block.rows + b * stride;
  Vector<Real> sums[Height][Width] = {};
  for (const Real* end = left + block.length; left < end;
       left += kLanes<Real>, right += kLanes<Real>) {
    Vector<Real> x[Height];
    MULTICOSET_UNROLL
    for (int i = 0; i < Height; ++i) x[i] = load_once(left + i * stride);
    MULTICOSET_UNROLL
    for (int j = 0; j < Width; ++j) {
      const Vector<Real> y = Diagonal && j < Height ? x[j] : load_once(right + j * stride);
      MULTICOSET_UNROLL
      for (int i = 0; i < Height; ++i) {
        if (!Diagonal || i <= j) sums[i][j] += x[i] * y;
      }
    }
  }
  const Index count = block.count;
  const bool fresh = block.fresh;
  Real* const lane_sums = block.lane_sums;
  MULTICOSET_UNROLL
  for (int i = 0; i < Height; ++i) {
    const Index row = a + i;
    Real* out = lane_sums + (row * (2 * count - row - 1) / 2 + b) * kLanes<Real>;
    MULTICOSET_UNROLL
    for (int j = Diagonal ? i : 0; j < Width; ++j) {
      Real* sum = out + j * kLanes<Real>;
      store(sum, fresh ? sums[i][j] : sums[i][j] + load(sum));
    }
  }
}

// Picks the widest tile that fits the rows left after b.
template <int Width, bool Diagonal, class Real>
MULTICOSET_INLINE void multiply_fitting_tile(const RowBlock<Real>& block, Index a, Index b) {
  if constexpr (Width > 1) {
    if (block.count - b < Width) return multiply_fitting_tile<Width - 1, Diagonal>(block, a, b);
  }
  multiply_tile<(Diagonal && Width < kTileHeight ? Width : kTileHeight), Width, Diagonal>(block, a,
                                                                                          b);
}

template <class Real>
void multiply_rows(const Real* rows, Index row_count, Index row_stride, Index length, bool fresh,
                   Real* lane_sums) {
  const RowBlock<Real> block{rows, row_count, row_stride, length, fresh, lane_sums};
  for (Index a = 0; a < row_count; a += kTileHeight) {
    multiply_fitting_tile<kDiagonalWidth, true>(block, a, a);
    for (Index b = a + kDiagonalWidth; b < row_count; b += kTileWidth) {
      multiply_fitting_tile<kTileWidth, false>(block, a, b);
    }
  }
}

template <class Real>
void add_lanes(const Real* lane_sums, Index count, double* sums) {
  constexpr int lanes = kLanes<Real>;
  for (Index first = 0; first < count; first += lanes) {
    Vector<Real> vectors[lanes];
    MULTICOSET_UNROLL
    for (int i = 0; i < lanes; ++i) vectors[i] = load(lane_sums + (first + i) * lanes);
    Real totals[lanes];
    store(totals, sum_lanes<Real>(vectors));
    for (int i = 0; i < lanes; ++i) sums[first + i] += totals[i];
  }
}

}  // namespace
}  // namespace multicoset
