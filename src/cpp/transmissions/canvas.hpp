// The recent tiles of a record, measured against its background.
#pragma once

#include <algorithm>
#include <vector>

#include "tiles/frames.hpp"

namespace multicoset {

// From `first` up to `stop`, in frames or in nodes.
struct Extent {
  Index first, stop;

  Index size() const { return std::max<Index>(0, stop - first); }
  Index middle() const { return (first + stop) / 2; }
  Extent shifted(Index by) const { return {first + by, stop + by}; }
  Extent widened(Index by) const { return {first - by, stop + by}; }
  Extent within(Extent other) const {
    return {std::max(first, other.first), std::min(stop, other.stop)};
  }
  Extent hull(Extent other) const {
    return {std::min(first, other.first), std::max(stop, other.stop)};
  }
  Index gap(Extent other) const { return std::max(first - other.stop, other.first - stop); }
};

// What a rectangle of tiles holds. Tiles count for less the more other signals fold into them.
struct Measure {
  float excess;  // the mean power above the background
  float null;    // the beam's power that needs no transmission to explain it
  float looks;   // independent values behind the mean

  // The excess in standard errors.
  float score() const;
  // The log of the likelihood that a signal of this level is there, over that it is not.
  float evidence(float level) const;
};

class Canvas {
 public:
  explicit Canvas(Index nodes) : nodes_(nodes) {}

  Extent nodes() const { return {0, nodes_}; }
  Extent frames() const { return {0, Index(looks_.size())}; }
  double edge(Index frame) const { return edges_[frame]; }
  float duration(Index frame) const { return float(edges_[frame + 1] - edges_[frame]); }
  float looks(Index frame) const { return looks_[frame]; }
  const float* excess(Index frame) const { return &excess_[frame * nodes_]; }
  const float* null(Index frame) const { return &null_[frame * nodes_]; }
  // The beam's power is excess + null - slack.
  const float* slack(Index frame) const { return &slack_[frame * nodes_]; }
  bool is_silent(Index frame) const { return is_silent_[frame]; }

  // `allowance` is what each frequency may exceed its `background` by, without being a burst.
  void append(const TileFrames&, const float* background, const float* allowance);
  void drop_first(Index frames);

  // Weights suit a signal of the given level.
  Measure measure(Extent time, Extent band, float level = 0) const;

  // Takes away what some tiles hold, unless that is over `most`. They then say nothing more.
  void take(Index frame, Extent band, float most);
  // Adds to what the tiles of a frame may hold without being a transmission.
  void excuse(Index frame, const float* powers, float factor);

 private:
  const Index nodes_;
  std::vector<float> excess_, null_, slack_, looks_;
  std::vector<double> edges_;
  std::vector<bool> is_silent_;
};

// The independent values among so many neighbouring frequencies.
float independent_nodes(Index count);

}  // namespace multicoset
