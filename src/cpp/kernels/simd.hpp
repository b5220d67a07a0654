// The vector type that the kernels are written over. Included by target.cpp alone.
//
// Everything in the kernel headers has internal linkage, and none uses a standard template that
// generates code, so nothing compiled for one instruction set can leak into another.
#pragma once

#include <utility>

#include "kernels/kernels.hpp"

#define MULTICOSET_INLINE inline __attribute__((always_inline))
#define MULTICOSET_UNROLL _Pragma("GCC unroll 32")
#define MULTICOSET_KEEP_LOOP _Pragma("GCC unroll 1")

namespace multicoset {
namespace {

#if defined(__AVX512F__)
constexpr int kVectorBytes = 64, kRegisters = 32;
#elif defined(__AVX2__)
constexpr int kVectorBytes = 32, kRegisters = 16;
#elif defined(__aarch64__)
constexpr int kVectorBytes = 16, kRegisters = 32;
#else
constexpr int kVectorBytes = 16, kRegisters = 16;
#endif

template <class Real>
struct VectorOf {
  typedef Real type __attribute__((vector_size(kVectorBytes)));
};
template <class Real>
using Vector = typename VectorOf<Real>::type;

template <class Real>
constexpr int kLanes = kVectorBytes / sizeof(Real);

template <class Real>
MULTICOSET_INLINE Vector<Real> load(const Real* address) {
  Vector<Real> v;
  __builtin_memcpy(&v, address, sizeof v);
  return v;
}

template <class Real>
MULTICOSET_INLINE void store(Real* address, Vector<Real> v) {
  __builtin_memcpy(address, &v, sizeof v);
}

// Has a value computed once, here, into a register.
template <class V>
MULTICOSET_INLINE V in_register(V v) {
#if defined(__x86_64__)
  asm("" : "+v"(v));
#endif
  return v;
}

// Steps a pointer. Left alone, compilers keep every address of an unrolled loop on the stack.
template <class T>
MULTICOSET_INLINE T* advance(T*& pointer, Index step) {
  pointer += step;
  asm("" : "+r"(pointer));
  return pointer;
}

MULTICOSET_INLINE void prefetch_line(Prefetch& ahead) {
  __builtin_prefetch(reinterpret_cast<const void*>(ahead.next), 0, 2);
  ahead.next += ahead.step;
}

// Loads a value that several multiply-adds share. Left alone, compilers repeat the load in each.
template <class Real>
MULTICOSET_INLINE Vector<Real> load_once(const Real* address) {
  return in_register(load(address));
}

template <class V, std::size_t... I>
MULTICOSET_INLINE V add_neighbours(V a, V b, std::index_sequence<I...>) {
  return __builtin_shufflevector(a, b, (2 * I)...) + __builtin_shufflevector(a, b, (2 * I + 1)...);
}

// Lane i of the result is the sum of the lanes of v[i], for i < Count, a power of two.
template <class Real, int Count>
MULTICOSET_INLINE Vector<Real> sum_lanes(Vector<Real> (&v)[Count]) {
  static_assert(Count <= kLanes<Real>);
  constexpr std::make_index_sequence<kLanes<Real>> lanes;
  MULTICOSET_UNROLL
  for (int width = kLanes<Real>; width > 1; width /= 2) {
    const int live = Count * width / kLanes<Real>;
    if (live <= 1) v[0] = add_neighbours(v[0], v[0], lanes);
    MULTICOSET_UNROLL
    for (int i = 0; i < live / 2; ++i) v[i] = add_neighbours(v[2 * i], v[2 * i + 1], lanes);
  }
  return v[0];
}

}  // namespace
}  // namespace multicoset
