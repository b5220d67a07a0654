// The covariance of one FFT bin, as outer products with a channel in each pair of lanes.
//
// Lanes across time, as in correlate.hpp, must be added up at the end, which costs as much as some
// sixty more snapshots. A bin often has fewer than that to a sum.
//
// A Hermitian matrix is held as the real matrix M = Re + Im, whose symmetric part is Re and whose
// antisymmetric part is Im. M[a][b] is the dot product of the pairs z[a] and (1 + j) z[b], so the
// whole square takes no more multiply-adds than a complex triangle.
#pragma once

#include "kernels/pairs.hpp"

namespace multicoset {
namespace {

constexpr int kOuterRows = kRegisters / 4;
static_assert(kBinRowMultiple % (kOuterRows / 2) == 0);

// Calls put(place, z) with each vector of each group's rotated bin.
template <class Real, class Put>
MULTICOSET_INLINE void gather_bin(const BinProducts<Real>& bin, Index pitch, Put put) {
  constexpr Index lanes = kLanes<Real>;
  const Vector<Real> signs = repeat_pair<Real>(-1, 1);
  for (Index column = 0; column < bin.columns; ++column) {
    const Real* from = bin.values + column * bin.column_pitch;
    if (!bin.mirror) {
      const auto rotation = Factor<Real>::of(load(bin.rotations + column * lanes));
      for (Index g = 0; g < bin.groups; ++g, from += bin.spectrum_pitch) {
        __builtin_prefetch(from + lanes, 0, 2);  // the next bin
        put(g * pitch + column * lanes, rotation * load_once(from));
      }
      continue;
    }
    // Two real channels went through the FFT as a + jb. The mirror bin parts them into 2A and 2jB.
    const Index place = 2 * column * lanes, mirror = bin.mirror - bin.values;
    const auto lower = Factor<Real>::of(load(bin.rotations + place));
    const auto upper = Factor<Real>::of(load(bin.rotations + place + lanes));
    for (Index g = 0; g < bin.groups; ++g, from += bin.spectrum_pitch) {
      const Vector<Real> z = load(from), image = load(from + mirror) * signs;
      const Vector<Real> a = z - image, b = z + image;
      put(g * pitch + place, lower * alternate_pairs<0>(a, b, LaneIndices<Real>{}));
      put(g * pitch + place + lanes, upper * alternate_pairs<1>(a, b, LaneIndices<Real>{}));
    }
  }
}

template <int First, class V, std::size_t... I>
MULTICOSET_INLINE Vector<double> widen(V v, std::index_sequence<I...>) {
  return Vector<double>{v[First + I]...};
}

// Adds the first Count lanes to `out`, or overwrites it if `fresh`.
template <int Count, class V>
MULTICOSET_INLINE void add_widened(V v, bool fresh, double* out) {
  constexpr int lanes = kLanes<double>;
  if constexpr (Count < lanes) {
    for (int i = 0; i < Count; ++i) out[i] = fresh ? v[i] : out[i] + v[i];
  } else {
    const Vector<double> lower = widen<0>(v, LaneIndices<double>{});
    store(out, fresh ? lower : lower + load(out));
    if constexpr (Count > lanes) {
      const Vector<double> upper = widen<lanes>(v, LaneIndices<double>{});
      store(out + lanes, fresh ? upper : upper + load(out + lanes));
    }
  }
}

template <int Height, int Width, class Real>
MULTICOSET_INLINE void add_outer_tile(const Real* plain, const Real* turned, Index pitch,
                                      Index groups, bool fresh, double* out, Prefetch& ahead) {
  constexpr int lanes = kLanes<Real>;
  Vector<Real> sums[Height][Width] = {};
  for (const Real* end = plain + groups * pitch; plain < end; plain += pitch, turned += pitch) {
    prefetch_line(ahead);
    Vector<Real> right[Width];
    MULTICOSET_UNROLL
    for (int j = 0; j < Width; ++j) right[j] = load_once(turned + j * lanes);
    MULTICOSET_UNROLL
    for (int i = 0; i < Height; ++i) {
      const Vector<Real> left = load_pair(plain + 2 * i);
      MULTICOSET_UNROLL
      for (int j = 0; j < Width; ++j) sums[i][j] += left * right[j];
    }
  }
  MULTICOSET_UNROLL
  for (int i = 0; i < Height; ++i, out += pitch / 2) {
    add_widened<Width * lanes / 2>(
        add_neighbours(sums[i][0], sums[i][Width - 1], LaneIndices<Real>{}), fresh, out);
  }
}

template <int Width, class Real>
__attribute__((noinline)) void add_outer_columns(const Real* plain, const Real* turned, Index pitch,
                                                 Index groups, Index rows, bool fresh, double* out,
                                                 Prefetch& prefetch) {
  Prefetch ahead = prefetch;
  for (Index a = 0; a < rows; a += kOuterRows) {
    if (rows - a > kOuterRows / 2) {
      add_outer_tile<kOuterRows, Width>(plain + 2 * a, turned, pitch, groups, fresh,
                                        out + a * pitch / 2, ahead);
    } else {
      add_outer_tile<kOuterRows / 2, Width>(plain + 2 * a, turned, pitch, groups, fresh,
                                            out + a * pitch / 2, ahead);
    }
  }
  prefetch = ahead;
}

template <class Real>
void multiply_bin(const BinProducts<Real>& products, bool fresh, double* packed) {
  constexpr Index lanes = kLanes<Real>;
  const BinProducts<Real> bin = products;
  const Index pitch = bin.columns * lanes * (bin.mirror ? 2 : 1);
  Real *const plain = bin.scratch, *const turned = plain + bin.groups * pitch;
  gather_bin(bin, pitch, [&](Index place, Vector<Real> z) {
    store(plain + place, z);
    store(turned + place, z + swap_parts(z) * repeat_pair<Real>(-1, 1));
  });
  const Index tiles = ((bin.channels - 1) / lanes + 1) * ((bin.channels - 1) / kOuterRows + 1);
  // A float's division takes a fraction of the time of a long integer's.
  Prefetch ahead{bin.wanted, Index(float(bin.wanted_bytes) / float(tiles * bin.groups) + 0.9f), 0};
  for (Index place = 0; place < 2 * bin.channels; place += 2 * lanes) {
    const auto add =
        2 * bin.channels - place > lanes ? add_outer_columns<2, Real> : add_outer_columns<1, Real>;
    add(plain, turned + place, pitch, bin.groups, bin.channels, fresh, packed + place / 2, ahead);
  }
}

template <class Real>
double copy_bin(const BinProducts<Real>& products, Real scale, float* out, Index pitch) {
  const BinProducts<Real> bin = products;
  Vector<Real> squares[1] = {};
  gather_bin(bin, pitch, [&](Index place, Vector<Real> z) {
    z *= scale;
    squares[0] += z * z;
    for (int i = 0; i < kLanes<Real>; ++i) out[place + i] = float(z[i]);
  });
  return sum_lanes<Real>(squares)[0];
}

inline double unpack_hermitian(const double* packed, Index pitch, Index channels, double scale,
                               double* out) {
  typedef double Complex __attribute__((vector_size(16), aligned(8), may_alias));
  const Complex same{scale / 2, scale / 2}, opposite{scale / 2, -scale / 2};
  Complex* const matrix = reinterpret_cast<Complex*>(out);
  double trace = 0;
  for (Index a = 0; a < channels; ++a) {
    for (Index b = 0; b < a; ++b) {
      const Complex value = packed[a * pitch + b] * same + packed[b * pitch + a] * opposite;
      matrix[a * channels + b] = value;
      matrix[b * channels + a] = value * Complex{1, -1};
    }
    const double power = scale * packed[a * pitch + a];
    matrix[a * channels + a] = Complex{power, 0};
    trace += power;
  }
  return trace;
}

}  // namespace
}  // namespace multicoset
