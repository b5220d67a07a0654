// Weighs the lines of spectra and adds them up, with a block of the record in each pair of lanes.
#pragma once

#include "kernels/pairs.hpp"

namespace multicoset {
namespace {

template <int Count, class Real>
void add_lines_of(const LineSums<Real> job) {
  if constexpr (Count > 1) {
    if (job.count < Count) return add_lines_of<Count - 1>(job);
  }
  const Real* factors = job.factors;
  for (Index term = 0; term < job.terms; ++term, factors += Count * kFactorSize) {
    const Real* line = job.spectra + job.sources[term] * kLanes<Real>;
    Real* sum = job.sums + job.targets[term] * kLanes<Real>;
    Vector<Real> straight = load(sum), crossed = {};
    MULTICOSET_UNROLL
    for (int i = 0; i < Count; ++i) {
      const Vector<Real> value = load_once(line + i * job.spectrum_pitch);
      const auto factor = Factor<Real>::at(factors + i * kFactorSize);
      straight += value * factor.cosine;
      crossed += swap_parts(value) * factor.sine;
    }
    store(sum, straight + crossed);
  }
}

template <class Real>
void add_lines(const LineSums<Real>& job) {
  add_lines_of<kSpectraAtOnce>(job);
}

}  // namespace
}  // namespace multicoset
