// Turns rows into snapshots and back, a square of registers at a time.
#pragma once

#include "kernels/simd.hpp"

namespace multicoset {
namespace {

// Exchanges a's odd runs of Run lanes with b's even ones.
template <std::size_t Run, class V, std::size_t... I>
MULTICOSET_INLINE void exchange_runs(V& a, V& b, std::index_sequence<I...>) {
  constexpr std::size_t n = sizeof...(I);
  const V evens = __builtin_shufflevector(a, b, (I & Run ? n + I - Run : I)...);
  b = __builtin_shufflevector(a, b, (I & Run ? n + I : I + Run)...);
  a = evens;
}

template <int Parts, int Distance, class Real>
MULTICOSET_INLINE void transpose_square(Vector<Real>* v) {
  if constexpr (Distance > 0) {
    MULTICOSET_UNROLL
    for (int i = 0; i < kLanes<Real> / Parts; ++i) {
      if (i & Distance) continue;
      exchange_runs<Distance * Parts>(v[i], v[i + Distance],
                                      std::make_index_sequence<kLanes<Real>>{});
    }
    transpose_square<Parts, Distance / 2, Real>(v);
  }
}

template <int Parts, class Real>
void transpose_elements(const Real* input, Index input_pitch, Index lines, Index width,
                        Real* output, Index output_pitch) {
  constexpr int side = kLanes<Real> / Parts;
  for (Index column = 0; column < width; column += side) {
    for (Index line = 0; line < lines; line += side) {
      const Real* from = input + line * input_pitch + column * Parts;
      Real* to = output + column * output_pitch + line * Parts;
      Vector<Real> v[side];
      MULTICOSET_UNROLL
      for (int i = 0; i < side; ++i) v[i] = load_once(i ? advance(from, input_pitch) : from);
      transpose_square<Parts, side / 2, Real>(v);
      if (width - column >= side) {
        MULTICOSET_UNROLL
        for (int i = 0; i < side; ++i) store(i ? advance(to, output_pitch) : to, v[i]);
      } else {
        MULTICOSET_UNROLL
        for (int i = 0; i < side; ++i) {
          if (i < width - column) store(i ? advance(to, output_pitch) : to, v[i]);
        }
      }
    }
  }
}

template <class Real>
void transpose(Index parts, const Real* input, Index input_pitch, Index lines, Index width,
               Real* output, Index output_pitch) {
  const auto run = parts == 2 ? transpose_elements<2, Real> : transpose_elements<1, Real>;
  run(input, input_pitch, lines, width, output, output_pitch);
}

}  // namespace
}  // namespace multicoset
