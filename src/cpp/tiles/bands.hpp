// The bands that are being extracted, which share one solve.
#pragma once

#include <deque>
#include <vector>

#include "tiles/cell_batch.hpp"
#include "tiles/synthesiser.hpp"

namespace multicoset {

// One beam of one band.
struct Tap {
  BandSynthesiser* band;
  Index beam, column;
  const std::complex<double>* vector;  // its steering vector
};

class Bands {
 public:
  explicit Bands(const TileLayout& layout) : layout_(layout), taps_(layout.bins + kMostLanes) {}

  // `vectors` is [beam][channel].
  void add(const ZoomShape&, const std::vector<Beam>&, const std::complex<double>* vectors,
           Index size);

  Index count() const { return Index(bands_.size()); }
  BandSynthesiser& operator[](Index band) { return bands_[band]; }

  // Writes each band's samples, and [band][frame] of `levels`. `overhangs` tells whether the first
  // frame and the last reach beyond the record.
  void synthesise(Range frames, std::pair<bool, bool> overhangs, std::complex<float>* const* out,
                  BandLevels* levels, int workers, Cancellation&);

 private:
  friend class BandOutput;

  const TileLayout& layout_;
  std::deque<BandSynthesiser> bands_;
  std::deque<std::vector<std::complex<double>>> vectors_;
  std::vector<std::vector<Tap>> taps_;  // [bin], with none for spare lanes
};

// Where the beams' outputs for some cells go. Their frame 0 is the bands' frame `first_frame`.
class BandOutput {
 public:
  BandOutput(Bands& bands, Index first_frame) : bands_(bands), first_frame_(first_frame) {}

  const std::vector<Tap>& taps(Index bin) const { return bands_.taps_[bin]; }

  template <class Real>
  void put(const Tap& tap, Index frame, const Real* parts, Index pitch, Real amplitude, float power,
           float folded) const {
    tap.band->put(tap.beam, first_frame_ + frame, parts, pitch, amplitude, power, folded);
  }
  void silence(Index frame) const;

  // These two are for a batch with one bin of several frames, after its `factor` and `whiten`.
  template <class Real>
  void compute_weights(CellBatch<Real>&, Index bin) const;
  // Lane i holds frames[i], or nothing if that is negative. `powers` is the lanes' sheet.
  template <class Real>
  void apply_weights(CellBatch<Real>&, Index bin, const Index* frames, const float* powers) const;

 private:
  Bands& bands_;
  const Index first_frame_;
};

}  // namespace multicoset
