// A polyphase filter per channel, and its taps laid out for the vector lanes.
#pragma once

#include <type_traits>
#include <vector>

#include "buffer.hpp"
#include "kernels/kernels.hpp"

namespace multicoset {

// A group of `phases` outputs comes from `span` inputs, and groups start `stride` inputs apart:
//   z[a][g * phases + p] = sum over k < span of taps[a][p][k] * y[a][g * stride + k]
struct BankShape {
  Index channels, phases, span, stride;

  Index groups(Index samples) const { return samples < span ? 0 : (samples - span) / stride + 1; }
};

// A period is the shortest run of whole groups that fills whole vectors.
template <class Real>
struct PackedBank {
  PackedBank(const BankShape& shape, const double* taps, Index lanes);

  Index groups_per_period;
  Index vectors_per_period;
  // Relative to its start, a period's loads cover the inputs from `reach_begin` to `reach_end`.
  Index reach_begin = 0, reach_end = 0;
  std::vector<LaneFilter<Real>> filters;  // [channel][vector]
  Buffer<Real> storage;
};

// Immutable, so threads may share it. It keeps the target that was active when it was built.
class FilterBank {
 public:
  FilterBank(const BankShape& shape, const double* taps);

  const BankShape& shape() const { return shape_; }
  const Kernels& target() const { return target_; }

  template <class Real>
  const PackedBank<Real>& packed() const {
    if constexpr (std::is_same_v<Real, float>) {
      return float32_;
    } else {
      return float64_;
    }
  }

 private:
  BankShape shape_;
  const Kernels& target_;
  PackedBank<float> float32_;
  PackedBank<double> float64_;
};

}  // namespace multicoset
