// Plans an FFT of any length: its passes, their factors, and where each bin ends up.
#pragma once

#include <vector>

#include "kernels/kernels.hpp"

namespace multicoset {

template <class Real>
class FftTables {
 public:
  explicit FftTables(Index length);
  FftTables(const FftTables&) = delete;  // the plan points into the tables

  const FftPlan<Real>& plan() const { return plan_; }
  Index place(Index bin) const { return plan_.chirp ? bin : places_[bin]; }
  Index scratch_vectors() const { return plan_.chirp ? 2 * plan_.padded_length : 0; }

 private:
  void plan_passes(Index length);
  void plan_chirp(Index length, Index padded_length);

  std::vector<std::vector<Real>> factors_;
  std::vector<FftPass<Real>> passes_;
  std::vector<Index> places_;
  FftPlan<Real> plan_{};
};

}  // namespace multicoset
