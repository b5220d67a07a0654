// One spectrum for a block of frames, from their summed covariances. Each thread has its own.
//
// It starts from Capon's spectrum, and minimises the likelihood plus a Student-t prior on the steps
// of log power in frequency, by iteratively reweighted least squares (IRLS).
#pragma once

#include <vector>

#include "tiles/bin_groups.hpp"
#include "tiles/cell_batch.hpp"
#include "tiles/sample_factor.hpp"

namespace multicoset {

// Rows by place.
struct BlockSpectrum {
  std::vector<float> power;
  std::vector<float> measured;  // an MVDR beam's power less `folded`, which is noisy but unbiased
  std::vector<float> folded;    // what the beam takes in from other frequencies
  float looks;                  // the independent windows in the block
  bool has_settled;             // which it may not where the sampler is unlike its pattern
};

class BlockFit {
 public:
  BlockFit(const TileLayout&, const BinGroups&, const Cells&, Batches&);

  // The floats in the covariances' sums, which are [group] and then as SampleFactor::add_sums says.
  static Index sums_size(const TileLayout& layout, const BinGroups& groups) {
    return groups.count() * layout.channels * (layout.channels + 1) * groups.lanes;
  }

  // Adds to `sums`, unless that is null.
  void correlate(const std::vector<Index>& frames, float* sums, Cancellation&);
  // It follows `correlate`.
  const BlockSpectrum& fit(Cancellation&);

 private:
  void start_from_capon(Index group);
  void measure(Cancellation&);
  void share_common_error(const float* gains, float* ratios) const;
  void read_beams();
  float step(float scale);

  const TileLayout& layout_;
  const BinGroups& groups_;
  const Cells& cells_;
  Batches& batches_;
  SampleFactors factors_;
  const Index root_size_, sheet_size_;
  float windows_ = 0, lowest_ = 0;
  Buffer<float> roots_;                            // [group]
  Buffer<bool> is_precise_;                        // [group]
  Buffer<float> theta_, powers_, gains_, ratios_;  // sheets of slots
  Buffer<float> by_column_;                        // three of a group's sheets
  std::vector<float> zeros_;
  BlockSpectrum spectrum_;
};

}  // namespace multicoset
