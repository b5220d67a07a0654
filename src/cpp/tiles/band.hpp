// One band's waveform, from the beams of its tiles.
//
// A beam passes one frequency with a gain of 1, and nulls the strong ones that alias onto it. Its
// output is that frequency of the full-rate signal's windowed FFT, so an inverse FFT and
// overlap-add give the signal back. Weights may change from frame to frame, and leave no seam.
#pragma once

#include <complex>
#include <vector>

#include "spectral/fft_tables.hpp"
#include "tiles/cell_batch.hpp"

namespace multicoset {

// One frequency of the band or its margins.
struct Beam {
  Index step;        // its frequency, in FFT bins
  Index bin, node;   // where it is measured
  bool is_mirrored;  // it is the conjugate of what is measured, as a real signal's may be
  float taper;       // its gain
  float share;       // how much of it the final output holds
};

// A frame's powers within the band.
struct BandLevels {
  float signal;  // the band's own, noise included
  float folded;  // what aliases into its beams
  float passed;  // what is left of that once swamped beams are turned down
};

class BandSynthesiser {
 public:
  // `vectors` is [beam][channel]. The output has `size` samples for each FFT's length.
  BandSynthesiser(const TileLayout&, const ZoomShape&, const std::vector<Beam>& beams,
                  const std::complex<double>* vectors, Index size);

  bool uses(Index bin) const { return !beams_[bin].empty(); }
  Index hop() const { return hop_; }
  Index overlap() const { return size_ - hop_; }

  // Starts an epoch.
  void prepare(const Cells& cells);

  // These two follow the batch's `factor` and `whiten`. Threads may work on different frames.
  template <class Real>
  void aim(CellBatch<Real>& batch, Index bin) const {
    batch.aim(vectors_[bin].data(), Index(beams_[bin].size()));
  }
  // Lane i holds frames[i], or nothing if that is negative. `powers` is the lanes' sheet.
  template <class Real>
  void listen(CellBatch<Real>& batch, Index bin, const Index* frames, const float* powers);
  void silence(Index frame);

  // Turns down a frame that hangs over an end of the record, if the cut splatters into the band.
  void temper(Index frame, Index inner_frame);

  // Turns a frame's beams into samples. Threads may work on different frames.
  void transform(Index frame, Buffer<float>& scratch);
  Index scratch_size() const { return fft_.scratch_vectors() * lanes_; }

  // Adds up the frames from `first` to `stop`. `out` holds hop() for each window, and overlap()
  // more.
  void add_up(Index first, Index stop, std::complex<float>* out) const;
  BandLevels levels(Index frame) const;

 private:
  // Where a window's first line lies. Each pair of lanes holds a window.
  Index place(Index frame, Index window) const {
    return frame * frame_pitch_ + 2 * window / lanes_ * size_ * lanes_ + 2 * window % lanes_;
  }
  Index line_of(const Beam& beam) const { return (size_ - beam.step % size_) % size_ * lanes_; }
  double energy(Index frame, Index window) const;

  const TileLayout& layout_;
  const Index lanes_, size_, hop_, frame_pitch_;
  const FftTables<float> fft_;
  std::vector<std::vector<Beam>> beams_;  // by bin
  std::vector<std::vector<std::complex<double>>> vectors_;
  std::vector<float> window_;
  const Cells* cells_ = nullptr;
  Index room_ = 0;
  Buffer<float> lines_;
  std::vector<BandLevels> levels_;  // [frame][bin]
};

}  // namespace multicoset
