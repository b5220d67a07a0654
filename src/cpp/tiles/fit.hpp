// The fit of those frames of a block that the steady spectrum does not explain.
//
// With theta the log power of every tile, it minimises the likelihood of the cells plus a Student-t
// prior on theta: on its steps in frequency, on its steps in time, and on its distance from the
// steady spectrum. docs/method.md has the details.
//
// A sheet holds a frame in each lane, and the next sheet holds the frames after those. So each lane
// has a span of time to itself, along which the sheets are updated in Gauss–Seidel sweeps.
#pragma once

#include <vector>

#include "tiles/screen.hpp"

namespace multicoset {

// Each thread has its own.
class TileFit {
 public:
  TileFit(const TileLayout&, const Cells&, Batches&, Index most_frames);

  // Up to `margin` frames on either side of the block are fitted too, so that it has no seams.
  // Given bands, it applies their beams, and leaves only the rows' powers.
  void run(const Screen&, Index margin, const Expectation&, const BandOutput* band, Cancellation&);
  // Fits just these frames, which are in order.
  void run(const std::vector<Index>& frames, const Expectation&, const BandOutput*, Cancellation&);

  TileRow row(Index frame) const;

 private:
  struct Sheet {
    Index frames[kMostLanes];  // spare lanes repeat the last frame
    Index wanted[kMostLanes];  // the same, but -1 in spare lanes and margins
    float looks[kMostLanes], lowest[kMostLanes];
    TileNeighbour earlier, later;
    bool is_settled;
  };

  void choose_frames(const Screen&, Index margin);
  void lay_out(const Screen*);
  void iterate(const Expectation&, const BandOutput*, Cancellation&);
  void start(const Expectation&);
  template <class Visit>
  void for_each_bin(Index sheet, float most_spread, Visit);
  void measure(Index sheet, bool is_damped);
  TilePrior prior_for(const Expectation&, float scale) const;
  bool step(Index sheet, const TilePrior&, float patience);
  void finish(Index sheet, const BandOutput*);
  float* theta(Index sheet) { return &theta_[(sheet + 1) * sheet_size_]; }

  const TileLayout& layout_;
  const Cells& cells_;
  Batches& batches_;
  const Index lanes_, sheet_size_;
  std::vector<Index> frames_;  // those that are fitted, in order
  std::vector<Sheet> sheets_;
  Buffer<bool> is_precise_;  // [sheet][bin]
  std::vector<float> log_steady_, log_pooled_;
  Buffer<float> theta_;                    // a sheet for each of `sheets_`, and one at each end
  Buffer<float> powers_, gains_, ratios_;  // a sheet each
  Buffer<float> rows_;                     // [frame][power, gain, ratio][node]
};

}  // namespace multicoset
