// Growing a seed into the box in time and frequency that its signal fills.
//
// A side moves outward, a row or a column at a time, to where the evidence for the signal adds up
// to the most. It gives up once that sum has fallen well under its best.
#pragma once

#include <vector>

#include "transmissions/canvas.hpp"

namespace multicoset {

// A band, and the mean excess power in it while its signal is on.
struct Lobe {
  Extent band;
  float level;
  float null = 0;  // as a Measure has it there, or 0 if unknown
};

struct Box {
  Extent time;
  Lobe lobe;
};

Box grow_box(const Canvas&, Extent time, Extent band);

// Lengthens a time for as long as any of the lobes is on.
Extent lengthened(const Canvas&, Extent time, const std::vector<Lobe>&, bool backward_too);

// Follows a lobe that may move, from one frame on in the direction `way`. Returns its band in each
// further frame.
std::vector<Extent> follow(const Canvas&, Index frame, Lobe, Index way);

// The path of a sweep, with a band for each frame of its time.
struct Track {
  Extent time;
  std::vector<Extent> bands;
  float level;
};

// Returns the sweep through a tile, or one with no bands if its signal does not keep moving one
// way.
Track find_sweep(const Canvas&, Index frame, Index node);

}  // namespace multicoset
