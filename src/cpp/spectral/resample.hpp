// A signal's values between its samples, by windowed-sinc interpolation.
#pragma once

#include <complex>

#include "parallel.hpp"

namespace multicoset {

// A value depends on this many samples either side of it.
constexpr Index kResamplingReach = 7;

// Writes the values at `start`, `start + step`, ..., counted in samples. The signal must lie within
// a quarter of its rate from zero. The error is then 90 dB down.
void resample(const std::complex<float>* samples, double start, double step, Index count,
              int workers, Cancellation&, std::complex<float>* out);

}  // namespace multicoset
