// As many cells as a vector has lanes, on their way through the kernels. Each thread has its own.
//
// The lanes hold one bin of several frames, or several bins of one. A beam is the minimum-variance
// distortionless response (MVDR) w = R^-1 a / a^H R^-1 a of Capon (1969),
// doi:10.1109/PROC.1969.7278.
#pragma once

#include <complex>
#include <vector>

#include "buffer.hpp"
#include "tiles/cells.hpp"
#include "tiles/layout.hpp"

namespace multicoset {

template <class Real>
class CellBatch {
 public:
  CellBatch(const TileLayout& layout, const Cells& cells);

  const Index lanes;

  // Factors the model for the powers in a sheet, and returns about the largest of the lanes'
  // condition numbers.
  Real factor(const TileColumn*, const float* sheet);
  void invert() { kernels_.invert(tables_, model_, scratch_); }

  // These follow `factor`. They whiten one bin of the lanes' frames, the bins of one frame from
  // `first_bin` on, or the root of a sum over so many windows (see SampleFactor).
  void whiten(const Index* frames, Index bin);
  void whiten(Index frame, Index first_bin);
  void whiten_root(const float* sheet, float windows);
  // The sum over the windows of y^H R^-1 y.
  float energy(Index lane) const { return float(energy_[lane]); }
  // Writes each lane's sum of |y^H R^-1 y'|^2, over the pairs of neighbouring windows.
  void measure_overlaps(float* out);

  // Points a beam at each of the readings, and writes to the sheets as CellReadings says. It
  // follows `invert` and a whitening.
  void scan(const std::vector<TileReading>&, bool is_damped, float* gains, float* ratios);

  // Makes room for so many beams.
  void reserve_beams(Index count);
  // Takes a steering vector for each lane. It follows `factor`.
  void compute_weights(Index beam, const std::complex<double>* const* vectors);
  // The power that the model expects of a beam, 1 / a^H R^-1 a.
  float expected(Index beam, Index lane) const {
    return float(amplitude(beam, lane) / model_.scale[lane]);
  }
  // Writes the power that a beam takes in from a sheet of [column][lane], without each lane's own
  // column. It follows `invert`.
  void measure_folding(Index beam, const float* sheet, const Index* own_columns, float* out);
  // The gain of that beam for a column, or 0 for its own.
  float leakage(Index column, Index lane) const { return float(ratios_[column * lanes + lane]); }

  // Returns the beam's output, as [window][part][lane], in units of `amplitude`.
  const Real* apply_weights(Index beam);
  Real amplitude(Index beam, Index lane) const { return amplitudes_[beam * lanes + lane]; }
  // Writes each lane's mean power in the output just returned.
  void measure_output(Index beam, float* out) {
    kernels_.mean_squares(output_, layout_.windows, &amplitudes_[beam * lanes], window_shares_[0],
                          out);
  }

 private:
  Real* take(Index vectors);
  void whiten_cells(const float* const* cells, Prefetch);

  const TileLayout& layout_;
  const Cells& cells_;
  const CellKernels<Real>& kernels_;
  const LagTables<Real> tables_;
  const Index window_pitch_, row_pitch_;
  Index row_count_ = 0;
  std::vector<Buffer<Real>> storage_;
  CellModel<Real> model_;
  CellScratch<Real> scratch_;
  Real *rows_, *spread_, *energy_, *ratios_, *output_;
  Buffer<Real> weights_;  // C^-1 a, for each beam
  std::vector<Real> amplitudes_;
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
  void factor(const TileColumn* columns, const float* sheet, float most, bool& is_precise,
              Visit visit) {
    if (!is_precise && single_.factor(columns, sheet) <= most) return visit(single_, 0);
    is_precise = false;
    for (Index lane = 0; lane < single_.lanes; lane += double_.lanes) {
      is_precise |= double_.factor(columns, sheet + lane) > most;
      visit(double_, lane);
    }
  }

 private:
  CellBatch<float> single_;
  CellBatch<double> double_;
};

}  // namespace multicoset
