// Reads a block of frames with the steady spectrum, and finds those that need a fit of their own.
#pragma once

#include <vector>

#include "tiles/bands.hpp"

namespace multicoset {

// What the record so far leads a block to expect. Each vector is a padded row of tiles.
struct Expectation {
  std::vector<float> steady;      // the powers of a frame in which nothing happens
  std::vector<float> steadiness;  // from 0 to 1: how closely a frequency keeps to `steady`
  std::vector<float> mean;        // of the tiles
  // The spectrum of all frames' covariance together. It sees deeper than single frames do, unless
  // they are so unlike each other that few fit it. Its `credit` then falls from 1 to 0.
  std::vector<float> pooled;
  float credit = 0;
};

enum class Verdict : std::uint8_t {
  kSteady,
  kDrifted,  // it fits the steady spectrum by itself, but not together with its neighbours
  kMoving,
  kSilent
};

inline bool needs_fit(Verdict verdict) {
  return verdict == Verdict::kDrifted || verdict == Verdict::kMoving;
}

// Each thread has its own.
class Screen {
 public:
  Screen(const TileLayout&, const Cells&, Batches&, Index most_frames);

  // Given bands, it applies their beams, and measures no tiles.
  void run(Index first, Index stop, const Expectation&, const BandOutput* band);

  Index first() const { return first_; }
  Index stop() const { return stop_; }
  Verdict verdict(Index frame) const { return verdicts_[frame - first_]; }
  TileRow row(Index frame) const;

 private:
  void read(const BandOutput*);
  bool fits(Index first, Index stop, bool has_beams);
  bool beams_fit(Index first, Index stop, float windows);
  bool is_white(Index first, Index stop) const;

  const TileLayout& layout_;
  const Cells& cells_;
  Batches& batches_;
  const Index lanes_, sheet_size_;
  const float* steady_ = nullptr;
  Index first_ = 0, stop_ = 0;
  Buffer<float> powers_, gains_, sheets_;  // sheets: one, one, and one for each group of lanes
  Buffer<float> ratios_;                   // [frame][node]
  std::vector<float> steady_gains_, zeros_, sums_;
  std::vector<float> energies_;  // [frame][bin]
  std::vector<float> overlaps_;  // [frame]
  std::vector<Verdict> verdicts_;
};

}  // namespace multicoset
