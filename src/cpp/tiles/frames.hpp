// Frames as the tile solver gives them.
#pragma once

#include "kernels/kernels.hpp"

namespace multicoset {

// The images are [frame][pitch], and are those of TileImages.
struct TileFrames {
  Index count, pitch;
  const float *power, *beam, *folded;
  const double* edges;  // count + 1, in snapshots
  const float* looks;   // the independent windows in each

  TileFrames from(Index frame) const {
    const Index at = frame * pitch;
    return {count - frame, pitch, power + at, beam + at, folded + at, edges + frame, looks + frame};
  }
};

}  // namespace multicoset
