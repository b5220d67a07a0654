// FFTs of any length, with a channel or a block in each pair of lanes.
//
// The passes decimate in frequency and work in place, so the bins come out shuffled. They stay so,
// because each bin is used alone.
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

// A group's Hann window, sin^2(pi (n + shift) / length), from the sines and cosines of its two
// terms. A table would take as much cache as eight groups' spectra.
template <class Real>
struct Window {
  MULTICOSET_INLINE Window(const FftBatch<Real>& batch, Index group) {
    const Real* shift =
        batch.shifts + ((batch.phase + group) & (batch.phases - 1)) * 2 * kLanes<Real>;
    cosine = load(shift);
    sine = load(shift + kLanes<Real>);
  }

  // The first two samples and the last two can lie outside the window, where the sine is negative.
  MULTICOSET_INLINE Vector<Real> times(const Real* input, const Real* angle, bool near_end) const {
    Vector<Real> root = cosine * angle[1] + sine * angle[0];
    if (near_end) root = root > 0 ? root : Vector<Real>{};
    return in_register(load(input) * root) * root;
  }

  Vector<Real> cosine, sine;
};

// Transforms x, and stores it `step` apart, times the twiddle factors if there are any. Radix is 0
// for an odd one that is not known when compiling.
template <int Radix, class Real>
MULTICOSET_INLINE void store_butterfly(Index radix, const Real* roots, const Real* twiddles,
                                       Vector<Real>* x, Real* out, Index step) {
  Vector<Real> y[Radix ? Radix : kLargestRadix];
  if constexpr (Radix > 0 && Radix % 2 == 0) {
    even_butterfly<Radix, 1, Real>(x, y);
  } else {
    odd_butterfly(radix, roots, x, y);
  }
  store(out, y[0]);
  if (!twiddles) {
    for (Index k = 1; k < radix; ++k) store(advance(out, step), y[k]);
    return;
  }
  for (Index k = 1; k < radix; ++k) {
    store(advance(out, step), Factor<Real>::at(twiddles + (k - 1) * kFactorSize) * y[k]);
  }
}

// One pass over every group. The first reads the windowed samples, and the others what the last
// one left.
template <int Radix, bool First, class Real>
__attribute__((noinline)) void run_pass(const FftPass<Real> pass, Index length,
                                        const FftBatch<Real> batch) {
  constexpr Index lanes = kLanes<Real>;
  const Index radix = Radix ? Radix : pass.radix;
  const Index step = pass.distance * lanes, input_step = pass.distance * batch.snapshot_pitch;
  Vector<Real> x[Radix ? Radix : kLargestRadix];
  for (Index j = 0; j < pass.distance; ++j) {
    const Real* twiddles = j ? pass.twiddles + (j - 1) * (radix - 1) * kFactorSize : nullptr;
    for (Index group = 0; group < batch.groups; ++group) {
      Real* data = batch.spectra + group * batch.spectrum_pitch + j * lanes;
      if constexpr (First) {
        const Real* input = batch.samples + group * batch.hop + j * batch.snapshot_pitch;
        const Real* angle = batch.angles + 2 * j;
        const Window<Real> window(batch, group);
        x[0] = window.times(input, angle, true);
        for (Index k = 1; k < radix; ++k) {
          x[k] = window.times(advance(input, input_step), advance(angle, 2 * pass.distance),
                              k == 1 || k == radix - 1);
        }
        // The FFT's phase repeats, so a sample beyond its length joins the first.
        if (j == 0 && batch.span > length) {
          x[0] += window.times(input + input_step, angle + 2 * pass.distance, true);
        }
        store_butterfly<Radix>(radix, pass.roots, twiddles, x, data, step);
      } else {
        for (Index start = 0; start < length * lanes; start += radix * step) {
          const Real* from = data + start;
          x[0] = load_once(from);
          for (Index k = 1; k < radix; ++k) x[k] = load_once(advance(from, step));
          store_butterfly<Radix>(radix, pass.roots, twiddles, x, data + start, step);
        }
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

template <class Real>
void run_passes(const FftPlan<Real>& plan, Real* data) {
  FftBatch<Real> one{};
  one.groups = 1;
  one.spectra = data;
  for (Index p = 0; p < plan.pass_count; ++p) {
    run_any_pass<false>(plan.passes[p], plan.padded_length, one);
  }
}

// Bluestein's identity, 2nk = n^2 + k^2 - (k - n)^2, makes the DFT a convolution with a chirp,
// which two FFTs of a more convenient length compute. Its bins come out in order.
template <class Real>
void transform_by_chirp(const FftPlan<Real>& plan, Real* data, Real* scratch) {
  constexpr Index lanes = kLanes<Real>;
  const Index length = plan.length, padded = plan.padded_length;
  Real *const first = scratch, *const second = first + padded * lanes;
  const auto chirp = [&](Index n) { return Factor<Real>::at(plan.chirp + n * kFactorSize); };
  for (Index n = 0; n < length; ++n) store(first + n * lanes, chirp(n) * load(data + n * lanes));
  for (Index n = length; n < padded; ++n) store(first + n * lanes, Vector<Real>{});
  run_passes(plan, first);
  // A forward transform of the reversed product is the inverse one.
  for (Index k = 0; k < padded; ++k) {
    const auto response = Factor<Real>::at(plan.chirp_spectrum + k * kFactorSize);
    store(second + (k ? padded - k : 0) * lanes, response * load(first + plan.places[k] * lanes));
  }
  run_passes(plan, second);
  for (Index k = 0; k < length; ++k) {
    store(data + k * lanes, chirp(k) * load(second + plan.places[k] * lanes));
  }
}

template <class Real>
void transform_in_place(const FftPlan<Real>& plan, Real* data, Real* scratch) {
  plan.chirp ? transform_by_chirp(plan, data, scratch) : run_passes(plan, data);
}

// What the first pass does as it reads, for a transform that starts with other factors.
template <class Real>
void apply_window(Index length, const FftBatch<Real>& batch, Index group, Real* out) {
  const Real* input = batch.samples + group * batch.hop;
  const Window<Real> window(batch, group);
  const auto windowed = [&](Index n) {
    const Real* angle = batch.angles + 2 * n;
    const Vector<Real> x = window.times(input + n * batch.snapshot_pitch, angle, true);
    return batch.half_step ? x * angle[0] + swap_parts(x) * repeat_pair(angle[1], -angle[1]) : x;
  };
  store(out, batch.span > length ? windowed(0) + windowed(length) : windowed(0));
  for (Index n = 1; n < length; ++n) store(out + n * kLanes<Real>, windowed(n));
}

template <class Real>
void transform(const FftPlan<Real>& plan, const FftBatch<Real>& batch) {
  if (plan.chirp || batch.half_step) {
    for (Index group = 0; group < batch.groups; ++group) {
      Real* spectrum = batch.spectra + group * batch.spectrum_pitch;
      apply_window(plan.length, batch, group, spectrum);
      transform_in_place(plan, spectrum, batch.scratch);
    }
    return;
  }
  run_any_pass<true>(plan.passes[0], plan.length, batch);
  for (Index p = 1; p < plan.pass_count; ++p) {
    run_any_pass<false>(plan.passes[p], plan.length, batch);
  }
}

}  // namespace
}  // namespace multicoset
