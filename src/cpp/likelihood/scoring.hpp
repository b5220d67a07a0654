// Maximum likelihood over x >= 0, by Fisher scoring.
#pragma once

#include "likelihood/steering.hpp"

namespace multicoset {

// Finds the unknowns for each of `count` contiguous covariances, each from `snapshots` independent
// snapshots. Returns false if any needed more than `max_steps`.
bool maximise_likelihood(const Steering&, const double* covariances, Index count, double snapshots,
                         int max_steps, int workers, Cancellation&, double* x);

}  // namespace multicoset
