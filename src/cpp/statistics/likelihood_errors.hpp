// The variance of the likelihood's spectrum, by the delta method: a linearisation about the answer.
#pragma once

#include <cstdint>

#include "likelihood/steering.hpp"
#include "statistics/stretches.hpp"

namespace multicoset {

// Output m, such as a subband's power, is the sum over k < width of shares[m][k] *
// x[sources[m][k]].
struct Readout {
  const std::int64_t* sources;
  const double* shares;
  Index subbands, width;
};

// `count` answers x, and the covariances that they came from, each scaled to a mean diagonal of 1.
struct Answers {
  const double *x, *covariances;
  Index count;
};

// Fills `variances` (count, subbands) with the sum of squares of the powers' deviations or, if
// `stretches` is null, with their variance for one Gaussian snapshot. Where the Fisher matrix is
// too nearly singular for that to be accurate, it sets `is_ill_conditioned` instead.
void likelihood_variances(const Steering&, const Readout&, const Answers&, const Stretches*,
                          int workers, Cancellation&, double* variances, bool* is_ill_conditioned);

}  // namespace multicoset
