// The filter bank fused with the cross-correlation, so that z exists one block at a time.
#pragma once

#include <vector>

#include "spectral/filter_bank.hpp"
#include "spectral/segments.hpp"

namespace multicoset {

// The job of summing z z^H, divided by the outputs in a group, as [channel][channel][part]. It
// refers to its arguments.
template <class Real>
SegmentJob filter_job(const Samples& samples, const FilterBank& bank,
                      const std::vector<Index>& edges);

}  // namespace multicoset
