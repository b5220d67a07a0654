// Zoom's conversion, window, FFT and cross-correlation, fused so that spectra exist one block at a
// time.
#pragma once

#include "spectral/segments.hpp"
#include "spectral/zoom_bank.hpp"

namespace multicoset {

// The job of summing z z^H for each bin, as [bin][channel][channel][part]. The samples start at
// group edges[0] of their record, which decides the windows. The job refers to its arguments.
template <class Real>
SegmentJob zoom_job(const Samples& samples, ZoomBank& bank, const std::vector<Index>& edges);

}  // namespace multicoset
