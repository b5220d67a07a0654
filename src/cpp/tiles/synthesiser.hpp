// One band's waveform, from the beams of its tiles.
//
// A beam passes one frequency with a gain of 1, and nulls the strong ones that alias onto it. Its
// output is that frequency of the full-rate signal's STFT, so an inverse FFT and overlap-add give
// the signal back. Weights may change from frame to frame, and leave no seam.
#pragma once

#include <complex>
#include <vector>

#include "spectral/fft_tables.hpp"
#include "tiles/cells.hpp"
#include "tiles/layout.hpp"

namespace multicoset {

// One frequency of the band or its margins.
struct Beam {
  Index step;         // its frequency, in FFT bins
  Index bin, column;  // where it is measured
  bool is_mirrored;   // it is the conjugate of what is measured, as a real signal's may be
  float taper;        // its gain
  float share;        // how much of it the final output holds
};

// A frame's powers within the band.
struct BandLevels {
  float signal;  // the band's own, noise included
  float folded;  // what aliases into its beams
  float passed;  // what is left of that once swamped beams are turned down
};

// Threads may work on different frames.
class BandSynthesiser {
 public:
  // The output has `size` samples for each FFT's length.
  BandSynthesiser(const TileLayout&, const ZoomShape&, std::vector<Beam>, Index size);

  const std::vector<Beam>& beams() const { return beams_; }
  Index hop() const { return hop_; }
  Index overlap() const { return size_ - hop_; }

  void prepare(const std::vector<Frame>&);

  // Takes a beam's output over one frame, as `amplitude` times parts that lie `pitch` apart.
  template <class Real>
  void put(Index beam, Index frame, const Real* parts, Index pitch, Real amplitude, float power,
           float folded);
  void silence(Index frame);

  // Tapers a frame that hangs over an end of the record, if the cut splatters into the band.
  void taper_end(Index frame, Index inner_frame);

  // Adds up some frames. `out` holds hop() for each window, and overlap() more.
  void add_up(Range frames, std::complex<float>* out);
  BandLevels levels(Index frame) const;

 private:
  Index place(Index beam, Index frame) const { return beam * room_ + frame; }
  std::complex<float>* outputs(Index beam, Index frame) {
    return &outputs_[place(beam, frame) * layout_.windows];
  }
  double energy(Index frame, Index window);

  const TileLayout& layout_;
  const Index lanes_, size_, hop_;
  const FftTables<float> fft_;
  const std::vector<Beam> beams_;
  std::vector<Index> lines_of_;  // [beam]: its place in the inverse FFT
  std::vector<float> window_;
  const Frame* frames_ = nullptr;
  Index room_ = 0;
  Buffer<std::complex<float>> outputs_;  // [beam][frame][window]
  std::vector<BandLevels> levels_;       // [beam][frame]
};

}  // namespace multicoset
