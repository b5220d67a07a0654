// The sums over consecutive stretches of a record. Their scatter gives its covariances' errors, by
// the method of batch means.
#pragma once

#include "kernels/kernels.hpp"

namespace multicoset {

// Deviation s of covariance i is scales[i] * sum(i, s) - weights[s] * covariance i. Each sum is
// contiguous, with (re, im) pairs unless the model is real.
struct Stretches {
  const double* sum(Index i, Index s) const {
    return sums + i * record_stride + s * stretch_stride;
  }
  double deviation(const double* covariance, Index i, Index s, Index at) const {
    return scales[i] * sum(i, s)[at] - weights[s] * covariance[at];
  }

  const double *sums, *scales, *weights;
  Index count, record_stride, stretch_stride;
};

}  // namespace multicoset
