// Finds the transmissions in a record's tiles, a page at a time.
//
// A page is cut into pieces, and each is then measured on its own samples. docs/survey.md gives the
// rules.
#pragma once

#include <vector>

#include "parallel.hpp"
#include "transmissions/measure.hpp"

namespace multicoset {

struct PageResult {
  double start, stop;  // in snapshots
  std::vector<Transmission> transmissions;
};

class Detector {
 public:
  // `false_alarm` is the chance that noise alone gives a transmission on any page.
  Detector(const TileGrid& grid, double false_alarm, Index most_frames)
      : grid_(grid), false_alarm_(false_alarm), most_frames_(most_frames) {}

  Index nodes() const { return grid_.nodes; }

  // Returns the pages that these frames complete.
  std::vector<PageResult> add(const std::vector<TileFrame>&, int workers, Cancellation&);

  // Returns what the frames since the last whole page hold, and keeps them.
  std::vector<PageResult> peek(int workers, Cancellation&) const;

 private:
  PageResult search(Index frames, int workers, Cancellation&) const;

  const TileGrid grid_;
  const double false_alarm_;
  const Index most_frames_;
  Index pages_ = 0, floats_ = 0, full_at_ = 0;
  std::vector<TileFrame> frames_;
};

}  // namespace multicoset
