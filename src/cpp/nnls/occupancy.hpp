// How sparse a solution is. Every estimate below full rank computes this, so it must be cheap.
#pragma once

#include "kernels/kernels.hpp"

namespace multicoset {

// Returns the most subbands that any of `count` spectra fills. Spectrum i's weakest subbands do not
// count, up to a total power of negligible[i]. A gap between two that do count is filled, if they
// lie at most `resolution` apart.
Index occupancy(const double* spectra, const double* negligible, Index count, Index subbands,
                Index resolution);

}  // namespace multicoset
