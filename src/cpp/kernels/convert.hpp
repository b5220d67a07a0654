// Reads samples of any type, stride, alignment and byte order into working precision.
#pragma once

#include <cstdint>

#include "kernels/pairs.hpp"

namespace multicoset {
namespace {

struct Half {
  std::uint16_t bits;

  explicit operator float() const {
    // Moved into a float's fields, the exponent is short of its bias by 112.
    std::uint32_t wide = std::uint32_t(bits & 0x8000) << 16 | std::uint32_t(bits & 0x7fff) << 13;
    if ((bits & 0x7c00) == 0x7c00) wide |= 0x7f800000;
    float value;
    __builtin_memcpy(&value, &wide, sizeof value);
    return value * 0x1p112f;
  }
  explicit operator double() const { return float(*this); }
};

template <class Stored, bool Swapped>
MULTICOSET_INLINE Stored read_stored(const char* source) {
  Stored value;
  if constexpr (Swapped) {
    char bytes[sizeof value];
    for (unsigned b = 0; b < sizeof value; ++b) bytes[b] = source[sizeof value - 1 - b];
    __builtin_memcpy(&value, bytes, sizeof value);
  } else {
    __builtin_memcpy(&value, source, sizeof value);
  }
  return value;
}

template <class Stored, bool Swapped, class Real>
MULTICOSET_INLINE void convert_run(const char* __restrict source, Index stride, Index count,
                                   Real offset, Real* __restrict out) {
  for (Index i = 0; i < count; ++i, source += stride) {
    out[i] = static_cast<Real>(read_stored<Stored, Swapped>(source)) - offset;
  }
}

// Real and complex rows get constant strides, which the compiler vectorises.
template <class Stored, class Real>
void convert_from(bool swapped, const char* source, Index stride, Index count, Real offset,
                  Real* out) {
  constexpr Index size = sizeof(Stored);
  if (swapped) return convert_run<Stored, true>(source, stride, count, offset, out);
  if (stride == size) return convert_run<Stored, false>(source, size, count, offset, out);
  if (stride == 2 * size) return convert_run<Stored, false>(source, 2 * size, count, offset, out);
  convert_run<Stored, false>(source, stride, count, offset, out);
}

template <class Real>
void convert(Encoding encoding, const char* source, Index stride, Index count, Real offset,
             Real* out) {
  const auto from = [&](auto stored) {
    convert_from<decltype(stored)>(encoding.byte_swapped, source, stride, count, offset, out);
  };
  // clang-format off
  switch (encoding.scalar) {
    case Scalar::u8: return from(std::uint8_t{});
    case Scalar::i8: return from(std::int8_t{});
    case Scalar::u16: return from(std::uint16_t{});
    case Scalar::i16: return from(std::int16_t{});
    case Scalar::u32: return from(std::uint32_t{});
    case Scalar::i32: return from(std::int32_t{});
    case Scalar::u64: return from(std::uint64_t{});
    case Scalar::i64: return from(std::int64_t{});
    case Scalar::f16: return from(Half{});
    case Scalar::f32: return from(0.0f);
    case Scalar::f64: return from(0.0);
    case Scalar::long_double: return from(0.0L);
  }
  // clang-format on
}

template <class Real>
void subtract_each(const Real* __restrict offsets, Index step, Index count,
                   Real* __restrict values) {
  if (step == 0) {
    for (Index i = 0; i < count; ++i) values[i] -= *offsets;
  } else {
    for (Index i = 0; i < count; ++i) values[i] -= offsets[i];
  }
}

template <class Real>
void mix_pairs(const Real* factors, Index period, Index count, Real* values) {
  const Real* const crossed = factors + period;
  Index i = 0, k = 0;
  for (; i + kLanes<Real> <= count; i += kLanes<Real>) {
    const Vector<Real> v = load(values + i);
    store(values + i, load(factors + k) * v + load(crossed + k) * swap_parts(v));
    k = k + kLanes<Real> < period ? k + kLanes<Real> : 0;
  }
  for (; i < count; i += 2, k += 2) {
    const Real x = values[i], y = values[i + 1];
    values[i] = factors[k] * x + crossed[k] * y;
    values[i + 1] = factors[k + 1] * y + crossed[k + 1] * x;
  }
}

}  // namespace
}  // namespace multicoset
