#include "spectral/zoom_bank.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numeric>

#include "kernels/dispatch.hpp"

namespace multicoset {

template <class Real>
PackedZoom<Real>::PackedZoom(const ZoomShape& shape, const double* delays, const double* weights,
                             Index parts, Index lanes)
    : columns(ceil_div(shape.channels * parts, lanes)),
      width(columns * lanes * 2 / parts),
      fft(shape.zoom),
      angles(2 * shape.span),
      shifts(columns * shape.phases * 2 * lanes),
      rotations(shape.bins(parts) * width),
      bins(shape.bins(parts)) {
  const double step = std::acos(-1.0) / double(shape.zoom);
  for (Index n = 0; n < shape.span; ++n) {
    angles[2 * n] = Real(std::cos(step * double(n)));
    angles[2 * n + 1] = Real(std::sin(step * double(n)));
  }
  // The window is a square, so it takes the root of a weight's size, and the rotation its sign.
  for (Index row = 0; row < shape.channels * parts; ++row) {
    for (Index phase = 0; phase < shape.phases; ++phase) {
      const double shift = delays[row / parts] - double(phase) / double(shape.phases);
      const auto value = std::polar(std::sqrt(std::abs(weights[row / parts])), step * shift);
      Real* lane = &shifts[(row / lanes * shape.phases + phase) * 2 * lanes + row % lanes];
      lane[0] = Real(value.real());
      lane[lanes] = Real(value.imag());
    }
  }

  for (Index bin = 0; bin < shape.bins(parts); ++bin) {
    const double k = double(parts == 2 && 2 * bin >= shape.zoom ? bin - shape.zoom : bin) +
                     0.5 * shape.half_step;
    for (Index a = 0; a < shape.channels; ++a) {
      auto rotation = std::copysign(1.0, weights[a]) * std::polar(1.0, -2 * step * k * delays[a]);
      // Real channels share a transform in twos, and are separated as 2A and 2jB.
      if (parts == 1) rotation *= a % 2 ? std::complex(0.0, -0.5) : std::complex(0.5, 0.0);
      rotations[bin * width + 2 * a] = Real(rotation.real());
      rotations[bin * width + 2 * a + 1] = Real(rotation.imag());
    }
  }

  std::iota(bins.begin(), bins.end(), 0);
  std::sort(bins.begin(), bins.end(),
            [this](Index a, Index b) { return fft.place(a) < fft.place(b); });
}

ZoomBank::ZoomBank(const ZoomShape& shape, const double* delays, const double* weights)
    : shape_(shape),
      target_(active_target()),
      delays_(delays, delays + shape.channels),
      weights_(weights, weights + shape.channels) {}

template <class Real>
const PackedZoom<Real>& ZoomBank::packed(Index parts) {
  auto& tables = std::get<ByParts<Real>>(packed_)[parts - 1];
  if (!tables) {
    tables = std::make_unique<PackedZoom<Real>>(shape_, delays_.data(), weights_.data(), parts,
                                                sample_kernels<Real>(target_).lanes);
  }
  return *tables;
}

template const PackedZoom<float>& ZoomBank::packed(Index);
template const PackedZoom<double>& ZoomBank::packed(Index);

}  // namespace multicoset
