// Zoom's short-time Fourier transform (STFT): windows, FFT and rotations, laid out for SIMD lanes.
#pragma once

#include <array>
#include <memory>
#include <tuple>
#include <vector>

#include "buffer.hpp"
#include "spectral/fft_tables.hpp"

namespace multicoset {

// Group g is the `span` samples from g * stride on, and `span` is `zoom` or one more. With
// t = n + delays[a], its bin k is
//   z[a] = weights[a] * sum over n < span of
//          hann((t - g % phases / phases) / zoom) * y[a][g * stride + n] * exp(-2 pi j k t / zoom)
// where hann(u) is sin^2(pi u) for u from 0 to 1, and 0 elsewhere. Delays lie between -1 and 2.
// Bins are in an FFT's order, and k counts from -zoom / 2. Real samples have only 0 to zoom / 2.
// With `half_step`, k + 1/2 stands for k, and real samples have the bins up to zoom / 2 again.
struct ZoomShape {
  Index channels, phases, span, stride, zoom;
  bool half_step;

  Index groups(Index samples) const { return samples < span ? 0 : (samples - span) / stride + 1; }
  Index bins(Index parts) const { return parts == 2 ? zoom : (zoom - half_step) / 2 + 1; }
  // The bin at minus this one's frequency.
  Index mirror(Index bin) const { return half_step ? zoom - 1 - bin : bin ? zoom - bin : 0; }
};

// For samples of one precision, either real or complex.
template <class Real>
struct PackedZoom {
  PackedZoom(const ZoomShape& shape, const double* delays, const double* weights, Index parts,
             Index lanes);

  Index columns;  // vectors to a snapshot
  Index width;    // numbers to a bin: two for each channel, padded
  FftTables<Real> fft;
  Buffer<Real> angles;      // [span][cosine, sine]
  Buffer<Real> shifts;      // [column][phase][cosine, sine][lane]
  Buffer<Real> rotations;   // [bin][width]
  std::vector<Index> bins;  // in the order in which they lie in a spectrum
};

// Threads may share it. It keeps the target that was active when it was built.
class ZoomBank {
 public:
  ZoomBank(const ZoomShape& shape, const double* delays, const double* weights);

  const ZoomShape& shape() const { return shape_; }
  const Kernels& target() const { return target_; }

  // Packs on first use, since the tables can be large and most banks meet one kind of sample. Calls
  // must not overlap; what they return stays valid and unchanged.
  template <class Real>
  const PackedZoom<Real>& packed(Index parts);

 private:
  template <class Real>
  using ByParts = std::array<std::unique_ptr<PackedZoom<Real>>, 2>;

  ZoomShape shape_;
  const Kernels& target_;
  std::vector<double> delays_, weights_;
  std::tuple<ByParts<float>, ByParts<double>> packed_;
};

}  // namespace multicoset
