// Cuts a region in time, where its envelope falls to the noise.
#pragma once

#include <vector>

#include "transmissions/region.hpp"

namespace multicoset {

// Returns each burst's positions among the region's frames.
std::vector<Range> cut_in_time(const Envelope&);

}  // namespace multicoset
