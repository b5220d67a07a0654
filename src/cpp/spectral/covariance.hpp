// The filter bank fused with the cross-correlation, so that z exists one block at a time.
#pragma once

#include <vector>

#include "parallel.hpp"
#include "spectral/filter_bank.hpp"
#include "spectral/samples.hpp"

namespace multicoset {

// For each record, and each segment of groups edges[s] to edges[s + 1], writes the sum of z z^H
// divided by the outputs in a group. `out` is [record][segment][channel][channel][part].
// Its bits do not depend on `workers`.
//
// Returns false if Real lacked the range: a sum is not finite, or so small that products
// underflowed. A NaN or infinity anywhere in `samples` also returns false.
template <class Real>
bool sum_covariances(const Samples& samples, const FilterBank& bank,
                     const std::vector<Index>& edges, int workers, Cancellation& cancellation,
                     double* out);

}  // namespace multicoset
