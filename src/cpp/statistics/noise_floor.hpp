// The level of the lowest cluster of a spectrum's powers.
#pragma once

#include "parallel.hpp"

namespace multicoset {

struct Floor {
  double level, error;
};

// `errors` are the powers' standard errors. `copies` is 2 for a real signal, whose two sides are
// not independent.
Floor noise_floor(const double* power, const double* errors, Index size, double snapshots,
                  int copies, Cancellation&);

}  // namespace multicoset
