// Clicks that last less than a period. The sampler keeps too few of their samples to tell their
// spectrum, and a fit would put them at a few frequencies. So they are taken to be white.
#pragma once

#include <vector>

#include "tiles/cells.hpp"
#include "tiles/frames.hpp"
#include "tiles/layout.hpp"

namespace multicoset {

// Returns the cells' frames that a click hit, in order. `frames` are the same frames.
std::vector<Index> find_impulses(const Cells&, const Samples&, const ZoomShape&,
                                 const Frame* frames);

// Gives a frame the tiles of a calm one, and spreads `power` over them.
void show_impulse(TileFrame&, const TileFrame& calm, const TileLayout&, Index zoom, float power);

}  // namespace multicoset
