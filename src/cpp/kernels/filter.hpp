// The fractional-delay filter's inner loops.
//
// Periods lie `step` inputs apart, so the vector that period p multiplies by tap k is the one that
// period p - 1 multiplies by tap k + step. Taking the taps in such combs lets one unaligned load
// feed several multiply-adds.
#pragma once

#include "kernels/simd.hpp"

namespace multicoset {
namespace {

constexpr int kPeriodsPerTile = kRegisters / 2;
constexpr int kLongestComb = 5;

template <int Teeth, int Periods, class Real>
MULTICOSET_INLINE void apply_comb(const Real* taps, const Real* input, Index step,
                                  Vector<Real> (&sums)[Periods]) {
  Vector<Real> comb[Teeth];
  MULTICOSET_UNROLL
  for (int t = 0; t < Teeth; ++t) comb[t] = load_once(taps + t * step * kLanes<Real>);
  MULTICOSET_UNROLL
  for (int i = 0; i < Periods + Teeth - 1; ++i) {
    const Vector<Real> x = load_once(input + i * step);
    MULTICOSET_UNROLL
    for (int t = 0; t < Teeth; ++t) {
      if (i - t >= 0 && i - t < Periods) sums[i - t] += comb[t] * x;
    }
  }
}

MULTICOSET_INLINE void prefetch_lines(Prefetch& ahead, Index lines) {
  for (; lines > 0 && ahead.count > 0; --lines, --ahead.count, ahead.next += ahead.step) {
    __builtin_prefetch(ahead.next, 0, 2);
  }
}

// Applies the combs that start at taps `begin` to `end`, which have Teeth taps each.
template <int Teeth, int Periods, class Real>
MULTICOSET_INLINE void apply_combs(const Real* taps, const Real* input, Index step, Index begin,
                                   Index end, Vector<Real> (&sums)[Periods], Prefetch& ahead,
                                   Index lines) {
  for (Index k = begin; k < end; ++k) {
    prefetch_lines(ahead, lines);
    apply_comb<Teeth>(taps + k * kLanes<Real>, input + k, step, sums);
  }
}

// Applies the last `length` <= Teeth * step taps, the longest combs first.
template <int Teeth, int Periods, class Real>
MULTICOSET_INLINE void apply_last_combs(const Real* taps, const Real* input, Index step,
                                        Index begin, Index length, Vector<Real> (&sums)[Periods],
                                        Prefetch& ahead, Index lines) {
  const Index reach = length - (Teeth - 1) * step;
  const Index end = reach < begin ? begin : reach < step ? reach : step;
  apply_combs<Teeth>(taps, input, step, begin, end, sums, ahead, lines);
  if constexpr (Teeth > 1) {
    apply_last_combs<Teeth - 1>(taps, input, step, end, length, sums, ahead, lines);
  }
}

// Step is the input step if it is known when compiling, or else 0.
template <int Periods, Index Step, class Real>
void filter_tiles(const LaneFilter<Real>& filter, const Real* input, Index tiles, Real* output,
                  Prefetch& prefetch) {
  if (tiles == 0) return;
  const Index step = Step ? Step : filter.input_step;
  const Index output_step = filter.output_step;
  const Index pass = kLongestComb * step;
  Prefetch ahead = prefetch;
  const Index lines = ahead.count ? (ahead.count - 1) / (tiles * step) + 1 : 0;
  for (Index tile = 0; tile < tiles; ++tile) {
    Vector<Real> sums[Periods] = {};
    for (Index k = 0; k < filter.length; k += pass) {
      apply_last_combs<kLongestComb>(filter.taps + k * kLanes<Real>, input + filter.first + k, step,
                                     0, filter.length - k, sums, ahead, lines);
    }
    MULTICOSET_UNROLL
    for (int p = 0; p < Periods; ++p) store(output + p * output_step, sums[p]);
    input += Periods * step;
    output += Periods * output_step;
  }
  prefetch = ahead;
}

template <Index Step, class Real>
void filter_periods(const LaneFilter<Real>& filter, const Real* input, Index periods, Real* output,
                    Prefetch& prefetch) {
  const Index tiles = periods / kPeriodsPerTile, done = tiles * kPeriodsPerTile;
  filter_tiles<kPeriodsPerTile, Step>(filter, input, tiles, output, prefetch);
  filter_tiles<kFilterPeriodMultiple, Step>(filter, input + done * filter.input_step,
                                            (periods - done) / kFilterPeriodMultiple,
                                            output + done * filter.output_step, prefetch);
}

template <class Real>
void filter(const LaneFilter<Real>& lane_filter, const Real* input, Index periods, Real* output,
            Prefetch& prefetch) {
  // The default 8/7 bank gets constant addresses.
  constexpr Index default_step = kLanes<Real> > 8 ? kLanes<Real> / 8 * 7 : 7;
  if (lane_filter.input_step == default_step) {
    filter_periods<default_step>(lane_filter, input, periods, output, prefetch);
  } else {
    filter_periods<0>(lane_filter, input, periods, output, prefetch);
  }
}

}  // namespace
}  // namespace multicoset
