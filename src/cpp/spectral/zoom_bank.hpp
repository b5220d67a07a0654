// Zoom's windows, FFT and rotations, laid out for the vector lanes.
#pragma once

#include <array>
#include <memory>
#include <tuple>
#include <vector>

#include "buffer.hpp"
#include "spectral/fft_tables.hpp"

namespace multicoset {

// Group g is the `span` samples from g * stride on, and `span` is `zoom` or one more. Its bin k is
//   z[a] = sum over n < span of windows[a][g % phases][n] * y[a][g * stride + n] * w^(k (n + d[a]))
// where w = exp(-2 pi j / zoom), d is the channels' delays, and k counts from -zoom / 2 if the
// samples are complex. Real samples have only the bins from 0 to zoom / 2.
struct ZoomShape {
  Index channels, phases, span, stride, zoom;

  Index groups(Index samples) const { return samples < span ? 0 : (samples - span) / stride + 1; }
  Index bins(Index parts) const { return parts == 2 ? zoom : zoom / 2 + 1; }
};

// For samples of one precision, either real or complex.
template <class Real>
struct PackedZoom {
  PackedZoom(const ZoomShape& shape, const double* all_windows, const double* delays, Index parts,
             Index lanes);

  Index columns;  // vectors to a snapshot
  Index width;    // numbers to a bin: two for each channel, padded
  FftTables<Real> fft;
  Buffer<Real> windows;     // [column][phase][span][lane]
  Buffer<Real> rotations;   // [bin][width]
  std::vector<Index> bins;  // in the order in which they lie in a spectrum
};

// Threads may share it. It keeps the target that was active when it was built.
class ZoomBank {
 public:
  ZoomBank(const ZoomShape& shape, const double* windows, const double* delays);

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
  std::vector<double> windows_, delays_;
  std::tuple<ByParts<float>, ByParts<double>> packed_;
};

}  // namespace multicoset
