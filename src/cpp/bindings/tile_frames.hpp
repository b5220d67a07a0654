// Solved frames, which Python passes from the tile solver to the survey without looking inside.
#pragma once

#include <vector>

#include "bindings/bindings.hpp"
#include "tiles/frames.hpp"

namespace multicoset::bindings {

struct TileFrames {
  Index nodes;
  std::vector<TileFrame> frames;
};

}  // namespace multicoset::bindings
