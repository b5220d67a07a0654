// Finer measurements than the tiles give, from the outputs of their beams. Each gives nothing if
// the region's frames did not keep those.
#pragma once

#include <optional>

#include "transmissions/extent.hpp"
#include "transmissions/region.hpp"

namespace multicoset {

// A DFT along time parts each tile into sixteen.
std::optional<Interval> band_from_waveforms(const Page&, const Region&, Interval band);

// An inverse DFT across the band's tiles shows when in each window the signal was on.
std::optional<Interval> times_from_waveforms(const Page&, const Region&, Interval band);

// A frame fit keeps only each window's whole power. That serves a burst which stands out in it.
std::optional<Interval> times_from_windows(const Page&, const Region&, const Envelope&);

}  // namespace multicoset
