// From the outputs of a block's beams to its tiles.
#pragma once

#include <vector>

#include "tiles/block_fit.hpp"
#include "tiles/frames.hpp"

namespace multicoset {

// A beam's outputs over a block.
struct Track {
  std::int32_t place;
  float folded;
  bool is_steady;
  Index powers, waveform;  // where those start in `Tracks`; the second may be -1
};

struct Tracks {
  std::vector<Track> list;
  std::vector<float> powers;                   // [row], for each
  std::vector<std::complex<float>> waveforms;  // [row][window], for some
};

// Whether a beam's powers scatter no more than those of a steady Gaussian signal.
bool is_steady(const float* powers, Index rows, float looks);

// `looks` has an entry for each row, and `floor` one for each place.
std::shared_ptr<TileBlock> block_of(const TileLayout&, const BinGroups&, Tracks&,
                                    const std::vector<float>& looks, const BlockSpectrum&,
                                    const std::vector<float>& floor);

}  // namespace multicoset
