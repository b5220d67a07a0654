// The short-time Fourier transform (STFT) of some frames, kept as cells.
#pragma once

#include <algorithm>
#include <vector>

#include "buffer.hpp"
#include "parallel.hpp"
#include "spectral/samples.hpp"
#include "spectral/zoom_bank.hpp"
#include "tiles/range.hpp"

namespace multicoset {

// A frame has `windows`, the first of which starts at the snapshot `start`.
struct Frame {
  Index start, windows;
};

// Returns a power of two near the largest of some snapshots: 0 if all are, and infinite if one is.
double unit_for(const Samples&, Range snapshots, const Kernels&);

// Cells are in single precision.
class Cells {
 public:
  Cells(ZoomBank& bank, Index parts, Index most_windows);

  const Kernels& target;
  const Index channels, bins, most_windows;

  // `unit` is the amplitude that 1 stands for. Returns false if a sample is not finite, or is too
  // large beside that.
  bool transform(const Samples&, std::vector<Frame>, double unit, int workers, Cancellation&);

  Index frames() const { return Index(frames_.size()); }
  Index windows(Index frame) const { return frames_[frame].windows; }
  Index window_pitch() const { return window_pitch_; }
  bool is_real() const { return parts_ == 1; }

  // [window][channel][part], with zeros for the windows that the frame lacks.
  const float* cell(Index frame, Index bin) const {
    return &values_[(frame * bins + bin) * cell_pitch_];
  }

  // Writes the cells of `count` bins from `first_bin` on. Beyond the last bin, it repeats that.
  void side_by_side(Index frame, Index first_bin, Index count, const float** out) const {
    for (Index i = 0; i < count; ++i) out[i] = cell(frame, std::min(first_bin + i, bins - 1));
  }

  // Asks for those cells, in a burst for each channel.
  Prefetch prefetch(Index frame, Index first_bin, Index count) const {
    const Index bytes = std::min(count, bins - first_bin) * cell_pitch_ * Index(sizeof(float));
    return {reinterpret_cast<std::uintptr_t>(cell(frame, std::min(first_bin, bins - 1))),
            tuning::kCacheLine, bytes / tuning::kCacheLine / channels};
  }

  // The mean power in a channel, which is the sum of the frame's tiles.
  float power(Index frame) const { return powers_[frame]; }
  void append_window_powers(Index frame, std::vector<float>& out) const;
  bool is_silent(Index frame) const { return powers_[frame] < kSilence; }

  // Returns the mean covariances, [bin][channel][channel][part], of some frames.
  std::vector<double> pooled(const std::vector<Index>& frames, int workers, Cancellation&) const;

 private:
  static constexpr float kSilence = 1e-22f;

  template <class Real>
  class Transformer;

  ZoomBank& bank_;
  const Index parts_, window_pitch_, cell_pitch_;
  double unit_ = 0;
  Index room_ = 0;
  std::vector<Frame> frames_;
  std::vector<float> powers_;
  Buffer<float> values_;
};

}  // namespace multicoset
