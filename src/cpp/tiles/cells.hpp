// The windowed FFTs of an epoch's frames, kept as cells.
#pragma once

#include <vector>

#include "buffer.hpp"
#include "parallel.hpp"
#include "spectral/samples.hpp"
#include "spectral/zoom_bank.hpp"
#include "tiles/layout.hpp"

namespace multicoset {

// A frame has `windows`, the first of which starts at the snapshot `start`.
struct Frame {
  Index start, windows;
};

// Cells are in single precision, in a unit that the first samples which are not zero decide.
class Cells {
 public:
  Cells(const TileLayout& layout, ZoomBank& bank, Index parts);

  // Returns false if a sample is not finite, or is too large beside the first ones.
  bool transform(const Samples&, const std::vector<Frame>&, int workers, Cancellation&);

  Index frames() const { return Index(frames_.size()); }
  Index windows(Index frame) const { return frames_[frame].windows; }
  Index window_pitch() const { return window_pitch_; }
  double unit() const { return unit_; }  // the amplitude that 1 stands for

  // [window][channel][part], with zeros for the windows that the frame lacks.
  const float* cell(Index frame, Index bin) const {
    return &values_[(frame * layout_.bins + bin) * cell_pitch_];
  }

  // The mean power in a channel, which is the sum of the frame's tiles.
  float power(Index frame) const { return powers_[frame]; }
  bool is_silent(Index frame) const { return powers_[frame] < kSilence; }

  // Returns the mean covariances, [bin][channel][channel][part], of some frames.
  std::vector<double> pooled(const std::vector<Index>& frames, int workers, Cancellation&) const;

 private:
  static constexpr float kSilence = 1e-22f;

  template <class Real>
  class Transformer;

  const TileLayout& layout_;
  ZoomBank& bank_;
  const Index parts_, window_pitch_, cell_pitch_;
  double unit_ = 0;
  Index room_ = 0;
  std::vector<Frame> frames_;
  std::vector<float> powers_;
  Buffer<float> values_;
};

}  // namespace multicoset
