// The range of stored integers, and how many lie at its ends.
#pragma once

#include "kernels/convert.hpp"

namespace multicoset {
namespace {

template <class Stored>
struct LevelMeter {
  Stored low, high;
  Levels& levels;

  void take_range(Stored value) {
    if (value < levels.least) levels.least = value;
    if (value > levels.greatest) levels.greatest = value;
  }

  template <bool Swapped>
  void take_each(const char* source, Index stride, Index count) {
    for (Index i = 0; i < count; ++i) {
      const Stored value = read_stored<Stored, Swapped>(source + i * stride);
      take_range(value);
      levels.at_low += value <= low;
      levels.at_high += value >= high;
    }
  }

  // Counts in lanes as narrow as the integers, and empties those before they can overflow.
  void take_vectors(const char* source, Index vectors) {
    constexpr Index longest = sizeof(Stored) == 1 ? INT8_MAX : INT16_MAX;
    const Vector<Stored> lows = Vector<Stored>{} + low, highs = Vector<Stored>{} + high;
    Vector<Stored> least = read_stored<Vector<Stored>, false>(source), greatest = least;
    for (Index start = 0; start < vectors; start += longest) {
      const Index stop = start + longest < vectors ? start + longest : vectors;
      Vector<Stored> at_low = {}, at_high = {};
      for (Index i = start; i < stop; ++i) {
        const auto v = read_stored<Vector<Stored>, false>(source + i * kVectorBytes);
        least = v < least ? v : least;
        greatest = v > greatest ? v : greatest;
        at_low = v <= lows ? at_low + 1 : at_low;
        at_high = v >= highs ? at_high + 1 : at_high;
      }
      levels.at_low += total(at_low);
      levels.at_high += total(at_high);
    }
    for (int lane = 0; lane < kLanes<Stored>; ++lane) {
      take_range(least[lane]);
      take_range(greatest[lane]);
    }
  }

  static int total(Vector<Stored> counts) {
    Stored lanes[kLanes<Stored>];
    store(lanes, counts);
    int sum = 0;
    for (const Stored count : lanes) sum += count;
    return sum;
  }

  void take(bool swapped, const char* source, Index stride, Index count) {
    if (swapped) return take_each<true>(source, stride, count);
    const Index vectors = stride == sizeof(Stored) ? count / kLanes<Stored> : 0;
    if (vectors) take_vectors(source, vectors);
    take_each<false>(source + vectors * kVectorBytes, stride, count - vectors * kLanes<Stored>);
  }
};

inline void measure_levels(Encoding encoding, const char* source, Index stride, Index count,
                           std::int64_t low, std::int64_t high, Levels& levels) {
  const auto from = [&](auto stored) {
    using Stored = decltype(stored);
    LevelMeter<Stored>{Stored(low), Stored(high), levels}.take(encoding.byte_swapped, source,
                                                               stride, count);
  };
  // clang-format off
  switch (encoding.scalar) {
    case Scalar::u8: return from(std::uint8_t{});
    case Scalar::i8: return from(std::int8_t{});
    case Scalar::u16: return from(std::uint16_t{});
    case Scalar::i16: return from(std::int16_t{});
    case Scalar::u32: return from(std::uint32_t{});
    case Scalar::i32: return from(std::int32_t{});
    default: return;
  }
  // clang-format on
}

}  // namespace
}  // namespace multicoset
