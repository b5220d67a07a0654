// Follows a block's signals in time with MVDR beams, and tests what those leave over.
//
// Only the tiles that stand above the floor get a beam. Each is nulled as if it were always on, so
// that a brief burst leaves no ghosts. Each thread has its own.
#pragma once

#include <vector>

#include "tiles/bands.hpp"
#include "tiles/tracks.hpp"

namespace multicoset {

class BlockBeams {
 public:
  BlockBeams(const TileLayout&, const BinGroups&, const Cells&, Batches&);

  // Picks the tiles that are on. Returns false if they are too many to null, or the fit has failed.
  bool choose(const BlockSpectrum&);

  // Applies their beams to the block's frames, and those of any bands.
  void follow(const std::vector<Index>& frames, const BandOutput*, Cancellation&);

  // The rest follow `follow`.

  // Whether a frame's residual is unlike the others', so that the beams do not describe it.
  bool is_deviant(Index row) const { return is_deviant_[row]; }
  // The mean number of tracks in a bin that come and go.
  float unsteady_tracks() const;
  const std::vector<float>& floor() const { return floor_; }
  std::shared_ptr<TileBlock> block();

 private:
  struct Aim {
    Index columns[kMostLanes];  // negative in a lane that has no such beam
    float folded[kMostLanes];
  };

  void follow_group(Index group);
  void load_model(Index group);
  template <class Real>
  void apply_beams(CellBatch<Real>&, Index group, Index first_lane);
  template <class Real>
  void apply_bands(CellBatch<Real>&, Index group, Index first_lane, Index row);
  template <class Real>
  void look_for_bursts(CellBatch<Real>&, Index group, Index first_lane);
  void remove_leakage();
  void keep_tracks(Index group);
  void judge_frames();
  bool is_narrow(Index place) const;
  Index bins_in(Index group) const;
  Index windows(Index row) const { return cells_.windows((*frames_)[row]); }
  float& residual(Index row, Index group, Index lane) {
    return residuals_[(group * rows_ + row) * groups_.lanes + lane];
  }

  const TileLayout& layout_;
  const BinGroups& groups_;
  const Cells& cells_;
  Batches& batches_;

  const BlockSpectrum* spectrum_ = nullptr;
  const std::vector<Index>* frames_ = nullptr;
  const BandOutput* bands_ = nullptr;
  Index rows_ = 0;
  std::vector<float> looks_;  // [row]
  std::vector<float> floor_;  // [place]
  std::vector<std::uint8_t> is_on_;
  std::vector<bool> is_deviant_;
  std::vector<float>
      residuals_;  // [group][row][lane]: a cell's whitened energy, over its bin's mean
  Tracks tracks_;

  // These are for the group at hand.
  bool is_precise_ = false, has_new_beams_ = false;
  bool is_crowded_[kMostLanes];
  std::vector<float> leakage_;  // [beam][beam][lane]
  std::vector<float> changes_;  // of `beam_powers_` from their means
  std::vector<Aim> aims_, band_aims_;
  Buffer<float> powers_, boosted_, ratios_;  // sheets of [column][lane]
  std::vector<float> beam_powers_;           // [beam][row][lane]
  std::vector<float> outputs_;               // [beam][row][window][part][lane]
  std::vector<float> amplitudes_;            // [beam][lane]: the unit of those
};

}  // namespace multicoset
