#include "tiles/band.hpp"

#include <algorithm>
#include <cmath>

namespace multicoset {

namespace {

// The Wiener filter's gain is q/L in plain noise, which would shrink a weak signal, so it is scaled
// up to 1. It is scaled by at most this many times L/q. Beyond that a frequency is swamped, and a
// gain of 1 would only fill the output with others.
constexpr float kMostScaling = 2;
// A window over the record's end holds only part of the signal. It is turned down if it has over
// this share of its neighbours' power.
constexpr double kSplatter = 0.75;

}  // namespace

BandSynthesiser::BandSynthesiser(const TileLayout& layout, const ZoomShape& shape,
                                 const std::vector<Beam>& beams,
                                 const std::complex<double>* vectors, Index size)
    : layout_(layout),
      lanes_(layout.target.float32.lanes),
      size_(size),
      hop_(shape.stride * size / shape.zoom),
      frame_pitch_(round_up(2 * layout.windows, lanes_) * size),
      fft_(size),
      beams_(layout.bins),
      vectors_(layout.bins),
      window_(size) {
  for (const Beam& beam : beams) {
    beams_[beam.bin].push_back(beam);
    vectors_[beam.bin].insert(vectors_[beam.bin].end(), vectors, vectors + layout.channels);
    vectors += layout.channels;
  }
  // The window with the least energy that undoes Hann's, whose mean square is 3/8.
  const auto hann = [size](Index n) {
    return n < 0 || n > size ? 0
                             : std::pow(std::sin(std::acos(-1.0) * double(n) / double(size)), 2);
  };
  for (Index n = 0; n < size; ++n) {
    const double before = hann(n - hop_), here = hann(n), after = hann(n + hop_);
    window_[n] = float(std::sqrt(3.0 / 8) * here / (before * before + here * here + after * after));
  }
}

void BandSynthesiser::prepare(const Cells& cells) {
  cells_ = &cells;
  if (cells.frames() > room_) lines_ = Buffer<float>((room_ = cells.frames()) * frame_pitch_);
  levels_.resize(cells.frames() * layout_.bins);
}

void BandSynthesiser::silence(Index frame) {
  std::fill_n(&lines_[frame * frame_pitch_], frame_pitch_, 0.0f);
  std::fill_n(&levels_[frame * layout_.bins], layout_.bins, BandLevels{});
}

template <class Real>
void BandSynthesiser::listen(CellBatch<Real>& batch, Index bin, const Index* frames,
                             const float* powers) {
  const Index lanes = batch.lanes, pairs = lanes_ / 2, windows = layout_.windows;
  for (Index lane = 0; lane < lanes; ++lane) {
    if (frames[lane] >= 0) levels_[frames[lane] * layout_.bins + bin] = {};
  }
  for (Index number = 0; number < Index(beams_[bin].size()); ++number) {
    const Beam& beam = beams_[bin][number];
    const Real* const heard = batch.listen(number);
    const Index line = line_of(beam);
    for (Index lane = 0; lane < lanes; ++lane) {
      if (frames[lane] < 0) continue;
      const float power = powers[beam.node * lanes_ + lane],
                  expected = batch.expected(number, lane);
      const float gain = std::min(1.0f, kMostScaling * layout_.folding * power / expected);
      const float folded = beam.share * std::max(expected - power, 0.0f);
      BandLevels& levels = levels_[frames[lane] * layout_.bins + bin];
      levels.signal += beam.share * power, levels.folded += folded;
      levels.passed += gain * gain * folded;

      const Real real = gain * beam.taper * batch.amplitude(number, lane);
      const Real imaginary = beam.is_mirrored ? -real : real;
      const Real* from = heard + lane;
      float* out = &lines_[frames[lane] * frame_pitch_ + line];
      for (Index first = 0; first < windows; first += pairs, out += size_ * lanes_) {
        for (Index i = 0; i < std::min(pairs, windows - first); ++i, from += 2 * lanes) {
          out[2 * i] = float(real * from[0]), out[2 * i + 1] = float(imaginary * from[lanes]);
        }
      }
    }
  }
}

template void BandSynthesiser::listen(CellBatch<float>&, Index, const Index*, const float*);
template void BandSynthesiser::listen(CellBatch<double>&, Index, const Index*, const float*);

double BandSynthesiser::energy(Index frame, Index window) const {
  double sum = 0;
  for (const auto& beams : beams_) {
    for (const Beam& beam : beams) {
      const float* const line = &lines_[place(frame, window) + line_of(beam)];
      sum += beam.share * std::norm(std::complex<double>(line[0], line[1]));
    }
  }
  return sum;
}

void BandSynthesiser::temper(Index frame, Index inner_frame) {
  const Index windows = cells_->windows(inner_frame);
  double allowed = 0;
  for (Index i = 0; i < windows; ++i)
    allowed += kSplatter * energy(inner_frame, i) / double(windows);
  for (Index window = 0; window < cells_->windows(frame); ++window) {
    const double own = energy(frame, window);
    for (Index n = 0; own > allowed && n < size_; ++n) {
      float* const line = &lines_[place(frame, window) + n * lanes_];
      line[0] *= float(allowed / own), line[1] *= float(allowed / own);
    }
  }
}

// A forward transform of the reversed lines is the inverse one.
void BandSynthesiser::transform(Index frame, Buffer<float>& scratch) {
  for (Index at = 0; at < frame_pitch_; at += size_ * lanes_) {
    layout_.target.float32.spectra.transform_in_place(
        fft_.plan(), &lines_[frame * frame_pitch_ + at], scratch.data());
  }
}

void BandSynthesiser::add_up(Index first, Index stop, std::complex<float>* out) const {
  std::fill_n(out, overlap(), 0.0f);
  for (Index frame = first; frame < stop; ++frame) {
    for (Index window = 0; window < cells_->windows(frame); ++window, out += hop_) {
      const float* const samples = &lines_[place(frame, window)];
      const auto at = [&](Index n) {
        const float* const sample = samples + fft_.place(n) * lanes_;
        return window_[n] * std::complex<float>(sample[0], sample[1]);
      };
      for (Index n = 0; n < overlap(); ++n) out[n] += at(n);
      for (Index n = overlap(); n < size_; ++n) out[n] = at(n);
    }
  }
}

BandLevels BandSynthesiser::levels(Index frame) const {
  BandLevels sum{};
  for (Index bin = 0; bin < layout_.bins; ++bin) {
    const BandLevels& part = levels_[frame * layout_.bins + bin];
    sum.signal += part.signal, sum.folded += part.folded, sum.passed += part.passed;
  }
  return sum;
}

}  // namespace multicoset
