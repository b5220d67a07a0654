#include "spectral/filter_bank.hpp"

#include <algorithm>
#include <numeric>

#include "kernels/dispatch.hpp"

namespace multicoset {

template <class Real>
PackedBank<Real>::PackedBank(const BankShape& shape, const double* taps, Index lanes) {
  const Index outputs = std::lcm(shape.phases, lanes);
  groups_per_period = outputs / shape.phases;
  vectors_per_period = outputs / lanes;
  filters.resize(shape.channels * vectors_per_period);

  // Calls visit(lane, load, tap) for each nonzero tap of a filter, where `load` is the position of
  // the vector load that brings the tap's input to its lane.
  const auto for_each_tap = [&](Index filter, auto visit) {
    const Index channel = filter / vectors_per_period;
    for (Index lane = 0; lane < lanes; ++lane) {
      const Index output = filter % vectors_per_period * lanes + lane;
      const double* set = taps + (channel * shape.phases + output % shape.phases) * shape.span;
      const Index start = output / shape.phases * shape.stride - lane;
      for (Index k = 0; k < shape.span; ++k) {
        if (set[k] != 0) visit(lane, start + k, set[k]);
      }
    }
  };

  Index total = 0;
  for (Index f = 0; f < Index(filters.size()); ++f) {
    Index first = 0, end = 0;
    for_each_tap(f, [&](Index, Index load, double) {
      if (first == end) first = end = load;
      first = std::min(first, load);
      end = std::max(end, load + 1);
    });
    filters[f] = {nullptr, first, end - first, groups_per_period * shape.stride, outputs};
    reach_begin = std::min(reach_begin, first);
    reach_end = std::max(reach_end, end + lanes - 1);
    total += (end - first) * lanes;
  }

  storage = Buffer<Real>(total);
  Real* next = storage.data();
  for (Index f = 0; f < Index(filters.size()); ++f) {
    for_each_tap(f, [&](Index lane, Index load, double tap) {
      next[(load - filters[f].first) * lanes + lane] = Real(tap);
    });
    filters[f].taps = next;
    next += filters[f].length * lanes;
  }
}

FilterBank::FilterBank(const BankShape& shape, const double* taps)
    : shape_(shape),
      target_(active_target()),
      float32_(shape, taps, target_.float32.lanes),
      float64_(shape, taps, target_.float64.lanes) {}

}  // namespace multicoset
