// Delays by one FFT of a whole record, which treats the record as one period of a periodic signal.
#pragma once

#include <complex>

#include "parallel.hpp"
#include "spectral/samples.hpp"

namespace multicoset {

// With Y the DFT of channel a's N samples, writes [record][n][a]:
//   weights[a] / N * sum over lowest <= k < lowest + N of Y[k] exp(2 pi j k (n - delays[a]) / N)
// `lowest` lies from -N to 0.
void ideal_delay(const Samples& samples, const double* delays, const double* weights, Index lowest,
                 int workers, Cancellation& cancellation, std::complex<double>* out);

}  // namespace multicoset
