// The frames that are searched for transmissions together, with their noise floor and gain.
//
// When the whole band moves at once, that is the receiver's gain or an impulse, and no transmitter.
#pragma once

#include <vector>

#include "tiles/frames.hpp"
#include "tiles/range.hpp"

namespace multicoset {

// What all pages of a survey share.
struct TileGrid {
  Index nodes;
  Index lowest;  // the first node's frequency, in FFT bins
  Index zoom, stride;
  bool is_real;

  // A real signal's nodes at 0 and fs/2 are their own mirror images.
  bool is_own_mirror(Index node) const {
    return is_real && (node == 0 || (node == nodes - 1 && 2 * node % zoom == 0));
  }
};

struct Page {
  // `share` is the chance with which noise alone may give a transmission.
  Page(const TileGrid&, std::vector<TileFrame>, double share);

  const TileGrid grid;
  const ProjectionKernels& kernels;
  std::vector<TileFrame> frames;
  std::vector<Index> usable;    // the frames that are neither silent nor hit by an impulse
  std::vector<Range> impulses;  // of frames

  // These have an entry for each frame.
  std::vector<float> gains;    // of power
  std::vector<double> excess;  // all power over the floor, at a gain of 1
  std::vector<FrameScales> scales;
  std::vector<Index> block_ends;  // the next frame of another block

  std::vector<float> floor;  // [node], at a gain of 1
  double noise = 0;          // the floor's sum
  double clutter = 0;        // how much the floor wanders, in nepers
  double threshold;          // the standard deviations by which a transmission must stand out

  double length(Index frame) const { return frames[frame].stop - frames[frame].start; }
  double total_power(Index frame) const { return frames[frame].power; }
};

}  // namespace multicoset
