// As many cells as a vector has lanes, on their way through the kernels. Each thread has its own.
#pragma once

#include <complex>
#include <vector>

#include "buffer.hpp"
#include "tiles/cells.hpp"

namespace multicoset {

template <class Real>
class CellBatch {
 public:
  CellBatch(const TileLayout& layout, const Cells& cells);

  const Index lanes;

  // Factors one bin's model for the powers in a sheet, and returns about the largest of the lanes'
  // condition numbers.
  Real factor(Index bin, const float* sheet);
  void invert() { kernels_.invert(tables_, model_, scratch_); }

  // Whitens the bin's cells of these frames, one for each lane. It follows `factor`.
  void whiten(const Index* frames, Index bin);
  // The sum over the windows of y^H R^-1 y.
  float energy(Index lane) const { return float(energy_[lane]); }
  // Writes each lane's sum of |y^H R^-1 y'|^2, over the pairs of neighbouring windows.
  void measure_overlaps(float* out);

  // Points a minimum-variance beam at every tile of the bin, and writes to the sheets as
  // CellReadings says. It follows `invert` and `whiten`.
  void scan(Index bin, bool is_damped, float* gains, float* ratios);

  // Prepares beams for `count` steering vectors. It follows `factor`.
  void aim(const std::complex<double>* vectors, Index count);
  // The power that the model expects of a beam, 1 / a^H R^-1 a.
  float expected(Index beam, Index lane) const { return float(expected_[beam * lanes + lane]); }
  // Returns the beam's output, as [window][part][lane], in units of `amplitude`.
  const Real* listen(Index beam);
  Real amplitude(Index beam, Index lane) const {
    return expected_[beam * lanes + lane] * model_.scale[lane];
  }

 private:
  Real* take(Index vectors);

  const TileLayout& layout_;
  const Cells& cells_;
  const CellKernels<Real>& kernels_;
  const LagTables<Real> tables_;
  const Index window_pitch_, row_pitch_;
  std::vector<Buffer<Real>> storage_;
  CellModel<Real> model_;
  CellScratch<Real> scratch_;
  Real *rows_, *spread_, *energy_, *ratios_, *heard_;
  Buffer<Real> aims_;
  std::vector<Real> expected_;
  float window_shares_[kMostLanes] = {};
};

// Works through a sheet's lanes in single precision if that is enough, and else in two halves.
class Batches {
 public:
  // Single precision serves up to these condition numbers: for beams, and for whitening alone.
  static constexpr float kMostToScan = 8e3f, kMostToWhiten = 1e5f;

  Batches(const TileLayout& layout, const Cells& cells)
      : single_(layout, cells), double_(layout, cells) {}

  // Calls visit(batch, first lane) for each part, once it is factored. `is_precise` says whether
  // to start in double precision, and is brought up to date.
  template <class Visit>
  void factor(Index bin, const float* sheet, float most, bool& is_precise, Visit visit) {
    if (!is_precise && single_.factor(bin, sheet) <= most) return visit(single_, 0);
    is_precise = false;
    for (Index lane = 0; lane < single_.lanes; lane += double_.lanes) {
      is_precise |= double_.factor(bin, sheet + lane) > most;
      visit(double_, lane);
    }
  }

 private:
  CellBatch<float> single_;
  CellBatch<double> double_;
};

}  // namespace multicoset
