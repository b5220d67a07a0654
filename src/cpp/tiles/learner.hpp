// Keeps what the tile solver expects of a record up to date, from one segment to the next.
//
// While enough frames fit the steady spectrum, the adaptive solver finds it from their pooled
// covariance. On a band with hardly a quiet frame, it is each frequency's typical tile.
#pragma once

#include <vector>

#include "tiles/screen.hpp"

namespace multicoset {

class Learner {
 public:
  Learner(const TileLayout&, const Steering&, const Cells&);

  const Expectation& expected() const { return expected_; }
  bool is_steady() const { return steady_frames_ > 0; }
  void forget() { pooled_age_ = -1; }
  float noise_floor() const;

  // Starts on a segment's own frames. Returns true if they are all that it knows.
  bool prepare(Index first, Index stop, int workers, Cancellation&);

  // A pass over the segment calls these in turn. Threads may note the frames of different blocks.
  void expect_blocks(Index blocks);
  void note(Index block, Index frame, Verdict, const TileRow&, bool has_beams);
  // Returns whether the steady spectrum changed.
  bool learn(int workers, Cancellation&);

 private:
  enum Sum : Index { kPowers, kSlopes, kInformation, kSums };

  double total(Sum, Index node) const;
  void learn_from_tiles(const std::vector<Index>& heard, bool is_busy);
  std::vector<float> pooled_spectrum(const std::vector<Index>& frames, int workers,
                                     Cancellation&) const;
  std::vector<Index> heard_frames() const;

  const TileLayout& layout_;
  const Steering& steering_;
  const Cells& cells_;
  Expectation expected_;
  Index first_ = 0, stop_ = 0, sampling_step_ = 1;
  Index steady_frames_ = 0;  // that were pooled for the steady spectrum, or 0 if it came from tiles
  Index pooled_age_ = -1;    // in segments, or negative while there has been only silence
  bool is_on_trial_ =
      false;  // the steady spectrum is the pooled one, so the verdicts give its credit
  std::vector<Verdict> verdicts_;
  std::vector<float> sums_;     // [block][sum][node]
  std::vector<float> sampled_;  // [sample][node]: the powers of some evenly spread frames
};

}  // namespace multicoset
