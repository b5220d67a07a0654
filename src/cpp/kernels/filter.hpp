// The fractional-delay filter's inner loops.
//
// Periods lie `step` inputs apart, so the vector that period p multiplies by tap k is the one that
// period p - 1 multiplies by tap k + step. Taking the taps in such combs lets one unaligned load
// feed several multiply-adds.
#pragma once

#include "kernels/simd.hpp"

namespace multicoset {
namespace {

// Two multiply-add units with a latency of five cycles need ten sums in flight. Those, a comb and
// an input fill sixteen registers.
constexpr int kPeriodsPerTile = kRegisters == 32 ? 16 : 10;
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

// Applies the combs that start at taps `begin` to `end`, which have Teeth taps each.
template <int Teeth, int Periods, class Real>
MULTICOSET_INLINE void apply_combs(const Real* taps, const Real* input, Index step, Index begin,
                                   Index end, Vector<Real> (&sums)[Periods], Prefetch& ahead) {
  MULTICOSET_KEEP_LOOP
  for (Index k = begin; k < end; ++k) {
    prefetch_line(ahead);
    // A line of the next tile's input, from L2 to L1. This tile reads three lines into those.
    __builtin_prefetch(input + Periods * step + (k + 3) * kLanes<Real>, 0, 3);
    apply_comb<Teeth>(taps + k * kLanes<Real>, input + k, step, sums);
  }
}

// Applies the last `length` <= Teeth * step taps, the longest combs first.
template <int Teeth, int Periods, class Real>
MULTICOSET_INLINE void apply_last_combs(const Real* taps, const Real* input, Index step,
                                        Index begin, Index length, Vector<Real> (&sums)[Periods],
                                        Prefetch& ahead) {
  const Index reach = length - (Teeth - 1) * step;
  const Index end = reach < begin ? begin : reach < step ? reach : step;
  apply_combs<Teeth>(taps, input, step, begin, end, sums, ahead);
  if constexpr (Teeth > 1) {
    apply_last_combs<Teeth - 1>(taps, input, step, end, length, sums, ahead);
  }
}

// Filters whole tiles, moves the pointers past them, and returns the periods that are left. Step
// and Length are the filter's input step and length if those are known when compiling, or 0.
template <int Periods, Index Step, Index Length, class Real>
MULTICOSET_INLINE Index filter_tiles(const LaneFilter<Real>& filter, const Real*& input,
                                     Index periods, Real*& output, Prefetch& ahead) {
  const Index left = periods % (Periods % kFilterPeriodMultiple ? 2 * Periods : Periods);
  const Index step = Step ? Step : filter.input_step, length = Length ? Length : filter.length;
  const Index output_step = Step && kLanes<Real> >= 8 ? kLanes<Real> : filter.output_step;
  const Real* const taps = filter.taps;
  for (; periods > left; periods -= Periods) {
    for (Index line = 0; line < ahead.burst; ++line) prefetch_line(ahead);
    Vector<Real> sums[Periods] = {};
    for (Index k = 0; k < length; k += kLongestComb * step) {
      apply_last_combs<kLongestComb>(taps + k * kLanes<Real>, input + k, step, 0, length - k, sums,
                                     ahead);
    }
    MULTICOSET_UNROLL
    for (int p = 0; p < Periods; ++p) store(output + p * output_step, sums[p]);
    input += Periods * step;
    output += Periods * output_step;
  }
  return left;
}

template <Index Step, Index Length, class Real>
__attribute__((noinline)) void filter_periods(const LaneFilter<Real>& filter, const Real* input,
                                              Index periods, Real* output, Prefetch& prefetch) {
  Prefetch ahead = prefetch;
  input += filter.first;
  periods = filter_tiles<kPeriodsPerTile, Step, Length>(filter, input, periods, output, ahead);
  if constexpr (kPeriodsPerTile % 8 != 0) {
    periods = filter_tiles<8, Step, Length>(filter, input, periods, output, ahead);
  }
  filter_tiles<kFilterPeriodMultiple, Step, Length>(filter, input, periods, output, ahead);
  prefetch = ahead;
}

template <class Real>
void filter(const LaneFilter<Real>& lanes, const Real* input, Index periods, Real* output,
            Prefetch& prefetch) {
  // The default bank, 32 taps at 8/7, gets constant addresses and loop bounds. Its lanes' windows
  // are staggered by up to one input for each eight lanes.
  constexpr Index groups = kLanes<Real> > 8 ? kLanes<Real> / 8 : 1;
  constexpr Index step = 7 * groups, length = 32 + groups;
  const bool is_default = lanes.input_step == step && lanes.output_step == 8 * groups;
  if (is_default && lanes.length == length) {
    filter_periods<step, length>(lanes, input, periods, output, prefetch);
  } else if (is_default && lanes.length == length - 1) {
    filter_periods<step, length - 1>(lanes, input, periods, output, prefetch);
  } else {
    filter_periods<0, 0>(lanes, input, periods, output, prefetch);
  }
}

}  // namespace
}  // namespace multicoset
