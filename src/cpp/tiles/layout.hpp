// Where the tiles of a frame lie, and how they fold into its cells.
//
// A frame is a few windows of the record. A tile is one frequency of a frame, and a cell is one FFT
// bin, which holds all the tiles that alias onto it. Tiles are numbered as the grid's nodes.
#pragma once

#include <complex>
#include <cstdint>
#include <tuple>
#include <vector>

#include "adaptive/adaptive.hpp"
#include "kernels/kernels.hpp"
#include "tiles/range.hpp"

namespace multicoset {

// White power that is added to R, as a share of the total. It lies above the rounding of R's
// entries, and in double precision above that of the cells too.
template <class Real>
constexpr Real kLoading = sizeof(Real) == sizeof(float) ? Real(2e-7) : Real(1e-13);

// Immutable, so threads share it.
class TileLayout {
 public:
  // Unknown j of the grid has the signed subbands bands[i][j], for i < per_unknown. A frame has at
  // most `windows`, each worth `worth` independent ones. `steering` is null for ideal channels,
  // and otherwise [channel][m], for m from minus to plus the largest of `bands`. Off the Nyquist
  // grid a few nodes lie beyond ±fs/2, so only those in `shown` are reported.
  TileLayout(const Kernels& kernels, const std::vector<double>& offsets, Index period,
             const std::int64_t* bands, Index per_unknown, Index unknowns, const Grid& grid,
             Index most_windows, double worth, const std::complex<double>* steering, Range shown);
  TileLayout(const TileLayout&) = delete;  // the grid points into it

  const Kernels& target;
  const Index channels, bins, nodes, windows;
  const Index width;  // of a row of tiles, padded
  const float window_worth;
  const float folding;  // L / q, by which noise grows in a beam
  const Range shown;

  Index columns() const { return 2 * reach_ + 1; }
  const TileColumn* columns_of(Index bin) const { return &columns_[bin * columns()]; }
  const std::vector<TileReading>& readings_of(Index bin) const { return readings_[bin]; }
  const std::complex<double>* steering_of(Index column) const {
    return &vectors_[column * channels];
  }
  // A real signal's negative subbands hold the conjugates of their nodes.
  bool is_negative(Index column) const { return column < reach_; }
  bool keeps_every_sample() const { return folding <= 1; }
  const Grid& grid() const { return grid_; }

  template <class Real>
  LagTables<Real> lag_tables() const;

 private:
  template <class Real>
  struct Tables {
    std::vector<Real> cosines, sines, sign_of;
  };

  void tabulate_lags(const std::vector<double>& offsets, Index period);
  void tabulate_pairs(const std::complex<double>* steering);

  const bool has_responses_;
  Index reach_ = 0, lags_ = 0, terms_ = 0;
  std::vector<std::int64_t> node_;
  std::vector<double> share_;
  std::vector<std::uint8_t> halved_;
  Grid grid_;
  std::vector<TileColumn> columns_;
  std::vector<std::vector<TileReading>> readings_;
  std::vector<std::complex<double>> vectors_;  // [column][channel]
  std::vector<std::int32_t> lag_of_;
  std::tuple<Tables<float>, Tables<double>> tables_;
};

}  // namespace multicoset
