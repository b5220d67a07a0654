// Vectors of complex numbers, each a pair of neighbouring lanes: real, then imaginary.
#pragma once

#if defined(__AVX2__)
#include <immintrin.h>
#endif

#include "kernels/simd.hpp"

namespace multicoset {
namespace {

template <class Real>
using LaneIndices = std::make_index_sequence<kLanes<Real>>;

template <class Real, std::size_t... I>
MULTICOSET_INLINE Vector<Real> repeat_pair(Real even, Real odd, std::index_sequence<I...>) {
  return Vector<Real>{(I % 2 ? odd : even)...};
}

template <class Real>
MULTICOSET_INLINE Vector<Real> repeat_pair(Real even, Real odd) {
  return repeat_pair(even, odd, LaneIndices<Real>{});
}

// The pair at `address`, in every pair of lanes. It takes one load and no shuffle.
MULTICOSET_INLINE Vector<float> load_pair(const float* address) {
  std::uint64_t bits;
  __builtin_memcpy(&bits, address, sizeof bits);
  return Vector<float>(Vector<std::uint64_t>{} + bits);
}

MULTICOSET_INLINE Vector<double> load_pair(const double* address) {
#if defined(__AVX512F__)
  return _mm512_maskz_broadcast_f64x2(0xff, _mm_loadu_pd(address));
#elif defined(__AVX2__)
  return _mm256_broadcast_pd(reinterpret_cast<const __m128d*>(address));
#else
  return load(address);
#endif
}

// Lane i takes lane (i & Keep) ^ Flip.
template <std::size_t Keep, std::size_t Flip, class V, std::size_t... I>
MULTICOSET_INLINE V within_pairs(V v, std::index_sequence<I...>) {
  return __builtin_shufflevector(v, v, ((I & Keep) ^ Flip)...);
}

template <class V>
MULTICOSET_INLINE V swap_parts(V v) {
  return within_pairs<~std::size_t(0), 1>(v, std::make_index_sequence<sizeof v / sizeof v[0]>{});
}

// Multiplication by c + js, as the vectors (c, c) and (-s, s).
template <class Real>
struct Factor {
  Vector<Real> cosine, sine;

  // One factor for all lanes, stored as c, c, -s, s.
  static MULTICOSET_INLINE Factor at(const Real* address) {
    return {load_pair(address), load_pair(address + 2)};
  }

  // A factor for each pair of lanes.
  static MULTICOSET_INLINE Factor of(Vector<Real> v) {
    constexpr LaneIndices<Real> lanes;
    return {within_pairs<~std::size_t(1), 0>(v, lanes),
            within_pairs<~std::size_t(1), 1>(v, lanes) * repeat_pair<Real>(-1, 1)};
  }

  MULTICOSET_INLINE Vector<Real> operator*(Vector<Real> v) const {
    return v * cosine + swap_parts(v) * sine;
  }
};

// Pairs from a and b by turns, taken from the lower or the upper half of each.
template <int Upper, class V, std::size_t... I>
MULTICOSET_INLINE V alternate_pairs(V a, V b, std::index_sequence<I...>) {
  constexpr std::size_t n = sizeof...(I);
  return __builtin_shufflevector(
      a, b, ((I + Upper * n) / 2 % 2 * n + (I + Upper * n) / 4 * 2 + I % 2)...);
}

}  // namespace
}  // namespace multicoset
