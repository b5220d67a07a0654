// The table of hot loops that each instruction set fills in.
//
// Target units include this header, so it holds plain data only: an inline function here would be
// compiled for every target, and the linker could hand baseline code the AVX copy.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/likelihood_table.hpp"
#include "kernels/prefetch.hpp"
#include "kernels/projections_table.hpp"
#include "kernels/spectra_table.hpp"
#include "kernels/tiles_table.hpp"

namespace multicoset {

using Index = std::ptrdiff_t;

enum class Scalar { u8, i8, u16, i16, u32, i32, u64, i64, f16, f32, f64, long_double };

// How one real number is stored.
struct Encoding {
  Scalar scalar;
  bool byte_swapped;
};

// One vector of filter outputs in each period: lane l of period p is the sum over k < length of
// taps[k][l] * input[p * input_step + first + k + l]. Lanes have taps of their own, so
// oversampling needs no shuffles.
template <class Real>
struct LaneFilter {
  const Real* taps;
  Index first;
  Index length;
  Index input_step;
  Index output_step;
};

// `filter` computes periods in multiples of this, and fastest in multiples of `periods_per_tile`.
// It applies `input_step` combs of taps to each tile.
constexpr Index kFilterPeriodMultiple = 4;

template <class Real>
struct SampleKernels {
  Index lanes;
  Index periods_per_tile;

  // out[i] = (the number at source + i * stride) - offset
  void (*convert)(Encoding, const char* source, Index stride, Index count, Real offset, Real* out);

  // values[i] -= offsets[i * step], where `step` is 0 or 1.
  void (*subtract)(const Real* offsets, Index step, Index count, Real* values);

  // values[i] = factors[k] * values[i] + factors[period + k] * values[i ^ 1], with k = i % period.
  // `period` is a multiple of `lanes`, and `count` is even.
  void (*mix)(const Real* factors, Index period, Index count, Real* values);

  // Turns `lines` lines of `width` elements into `width` lines. An element is `parts` numbers, 1
  // or 2. It reads as if both sizes were rounded up to whole vectors, and writes whole vectors.
  void (*transpose)(Index parts, const Real* input, Index input_pitch, Index lines, Index width,
                    Real* output, Index output_pitch);

  void (*filter)(const LaneFilter<Real>&, const Real* input, Index periods, Real* output,
                 Prefetch&);

  // Adds the products of rows a <= b, lane by lane, to one vector of `lane_sums` per pair (in row
  // order), or overwrites those if `fresh`. `length` is a multiple of `lanes`.
  void (*multiply_rows)(const Real* rows, Index row_count, Index row_stride, Index length,
                        bool fresh, Real* lane_sums);

  // Adds up the lanes of each vector into `sums`. `count` is a multiple of `lanes`.
  void (*add_lanes)(const Real* lane_sums, Index count, double* sums);

  SpectrumKernels<Real> spectra;
  CellKernels<Real> cells;
};

// The extremes of some integers, and how many lie at or beyond two limits.
struct Levels {
  std::int64_t least, greatest;
  Index at_low, at_high;
};

// Vectors given to AlgebraKernels are zero-padded to a multiple of this.
constexpr Index kAlgebraPadding = 8;

struct AlgebraKernels {
  // out[j] = columns[j] . v
  void (*dots)(const double* const* columns, Index count, const double* v, Index length,
               double* out);

  // v -= sum over j of weights[j] * columns[j]
  void (*subtract)(const double* const* columns, const double* weights, Index count, Index length,
                   double* v);

  // (x, y) = (c x + s y, c y - s x)
  void (*rotate)(double* x, double* y, Index length, double c, double s);

  // Solve R' x = b, using b as scratch, and R x = b. R is upper triangular, stored by rows, and
  // zero outside its triangle; `inverse_diagonal` holds 1 / R[i][i].
  void (*solve_transposed)(const double* r, Index stride, const double* inverse_diagonal,
                           Index size, double* b, double* x);
  void (*solve)(const double* r, Index stride, const double* inverse_diagonal, Index size,
                const double* b, double* x);
};

struct Kernels {
  const char* name;
  SampleKernels<float> float32;
  SampleKernels<double> float64;

  // Takes more integers, of at most 32 bits, into `levels`. Their type must hold the limits.
  void (*measure_levels)(Encoding, const char* source, Index stride, Index count, std::int64_t low,
                         std::int64_t high, Levels& levels);

  AlgebraKernels algebra;
  LikelihoodKernels likelihood;
  TileKernels tiles;
  ProjectionKernels projections;
};

namespace baseline {
extern const Kernels kKernels;
}
namespace avx2 {
extern const Kernels kKernels;
}
namespace avx512 {
extern const Kernels kKernels;
}

}  // namespace multicoset
