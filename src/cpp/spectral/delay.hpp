// The filter bank alone.
#pragma once

#include "parallel.hpp"
#include "spectral/filter_bank.hpp"
#include "spectral/samples.hpp"

namespace multicoset {

// Writes every output whose taps all lie on data. `out` is [record][channel][output][part].
template <class Real>
void delay(const Samples& samples, const FilterBank& bank, int workers, Cancellation& cancellation,
           Real* out);

}  // namespace multicoset
