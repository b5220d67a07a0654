#include "spectral/zoom_bank.hpp"

#include <algorithm>
#include <complex>
#include <numeric>

#include "kernels/dispatch.hpp"

namespace multicoset {

template <class Real>
PackedZoom<Real>::PackedZoom(const ZoomShape& shape, const double* all_windows,
                             const double* delays, Index parts, Index lanes)
    : columns(ceil_div(shape.channels * parts, lanes)),
      width(columns * lanes * 2 / parts),
      fft(shape.zoom),
      windows(columns * shape.phases * shape.span * lanes),
      rotations(shape.bins(parts) * width),
      bins(shape.bins(parts)) {
  const Index points = shape.phases * shape.span, rows = shape.channels * parts;
  for (Index column = 0; column < columns; ++column) {
    const Index first = column * lanes, last = std::min(first + lanes, rows);
    for (Index point = 0; point < points; ++point) {
      Real* vector = &windows[(column * points + point) * lanes];
      for (Index row = first; row < last; ++row) {
        vector[row - first] = Real(all_windows[(parts == 2 ? row / 2 : row) * points + point]);
      }
    }
  }

  constexpr double kTurn = 6.283185307179586476925;
  for (Index bin = 0; bin < shape.bins(parts); ++bin) {
    const Index k = parts == 2 && 2 * bin >= shape.zoom ? bin - shape.zoom : bin;
    for (Index a = 0; a < shape.channels; ++a) {
      auto rotation = std::polar(1.0, -kTurn * double(k) / double(shape.zoom) * delays[a]);
      // Real channels share a transform in twos, and are parted as 2A and 2jB.
      if (parts == 1) rotation *= a % 2 ? std::complex(0.0, -0.5) : std::complex(0.5, 0.0);
      rotations[bin * width + 2 * a] = Real(rotation.real());
      rotations[bin * width + 2 * a + 1] = Real(rotation.imag());
    }
  }

  std::iota(bins.begin(), bins.end(), 0);
  std::sort(bins.begin(), bins.end(),
            [this](Index a, Index b) { return fft.place(a) < fft.place(b); });
}

ZoomBank::ZoomBank(const ZoomShape& shape, const double* windows, const double* delays)
    : shape_(shape),
      target_(active_target()),
      windows_(windows, windows + shape.channels * shape.phases * shape.span),
      delays_(delays, delays + shape.channels) {}

template <class Real>
const PackedZoom<Real>& ZoomBank::packed(Index parts) {
  auto& tables = std::get<ByParts<Real>>(packed_)[parts - 1];
  if (!tables) {
    tables = std::make_unique<PackedZoom<Real>>(shape_, windows_.data(), delays_.data(), parts,
                                                sample_kernels<Real>(target_).lanes);
  }
  return *tables;
}

template const PackedZoom<float>& ZoomBank::packed(Index);
template const PackedZoom<double>& ZoomBank::packed(Index);

}  // namespace multicoset
