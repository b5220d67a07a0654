// The hot loops of zoom and of the band filter, which both work on spectra. Plain data only, as in
// kernels.hpp.
//
// A column is as many of a snapshot's numbers as fill one vector. Pitches count numbers.
#pragma once

#include <cstddef>
#include <cstdint>

namespace multicoset {

using Index = std::ptrdiff_t;

// A complex factor c + js is stored as c, c, -s, s.
constexpr Index kFactorSize = 4;

// A butterfly's work for each point grows with its radix. Beyond this prime, the two longer FFTs of
// Bluestein's method take less.
constexpr Index kLargestRadix = 61;

// Butterflies whose points lie `distance` apart. With w(n) = exp(-2 pi j / n):
template <class Real>
struct FftPass {
  Index radix, distance;
  const Real* twiddles;  // w(radix * distance)^(i k), for 0 < i < distance and 0 < k < radix
  const Real* roots;     // for an odd radix, w(radix)^(k n), for 0 < k, n <= radix / 2
};

template <class Real>
struct FftPlan {
  Index length;
  Index padded_length;  // that the passes transform: `length`, unless there is a chirp
  const FftPass<Real>* passes;
  Index pass_count;
  const Index* places;         // where the passes leave each bin
  const Real* chirp;           // w(2 length)^(n^2), or null
  const Real* chirp_spectrum;  // the DFT of its conjugate, over padded_length
};

// One column of consecutive groups.
template <class Real>
struct FftBatch {
  Index groups;
  const Real* samples;
  Index snapshot_pitch, hop;  // from one snapshot to the next, and from one group to the next
  const Real* angles;         // the cosine and sine of pi n / length, for each n < span
  const Real* shifts;         // for each phase, a vector of cosines and one of sines: see `Window`
  Index span;                 // the FFT's length, or one more
  Index phase, phases;        // the first group's window, and their number, a power of two
  Real* spectra;
  Index spectrum_pitch;
  Real* scratch;           // with a chirp, 2 * padded_length vectors
  bool half_step = false;  // each bin lies half a step higher
};

// The rows of a packed matrix come in multiples of this.
constexpr Index kBinRowMultiple = 4;

// One bin of a block of spectra. Its `width` is a vector for each column, or two if it has a
// mirror.
template <class Real>
struct BinProducts {
  const Real* values;
  const Real* mirror;  // for real samples, the bin at minus this one's frequency; otherwise null
  Index channels, columns, groups;
  Index column_pitch, spectrum_pitch;
  const Real* rotations;  // a complex factor for each channel, padded to `width`
  Real* scratch;          // 2 * groups * width + 2 * kBinRowMultiple
  // Memory to ask the cache for meanwhile. It need not be valid.
  std::uintptr_t wanted;
  Index wanted_bytes;
};

// Four spectra share each load and store of a sum, and short ones stay in L1 together.
constexpr Index kSpectraAtOnce = 4;

// Each term adds a line of every spectrum, times its factor, to a line of the sums. A line is one
// vector. A factor stored as c, -c, s, s multiplies the line's conjugate.
template <class Real>
struct LineSums {
  const Real* spectra;
  Index count, spectrum_pitch;  // at most kSpectraAtOnce
  Index terms;
  const Index *sources, *targets;
  const Real* factors;  // [term][spectrum]
  Real* sums;
};

template <class Real>
struct SpectrumKernels {
  void (*transform)(const FftPlan<Real>&, const FftBatch<Real>&);

  // Transforms `length` vectors, with no window. `scratch` is as in FftBatch.
  void (*transform_in_place)(const FftPlan<Real>&, Real* data, Real* scratch);

  // Adds Re + Im of the sum of z z^H to `packed`, whose pitch is width / 2, or overwrites it if
  // `fresh`.
  void (*multiply_bin)(const BinProducts<Real>&, bool fresh, double* packed);

  // Writes `scale` times the complex matrix, and returns its trace.
  double (*unpack_hermitian)(const double* packed, Index pitch, Index channels, double scale,
                             double* out);

  void (*add_lines)(const LineSums<Real>&);

  // Writes each group's rotated bin, times `scale`, `pitch` numbers after the last. Returns the sum
  // of their squares.
  double (*copy_bin)(const BinProducts<Real>&, Real scale, float* out, Index pitch);
};

}  // namespace multicoset
