// Projects a slice of tiles onto time and onto frequency.
#pragma once

#include "kernels/tiles.hpp"

namespace multicoset {
namespace {

// A narrow slice's rows lie far apart, so they are fetched this many frames ahead.
constexpr Index kFramesAhead = 8;

// One vector of a slice's tracks in one frame, at a gain of 1.
struct SliceTiles {
  const TrackSlice& slice;
  const FrameScales& frame;
  Index track;

  MULTICOSET_INLINE Floats of(const float* by_track) const { return load(by_track + track); }
  MULTICOSET_INLINE Floats inside(Floats v) const { return of(slice.floor) > 0 ? v : Floats{}; }
  MULTICOSET_INLINE Floats in(const float* image, Index pitch) const {
    return inside(frame.per_gain * load(image + frame.row * pitch + track));
  }
  MULTICOSET_INLINE Floats gated() const {
    Floats tile = in(slice.power, slice.pitch);
    if (slice.is_lower) {
      const Floats steady = of(slice.level) + of(slice.own);
      tile = tile > steady + of(slice.own) ? steady : tile;
    }
    return tile > of(slice.gate) ? tile - of(slice.level) : Floats{};
  }
  MULTICOSET_INLINE Floats excess(const float* image) const {
    return in(slice.power, slice.pitch) > of(slice.ceiling)
               ? of(slice.own)
               : in(image, slice.pitch) - of(slice.level);
  }
};

MULTICOSET_INLINE void prefetch_row(const TrackSlice& slice, Index i, const float* image,
                                    Index pitch) {
  if (i + kFramesAhead >= slice.frame_count) return;
  const float* const row = image + slice.scales[slice.frames[i + kFramesAhead]].row * pitch;
  __builtin_prefetch(row), __builtin_prefetch(row + kFloats - 1);
}

template <class Term>
MULTICOSET_INLINE void add_over_frames(const TrackSlice slice, float* out, Term term) {
  for (Index i = 0; i < slice.frame_count; ++i) {
    prefetch_row(slice, i, slice.power, slice.pitch);
    const FrameScales frame = slice.scales[slice.frames[i]];
    for (Index track = 0; track < slice.track_count; track += kFloats) {
      store(out + track, load(out + track) + term(SliceTiles{slice, frame, track}));
    }
  }
}

void add_gated(const TrackSlice& slice, float* out) {
  add_over_frames(slice, out, [](SliceTiles tiles) { return tiles.gated(); });
}

void add_squares(const TrackSlice& slice, float* out) {
  add_over_frames(slice, out, [](SliceTiles tiles) {
    const Floats floor = tiles.of(tiles.slice.floor), most = Floats{} + 1e17f;
    const Floats floors = tiles.gated() / (floor > 0 ? floor : most);
    return floors < most ? floors * floors : most * most;
  });
}

void add_energies(const TrackSlice& slice, float* out) {
  add_over_frames(slice, out, [](SliceTiles tiles) {
    return tiles.frame.weight * tiles.excess(tiles.slice.best);
  });
}

void sum_gated(const TrackSlice& given, float* out) {
  const TrackSlice slice = given;
  for (Index i = 0; i < slice.frame_count; ++i) {
    prefetch_row(slice, i, slice.power, slice.pitch);
    const FrameScales frame = slice.scales[slice.frames[i]];
    Floats sum[1] = {};
    for (Index track = 0; track < slice.track_count; track += kFloats) {
      sum[0] += SliceTiles{slice, frame, track}.gated();
    }
    out[i] += sum_lanes<float>(sum)[0];
  }
}

void sum_all(const TrackSlice& given, FrameSums* out) {
  const TrackSlice slice = given;
  for (Index i = 0; i < slice.frame_count; ++i) {
    prefetch_row(slice, i, slice.power, slice.pitch);
    prefetch_row(slice, i, slice.measured, slice.pitch);
    prefetch_row(slice, i, slice.folded, slice.folded_pitch);
    const FrameScales frame = slice.scales[slice.frames[i]];
    const auto square = [&](Floats v) { return (v * frame.per_unit) * (v * frame.per_unit); };
    Floats powers[4] = {}, squares[4] = {};
    for (Index track = 0; track < slice.track_count; track += kFloats) {
      const SliceTiles tiles{slice, frame, track};
      const Floats floor = tiles.of(slice.floor), excess = tiles.excess(slice.best);
      const Floats noise = tiles.of(slice.level) + tiles.in(slice.folded, slice.folded_pitch);
      const Floats crowding = at_least<float>(noise - slice.usual_noise * floor, Floats{});
      powers[0] += tiles.gated(), powers[1] += excess, powers[2] += tiles.excess(slice.measured);
      squares[0] += square(noise), squares[1] += square(noise + excess);
      squares[2] += square(frame.doubt * floor + slice.fit_error * crowding);
    }
    const Floats a = sum_lanes<float>(powers), b = sum_lanes<float>(squares);
    out[i] = {a[0], a[1], a[2], b[0], b[1], b[2]};
  }
}

constexpr ProjectionKernels kProjectionKernels{add_gated, add_squares, add_energies, sum_gated,
                                               sum_all};

}  // namespace
}  // namespace multicoset
