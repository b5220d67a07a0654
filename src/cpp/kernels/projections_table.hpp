// The hot loops of the detector, which project tiles onto time and onto frequency. Plain data only,
// as in kernels.hpp.
#pragma once

#include <cstddef>

namespace multicoset {

using Index = std::ptrdiff_t;

struct FrameScales {
  Index row;       // in its block
  float per_gain;  // brings its tiles to a gain of 1
  float doubt;     // how many floors a step in gain may leave in a tile
  float per_unit;  // keeps the squares of its powers in range
  float weight;    // its snapshots times its gain
};

// Some tracks of one block, in some of a page's frames. Every row is read to the end of a vector.
struct TrackSlice {
  const FrameScales* scales;  // of all the page's frames
  const Index* frames;
  Index frame_count, track_count;

  // [row][track], as in TilePowers. `best` is whichever of the first two measures better.
  const float *power, *measured, *best, *folded;
  Index pitch, folded_pitch;

  // [track], and zero beyond the last. A tile's excess is what it has over `level`. It is gated
  // unless the tile passes `gate`, and it is `own` if the tile passes `ceiling`.
  const float *floor, *level, *gate, *ceiling, *own;
  bool is_lower;  // whether another signal lies on top, so that no gated excess passes twice `own`
  // Where over `usual_noise` floors fold into a beam, the fit errs by this share of the rest.
  float fit_error, usual_noise;
};

// Sums over a frame's tracks. The last three are of squares, in the frame's unit.
struct FrameSums {
  float gated, raw, beams, noise, noise_and_signal, misfit;
};

struct ProjectionKernels {
  // Each adds to an entry for each track: the gated excess, its square in floors, and the raw
  // excess times the frame's weight.
  void (*add_gated)(const TrackSlice&, float* out);
  void (*add_squares)(const TrackSlice&, float* out);
  void (*add_energies)(const TrackSlice&, float* out);

  // These have an entry for each frame. The first adds to it.
  void (*sum_gated)(const TrackSlice&, float* out);
  void (*sum_all)(const TrackSlice&, FrameSums* out);
};

}  // namespace multicoset
