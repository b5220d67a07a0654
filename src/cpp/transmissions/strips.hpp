// Cuts a region in frequency, at the valleys of its profile, and joins the strips that are shown to
// be one signal. Peaks and their prominence are those of scipy.signal.find_peaks.
#pragma once

#include <vector>

#include "transmissions/region.hpp"

namespace multicoset {

// A peak stands this many times above the valley on either side, 5 dB.
constexpr float kProminence = 3;
// A signal's band ends where it is this many times weaker than its peak, 26 dB.
constexpr float kDepth = 400;

// Returns each signal's bands. If it `keeps_crossed`, no valley is cut that a wider signal crosses
// at times, since a cut in time should part that one first.
std::vector<std::vector<Range>> cut_in_frequency(const Page&, const Region&, bool keeps_crossed);

}  // namespace multicoset
