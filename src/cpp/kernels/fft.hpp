// Windowed FFTs of any length, with a channel in each pair of lanes.
//
// The passes decimate in frequency and work in place, so the bins come out shuffled. They stay so,
// because each bin is correlated alone.
#pragma once

#include "kernels/pairs.hpp"

namespace multicoset {
namespace {

// cos(k pi / 8)
constexpr double kCosines[] = {
    1, 0.92387953251128675613,  0.70710678118654752440,  0.38268343236508977173,
    0, -0.38268343236508977173, -0.70710678118654752440, -0.92387953251128675613};

// The DFT of x[0], x[Step], ..., for a power of two up to 16.
template <int Size, int Step, class Real>
MULTICOSET_INLINE void even_butterfly(const Vector<Real>* x, Vector<Real>* y) {
  if constexpr (Size == 1) {
    y[0] = x[0];
  } else {
    constexpr int half = Size / 2;
    even_butterfly<half, 2 * Step, Real>(x, y);
    even_butterfly<half, 2 * Step, Real>(x + Step, y + half);
    MULTICOSET_UNROLL
    for (int k = 0; k < half; ++k) {
      const int angle = 16 / Size * k;
      const Vector<Real> even = y[k], odd = y[k + half];
      if (angle == 0) {
        y[k] = even + odd;
        y[k + half] = even - odd;
      } else if (angle == 4) {
        const Vector<Real> turned = swap_parts(odd), signs = repeat_pair<Real>(1, -1);
        y[k] = even + turned * signs;
        y[k + half] = even - turned * signs;
      } else {
        // With the cosine factored out, its product fuses with the sum and the difference.
        const Real cosine = Real(kCosines[angle]);
        const Real tangent = Real(kCosines[angle < 4 ? 4 - angle : angle - 4] / kCosines[angle]);
        const Vector<Real> turned = odd + swap_parts(odd) * repeat_pair(tangent, -tangent);
        y[k] = even + turned * cosine;
        y[k + half] = even - turned * cosine;
      }
    }
  }
}

// The DFT of an odd size, which overwrites x. Inputs n and size - n share a cosine and a sine.
template <class Real>
MULTICOSET_INLINE void odd_butterfly(Index size, const Real* roots, Vector<Real>* x,
                                     Vector<Real>* y) {
  const Index half = size / 2;
  y[0] = x[0];
  for (Index n = 1; n <= half; ++n) {
    const Vector<Real> sum = x[n] + x[size - n];
    x[size - n] = swap_parts(x[n] - x[size - n]);
    x[n] = sum;
    y[0] += sum;
  }
  for (Index k = 1; k <= half; ++k) {
    Vector<Real> even = x[0], odd = {};
    for (Index n = 1; n <= half; ++n, roots += kFactorSize) {
      const auto root = Factor<Real>::at(roots);
      even += x[n] * root.cosine;
      odd += x[size - n] * root.sine;
    }
    y[k] = even + odd;
    y[size - k] = even - odd;
  }
}

// One pass over every group. Radix is 0 for an odd one that is not known when compiling. The first
// pass reads the windowed samples, and the others what the last one left.
template <int Radix, bool First, class Real>
__attribute__((noinline)) void run_pass(const FftPass<Real>& pass, Index length,
                                        const FftBatch<Real> batch) {
  constexpr Index lanes = kLanes<Real>;
  const Index radix = Radix ? Radix : pass.radix, distance = pass.distance;
  const Index step = distance * lanes, input_step = distance * batch.snapshot_pitch;
  const Real *const twiddles = pass.twiddles, *const roots = pass.roots;
  for (Index group = 0; group < batch.groups; ++group) {
    const Real* input = batch.samples + group * batch.hop;
    const Real* window =
        batch.windows + ((batch.phase + group) & (batch.phases - 1)) * batch.span * lanes;
    Real* const spectrum = batch.spectra + group * batch.spectrum_pitch;
    for (Index start = 0; start < length; start += radix * distance) {
      for (Index j = 0; j < distance; ++j) {
        Real* const data = spectrum + (start + j) * lanes;
        Vector<Real> x[Radix ? Radix : kLargestRadix], y[Radix ? Radix : kLargestRadix];
        if constexpr (First) {
          x[0] = load(input) * load(window);
          // The FFT's phase repeats, so a sample beyond its length joins the first.
          if (j == 0 && batch.span > length) {
            x[0] += load(input + radix * input_step) * load(window + radix * step);
          }
        } else {
          x[0] = load(data);
        }
        for (Index k = 1; k < radix; ++k) {
          x[k] = First ? load(input + k * input_step) * load(window + k * step)
                       : load(data + k * step);
        }
        if constexpr (Radix > 0 && Radix % 2 == 0) {
          even_butterfly<Radix, 1, Real>(x, y);
        } else {
          odd_butterfly(radix, roots, x, y);
        }
        store(data, y[0]);
        if (j == 0) {
          for (Index k = 1; k < radix; ++k) store(data + k * step, y[k]);
        } else {
          const Real* factors = twiddles + (j - 1) * (radix - 1) * kFactorSize;
          for (Index k = 1; k < radix; ++k) {
            store(data + k * step, Factor<Real>::at(factors + (k - 1) * kFactorSize) * y[k]);
          }
        }
        input += batch.snapshot_pitch;
        window += lanes;
      }
    }
  }
}

template <bool First, class Real>
void run_any_pass(const FftPass<Real>& pass, Index length, const FftBatch<Real>& batch) {
  // clang-format off
  switch (pass.radix) {
    case 2: return run_pass<2, First>(pass, length, batch);
    case 3: return run_pass<3, First>(pass, length, batch);
    case 4: return run_pass<4, First>(pass, length, batch);
    case 5: return run_pass<5, First>(pass, length, batch);
    case 8: return run_pass<8, First>(pass, length, batch);
    case 16: return run_pass<16, First>(pass, length, batch);
    default: return run_pass<0, First>(pass, length, batch);
  }
  // clang-format on
}

// Bluestein's identity, 2nk = n^2 + k^2 - (k - n)^2, makes the DFT a convolution with a chirp,
// which two FFTs of a more convenient length compute. Its bins come out in order.
template <class Real>
void transform_by_chirp(const FftPlan<Real>& plan, const FftBatch<Real>& batch, Index group) {
  constexpr Index lanes = kLanes<Real>;
  const Index length = plan.length, padded = plan.padded_length;
  const Real* input = batch.samples + group * batch.hop;
  const Real* window =
      batch.windows + ((batch.phase + group) & (batch.phases - 1)) * batch.span * lanes;
  Real *const first = batch.scratch, *const second = first + padded * lanes;
  const auto windowed = [&](Index n) {
    return load(input + n * batch.snapshot_pitch) * load(window + n * lanes);
  };
  const auto chirp = [&](Index n) { return Factor<Real>::at(plan.chirp + n * kFactorSize); };
  const auto transform_in_place = [&](Real* data) {
    FftBatch<Real> one = batch;
    one.groups = 1;
    one.spectra = data;
    for (Index p = 0; p < plan.pass_count; ++p) run_any_pass<false>(plan.passes[p], padded, one);
  };

  store(first, batch.span > length ? windowed(0) + windowed(length) : windowed(0));
  for (Index n = 1; n < length; ++n) store(first + n * lanes, chirp(n) * windowed(n));
  for (Index n = length; n < padded; ++n) store(first + n * lanes, Vector<Real>{});
  transform_in_place(first);
  // A forward transform of the reversed product is the inverse one.
  for (Index k = 0; k < padded; ++k) {
    const auto response = Factor<Real>::at(plan.chirp_spectrum + k * kFactorSize);
    store(second + (k ? padded - k : 0) * lanes, response * load(first + plan.places[k] * lanes));
  }
  transform_in_place(second);
  Real* const spectrum = batch.spectra + group * batch.spectrum_pitch;
  for (Index k = 0; k < length; ++k) {
    store(spectrum + k * lanes, chirp(k) * load(second + plan.places[k] * lanes));
  }
}

template <class Real>
void transform(const FftPlan<Real>& plan, const FftBatch<Real>& batch) {
  if (plan.chirp) {
    for (Index group = 0; group < batch.groups; ++group) transform_by_chirp(plan, batch, group);
    return;
  }
  run_any_pass<true>(plan.passes[0], plan.length, batch);
  for (Index p = 1; p < plan.pass_count; ++p) {
    run_any_pass<false>(plan.passes[p], plan.length, batch);
  }
}

}  // namespace
}  // namespace multicoset
