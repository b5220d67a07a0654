// Gives back to a transmission what the cuts took from within it, or from its very edge.
#pragma once

#include <vector>

#include "transmissions/measure.hpp"

namespace multicoset {

// A part adds its energy to its host, whose band and times stay as they were measured. Times are
// known to a `frame`.
void absorb_parts(std::vector<Transmission>&, double frame);

}  // namespace multicoset
