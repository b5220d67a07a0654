// The last resort for a segment that is too crowded for beams: each frame is fitted on its own.
//
// The segment's parts are fitted side by side, each from what the segments before it have taught.
// So the bits do not depend on the number of threads.
#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "tiles/fit.hpp"
#include "tiles/frames.hpp"
#include "tiles/learner.hpp"

namespace multicoset {

// The most frames that are fitted together.
Index frames_per_fit(const TileLayout&);

// Makes one block of some frames' rows, and points out[frame] to it.
void report_frames(const TileLayout&, const Cells&, const std::vector<Index>& frames,
                   const std::function<TileRow(Index)>& row_of, TileFrame* out);

class FrameSolver {
 public:
  // It refers to its arguments.
  FrameSolver(const TileLayout&, const Steering&, const Cells&);

  // The frames beyond a segment's own that the cells should have on either side.
  static Index margin(const TileLayout&);
  float noise_floor() const { return learner_.noise_floor(); }

  // Fills out[frame] or, given bands, applies their beams. `follows_on` says that the last call
  // had the frames just before these.
  void solve(Range own, bool follows_on, const BandOutput*, TileFrame* out, int workers,
             Cancellation&);

 private:
  // One thread's means of fitting.
  struct Worker {
    Worker(const TileLayout&, const Cells&, Index most_frames);
    TileRow row(Index frame) const;
    Batches batches;
    Screen screen;
    TileFit fit;
  };

  void fit_parts(Range own, const BandOutput*, TileFrame* out, int workers, Cancellation&);

  const TileLayout& layout_;
  const Cells& cells_;
  Learner learner_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Worker>> idle_workers_;
};

}  // namespace multicoset
