// A power for every tile of a record, which arrives an epoch at a time.
//
// An epoch's blocks are fitted side by side, each from what the epochs before it have taught. So
// the bits do not depend on the number of threads.
#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "tiles/fit.hpp"
#include "tiles/learner.hpp"

namespace multicoset {

// Some frames of a record. Those outside `first` to `stop` belong to its other epochs.
struct Epoch {
  const Samples& samples;
  std::vector<Frame> frames;
  Index first, stop;
};

// Each is [frame][layout.width], in the square of the solver's unit.
struct TileImages {
  float* power;   // to expect in these very samples
  float* beam;    // the power that a minimum-variance beam measures, with a gain of 1
  float* folded;  // what that beam takes in from other frequencies
};

class TileSolver {
 public:
  // It refers to its arguments.
  TileSolver(const TileLayout&, const Steering&, ZoomBank&, Index parts);

  // The frames beyond its own that an epoch should have on either side.
  Index margin() const { return margin_; }
  double unit() const { return cells_.unit(); }       // of amplitude
  Index evaluations() const { return evaluations_; }  // of frames, beyond screening them
  float noise_floor() const { return learner_.noise_floor(); }

  // Both return false, and change nothing, if the samples are not finite or lack the range.
  bool solve(const Epoch&, const TileImages&, int workers, Cancellation&);

  // Writes the band's samples and each frame's levels. `overhangs` tells whether the first frame
  // and the last reach beyond the record.
  bool extract(const Epoch&, BandSynthesiser&, std::pair<bool, bool> overhangs, int workers,
               Cancellation&, std::complex<float>* out, BandLevels* levels);

 private:
  // One thread's means of solving blocks.
  struct Worker {
    Worker(const TileLayout&, const Cells&, Index most_frames);
    TileRow row(Index frame) const;
    Batches batches;
    Screen screen;
    TileFit fit;
  };
  using Deliver = std::function<void(const Worker&, Index first, Index stop)>;

  void run(const Epoch&, BandSynthesiser*, const Deliver&, int workers, Cancellation&);
  void fit_blocks(const Epoch&, BandSynthesiser*, const Deliver&, int workers, Cancellation&);
  std::vector<Index> block_edges(const Epoch&) const;

  const TileLayout& layout_;
  const Index block_frames_, margin_;
  Cells cells_;
  Learner learner_;
  Index evaluations_ = 0;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Worker>> idle_workers_;
};

}  // namespace multicoset
