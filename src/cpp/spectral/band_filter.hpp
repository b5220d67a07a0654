// Filters channels, adds them up and resamples the sum, by overlap-save.
#pragma once

#include <complex>
#include <utility>
#include <vector>

#include "parallel.hpp"
#include "spectral/fft_tables.hpp"
#include "spectral/samples.hpp"

namespace multicoset {

// Time is counted in units, each of `inputs` samples and `outputs` results. A block has `units` of
// them, and the filters reach `margin` either way. With Y[a] the DFT of a channel's block, result m
// of the block is the sum over channels a, and lines l from `first_line` on, of
//   response[a][l - first_line] * Y[a][l mod units * inputs] * exp(2 pi j l m / (units * outputs))
struct BandShape {
  Index channels, parts, inputs, outputs, units, margin, first_line, lines;
};

// The results from `first` up to `second`. Result 0 lies `margin` units into the samples.
using Span = std::pair<Index, Index>;

// Immutable, so threads may share it. It keeps the target that was active when it was built.
class BandFilter {
 public:
  BandFilter(const BandShape& shape, const std::complex<double>* response);

  const BandShape& shape() const { return shape_; }

  // Writes the spans, which must not overlap, to their places in `out`. The samples must be
  // stored as float, and zeros are taken to follow them. The bits do not depend on `workers`.
  void apply(const Samples& samples, const std::vector<Span>& spans, int workers,
             Cancellation& cancellation, std::complex<float>* out) const;

 private:
  class Worker;

  void pack(const std::complex<double>* response);

  BandShape shape_;
  const SampleKernels<float>& kernels_;
  FftTables<float> forward_, backward_;
  Index transforms_;  // one for each complex channel, or for each two real ones
  std::vector<Index> sources_, targets_;
  std::vector<float> factors_;  // as LineSums takes them, for each kSpectraAtOnce transforms
};

}  // namespace multicoset
