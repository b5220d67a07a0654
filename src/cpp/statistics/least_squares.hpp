// The errors of the least-squares spectrum. Variances are for one Gaussian snapshot.
#pragma once

#include <complex>
#include <cstdint>

#include "likelihood/steering.hpp"
#include "statistics/stretches.hpp"

namespace multicoset {

// For any offsets. The right side is h_j = a_j^H R a_j / 2 - shift tr R, and the powers are h times
// `influence`, which is (unknowns, subbands). `variances` is (count, subbands).
void least_squares_variances(const Steering&, const double* covariances, Index count,
                             const double* influence, Index subbands, double shift, int workers,
                             Cancellation&, double* variances);

// For whole offsets, where each power is a DFT of the lags' means. The variances are then the real
// part of the DFT of `terms`, which is (count, period). It takes q^4 / 8 steps, whatever the
// period.
void least_squares_variance_terms(const std::int64_t* offsets, Index channels, Index period,
                                  bool is_real, const std::complex<double>* covariances,
                                  Index count, int workers, Cancellation&,
                                  std::complex<double>* terms);

// For whole offsets. Fills `lags` (count, stretches, period / 2 + 1) so that the unscaled inverse
// real DFT of each row is that deviation's spectrum.
void deviations_by_lag(const std::int64_t* offsets, Index channels, Index period, bool is_real,
                       const double* covariances, Index count, const Stretches&,
                       std::complex<double>* lags);

}  // namespace multicoset
