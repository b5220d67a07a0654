// The covariances of neighbouring bins over some frames, one in each lane, and their Cholesky
// factors. Each thread has its own.
#pragma once

#include <vector>

#include "tiles/cells.hpp"
#include "tiles/layout.hpp"

namespace multicoset {

template <class Real>
class SampleFactor {
 public:
  explicit SampleFactor(const Cells&);

  const Index lanes;

  // Returns about the largest of the lanes' condition numbers.
  Real factor(const std::vector<Index>& frames, Index first_bin);

  // The rest follow `factor`, and write to sheets.

  // Adds the sums, as the conjugate of [channel][channel][part] under the diagonal and on it.
  void add_sums(float* sheet) const;
  // Writes q rows whose covariance has the same sums, to a sheet of zeros.
  void write_root(float* sheet) const { kernels_.write_root(cells_.channels, model_, sheet); }
  // Writes Capon's spectrum of the sums, 1 / a^H R^-1 a, for each column.
  void write_capon(const TileLayout&, float* sheet);

  double log_determinant(Index lane) const;

 private:
  const Cells& cells_;
  const CellKernels<Real>& kernels_;
  const Index row_pitch_, matrix_pitch_;
  Buffer<Real> rows_, sums_, lower_, inverse_, scale_, spread_, scratch_;
  CellModel<Real> model_;
};

// Uses single precision where that is enough, as `Batches` does.
class SampleFactors {
 public:
  explicit SampleFactors(const Cells& cells) : single_(cells), double_(cells) {}

  template <class Visit>
  void factor(const std::vector<Index>& frames, Index first_bin, bool& is_precise, Visit visit) {
    if (!is_precise && single_.factor(frames, first_bin) <= kMostSpread) return visit(single_, 0);
    is_precise = false;
    for (Index lane = 0; lane < single_.lanes; lane += double_.lanes) {
      is_precise |= double_.factor(frames, first_bin + lane) > kMostSpread;
      visit(double_, lane);
    }
  }

 private:
  static constexpr float kMostSpread = 2e4f;

  SampleFactor<float> single_;
  SampleFactor<double> double_;
};

}  // namespace multicoset
