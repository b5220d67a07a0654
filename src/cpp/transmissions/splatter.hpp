// Whether a piece is only what the page's strongest signal spills: its sidebands, or the harmonics
// and images that a receiver makes of it.
#pragma once

#include "transmissions/region.hpp"

namespace multicoset {

// It is if it is far weaker, and a regression of its changes in power on those of the rest of the
// band explains most of it.
bool is_splatter(const Page&, const Region& piece, const Envelope&);

}  // namespace multicoset
