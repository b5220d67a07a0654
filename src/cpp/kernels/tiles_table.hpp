// The hot loops of the tile solver. Plain data only, as in kernels.hpp.
//
// A cell is one FFT bin of one frame. Each lane of a vector holds a cell of its own, so no loop
// needs a shuffle. A complex number is a vector of real parts and then one of imaginary parts.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/prefetch.hpp"

namespace multicoset {

using Index = std::ptrdiff_t;

// R[a][b] = sum over m from -reach to reach of power[m] * w(m), where w(m) = A[a][m] conj(A[b][m]).
// For ideal channels that is exp(2 pi j m (c_a - c_b) / L), so pairs with the same lag, or the
// opposite one, share a row of the tables. Channels with responses have a row for each pair b <= a.
//
// A row has w's even part for m from 0 to reach, and then its odd part. If w(-m) = conj(w(m)), the
// even part is real and the odd one imaginary, and the halves that are zero are left out.
template <class Real>
struct LagTables {
  Index channels, reach, lags;
  Index terms;                  // in a row: reach + 1, or twice that
  bool has_diagonal;            // if not, every A[a][m] has a size of 1
  const Real *cosines, *sines;  // [lag][term]: the real and imaginary parts
  const std::int32_t* lag_of;   // [a][b]
  const Real* sign_of;          // [a][b]: -1 if the pair's lag is the opposite of its row's
  Real loading;                 // white power that is added, as a share of the total
};

// A column of the steering matrix, and the tile whose power it carries.
struct TileColumn {
  std::int32_t node;
  float share;
};

// A tile, and the column that measures it.
struct TileReading {
  std::int32_t node, column;
};

// Where one bin's measurements go. A sheet is [node][lane], with a float vector's lanes.
struct CellReadings {
  const TileReading* readings;
  Index count;
  const float* window_shares;  // [lane]: one over its frame's windows
  // A change of a whole cell's level shows in all its beams, and a step would count it over and
  // over. A damped reading has the root of the cell's mean ratio taken out.
  bool is_damped;
  float* gains;   // a sheet of p a^H R^-1 a, or null
  float* ratios;  // a sheet of each beam's mean power, over the one that the model expects
};

// The model of the cells in the lanes. Matrices have channels + 1 complex numbers to a row.
template <class Real>
struct CellModel {
  Real* powers;    // [m]; `factor` divides them by their total
  Real* scale;     // one vector, which takes samples to that unit
  Real* lower;     // the conjugate of R's Cholesky factor C, with reciprocals on the diagonal
  Real* inverse;   // the transpose of C^-1
  Real* response;  // [m]: a^H R^-1 a
};

// Room that the kernels of one thread share.
template <class Real>
struct CellScratch {
  Real* beams;    // [channel][row]: a complex matrix with rows + 1 numbers to a row
  Real* by_lag;   // 2 * lags vectors
  Real* by_band;  // 2 * terms vectors
};

template <class Real>
struct CellKernels {
  // Fills `powers` from a sheet.
  void (*load_powers)(const TileColumn*, Index count, const float* sheet, Real* powers);

  // Puts the lanes' cells side by side, as rows `pitch` numbers apart. A cell has `count` rows of
  // `width` numbers, which is a multiple of a float vector.
  void (*gather)(const float* const* cells, Index count, Index width, Real* rows, Index pitch);

  // From `powers`, fills `scale` and `lower`. The vector `spread` gets the total power over the
  // smallest pivot, which is about R's condition number.
  void (*factor)(const LagTables<Real>&, const CellModel<Real>&, const CellScratch<Real>&,
                 Real* spread);

  // After `factor`, fills `inverse` and `response`.
  void (*invert)(const LagTables<Real>&, const CellModel<Real>&, const CellScratch<Real>&);

  // Replaces each row y by C^-1 y, and writes the sum of their squares to the vector `energy`.
  // Rows lie `pitch` numbers apart. This and `correlate` prefetch a burst for each channel.
  void (*whiten)(Index channels, const CellModel<Real>&, Real* rows, Index count, Index pitch,
                 Real* energy, Prefetch);

  // From whitened rows, writes the sum of |a^H R^-1 y|^2 over a^H R^-1 a, for each m.
  void (*scan)(const LagTables<Real>&, const CellModel<Real>&, const CellScratch<Real>&,
               const Real* rows, Index count, Index pitch, Real* out);

  // Takes what `scan` wrote to the sheets.
  void (*read_out)(const CellReadings&, const CellModel<Real>&, const Real* scanned);

  // Writes a vector of the sum of |y^H y'|^2, over the pairs of neighbouring rows.
  void (*overlap)(Index channels, const Real* rows, Index count, Index pitch, float* out);

  // Writes v^H y for each row y, as `count` complex numbers.
  void (*project)(Index channels, const Real* v, const Real* rows, Index count, Index pitch,
                  Real* out);

  // Writes `share` times the sum of the squares of `count` complex numbers, each times `amplitude`.
  void (*mean_squares)(const Real* values, Index count, const Real* amplitude, float share,
                       float* out);

  // Adds the conjugate of y y^H for each row y to the lower triangle of a matrix.
  void (*correlate)(Index channels, const Real* rows, Index count, Index pitch, Real* sums,
                    Prefetch);

  // As `factor`, for those sums in place of a model.
  void (*factor_sums)(Index channels, const Real* sums, Real loading, const CellModel<Real>&,
                      Real* spread);

  // Writes the columns of C, as `channels` rows that have the same sums, to a sheet of zeros.
  void (*write_root)(Index channels, const CellModel<Real>&, float* sheet);

  // Fills `count` rows of `width` numbers from a sheet.
  void (*load_rows)(const float* sheet, Index count, Index width, Real* rows, Index pitch);
};

// Rows of tiles are padded to a multiple of this, which is the most lanes that any target has.
constexpr Index kMostLanes = 16;

// A frame's neighbour in time, for each lane.
struct TileNeighbour {
  const float* theta;        // a sheet
  float link[kMostLanes];    // 1 if there is one, and otherwise 0
  float steady[kMostLanes];  // 1 if it has the steady spectrum, in place of the sheet's
};

// A term of the prior, weight * log(1 + step^2 / width) / 2.
struct StudentT {
  float weight, width;
};

// What a record's tiles are expected to be like.
struct TilePrior {
  StudentT in_frequency, in_time,
      anchor;  // for steps in frequency, in time, and from a known spectrum
  // Rows of log power: the steady spectrum, and the one that the pooled covariance of all frames
  // has.
  const float *steady, *pooled;
  const float* steadiness;  // [node]: the anchor's share of its weight
  float pooled_share;       // the chance that a tile keeps to `pooled`, rather than to `steady`
  float shaped_share;  // the chance that a step in frequency is the known spectrum's, and not 0
};

// One step of the fit for a sheet of frames.
struct TileStep {
  Index nodes;
  float* theta;  // log power
  // What the cells measured at `theta`. Both are overwritten.
  float *gains, *ratios;
  const float *looks, *lowest;  // [lane]: the independent windows, and a bound on theta
  TileNeighbour earlier, later;
  TilePrior prior;
  float hidden_gain;  // a tile with less is hidden by its aliases
  // For each lane, these get the mean square of its tiles' moves, and the share that are hidden.
  float *moved, *hidden;
};

// One frame's tiles, after their cells were measured.
struct TileRow {
  Index width;
  const float *power, *gain, *ratio;
  bool has_own_level;  // the frame was fitted, so its powers may take the scale that suits it best
};

struct TileKernels {
  void (*exponentials)(const float* values, Index count, float* out);
  void (*logarithms)(const float* values, Index count, float* out);

  void (*step)(const TileStep&);

  // Adds g (ratio - 1) and g^2, for the tiles under `most` times `steady`. It counts no ratio as
  // more.
  void (*add_slopes)(const TileRow&, const float* steady, float most, float* slopes,
                     float* information);

  // Writes each tile's expected power, its beam's power, and what folds into that beam.
  void (*report)(const TileRow&, float* expected, float* beam, float* folded);
};

}  // namespace multicoset
