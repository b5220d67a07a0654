// Solves a segment of the record a block at a time, knowing nothing of the others. Each thread has
// its own.
//
// A block that is too crowded is halved, and frames that its beams do not describe make a block of
// their own. Where too few are left for that, each is fitted by itself.
#pragma once

#include <optional>
#include <vector>

#include "tiles/block_beams.hpp"
#include "tiles/frame_solver.hpp"

namespace multicoset {

class SegmentSolver {
 public:
  SegmentSolver(const TileLayout&, const BinGroups&, ZoomBank&, Index parts);

  // The frames of a block, which have about 256 windows.
  static Index block_frames(const TileLayout&);

  Cells& cells() { return cells_; }

  // Fills out[frame] for the cells' frames, but for the `skipped`, or, given bands, applies their
  // beams. Adds to the covariances' `sums`, if any. Returns false if most frames need a fit of
  // their own: that is better done with what earlier segments have taught.
  bool solve(const std::vector<Index>& skipped, const BandOutput*, TileFrame* out, float* sums,
             Cancellation&);
  // Whether the cells' frames together hold too many signals to null.
  bool is_crowded(Cancellation&);
  float noise_floor() const { return noise_floor_; }

 private:
  void solve_block(const std::vector<Index>& frames, float* sums, int refits);
  void halve(const std::vector<Index>& frames);
  void accept(const std::vector<Index>& frames, const BlockSpectrum&);
  void fit_left_over();

  const TileLayout& layout_;
  const BinGroups& groups_;
  const Index fewest_frames_;
  Cells cells_;
  Batches batches_;
  BlockFit fit_;
  BlockBeams beams_;
  std::optional<TileFit> frame_fit_;

  // These are for the segment at hand.
  const BandOutput* bands_ = nullptr;
  TileFrame* out_ = nullptr;
  Cancellation* cancellation_ = nullptr;
  std::vector<Index> left_over_;
  std::vector<float> least_, total_;  // of the blocks' spectra, by place
  Index solved_ = 0;                  // frames
  float noise_floor_ = 0;
};

}  // namespace multicoset
