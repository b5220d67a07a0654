#include "tiles/synthesiser.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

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
                                 std::vector<Beam> beams, Index size)
    : layout_(layout),
      lanes_(layout.target.float32.lanes),
      size_(size),
      hop_(shape.stride * size / shape.zoom),
      fft_(size),
      beams_(std::move(beams)),
      window_(size) {
  // A forward transform of the reversed lines is the inverse one.
  for (const Beam& beam : beams_) lines_of_.push_back((size - beam.step % size) % size * lanes_);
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

void BandSynthesiser::prepare(const std::vector<Frame>& frames) {
  const Index count = Index(frames.size());
  frames_ = frames.data();
  if (count <= room_) return;
  room_ = count | 1;  // An odd pitch spreads the beams over the cache's sets.
  outputs_ = Buffer<std::complex<float>>(Index(beams_.size()) * room_ * layout_.windows);
  levels_.resize(beams_.size() * room_);
}

void BandSynthesiser::silence(Index frame) {
  for (Index beam = 0; beam < Index(beams_.size()); ++beam) {
    std::fill_n(outputs(beam, frame), layout_.windows, 0.0f);
    levels_[place(beam, frame)] = {};
  }
}

template <class Real>
void BandSynthesiser::put(Index number, Index frame, const Real* parts, Index pitch, Real amplitude,
                          float power, float folded) {
  const Beam& beam = beams_[number];
  const float gain = std::min(1.0f, kMostScaling * layout_.folding * power / (power + folded));
  levels_[place(number, frame)] = {beam.share * power, beam.share * folded,
                                   gain * gain * beam.share * folded};
  const Real real = gain * beam.taper * amplitude, imaginary = beam.is_mirrored ? -real : real;
  std::complex<float>* const out = outputs(number, frame);
  __builtin_prefetch(out + 2 * layout_.windows - 1, 1);  // the next frame's
  for (Index i = 0, count = layout_.windows; i < count; ++i, parts += 2 * pitch) {
    out[i] = {float(real * parts[0]), float(imaginary * parts[pitch])};
  }
}

template void BandSynthesiser::put(Index, Index, const float*, Index, float, float, float);
template void BandSynthesiser::put(Index, Index, const double*, Index, double, float, float);

double BandSynthesiser::energy(Index frame, Index window) {
  double sum = 0;
  for (Index beam = 0; beam < Index(beams_.size()); ++beam) {
    sum += beams_[beam].share * std::norm(std::complex<double>(outputs(beam, frame)[window]));
  }
  return sum;
}

void BandSynthesiser::taper_end(Index frame, Index inner_frame) {
  const Index windows = frames_[inner_frame].windows;
  double allowed = 0;
  for (Index i = 0; i < windows; ++i)
    allowed += kSplatter * energy(inner_frame, i) / double(windows);
  for (Index window = 0; window < frames_[frame].windows; ++window) {
    const double own = energy(frame, window);
    for (Index beam = 0; own > allowed && beam < Index(beams_.size()); ++beam) {
      outputs(beam, frame)[window] *= float(allowed / own);
    }
  }
}

void BandSynthesiser::add_up(Range frames, std::complex<float>* out) {
  // Each pair of lanes holds a window.
  const Index pairs = lanes_ / 2;
  Buffer<float> scratch(fft_.scratch_vectors() * lanes_), lines(size_ * lanes_);
  const auto transform = [&](Index frame, Index first) {
    std::fill_n(lines.data(), size_ * lanes_, 0.0f);
    for (Index beam = 0; beam < Index(beams_.size()); ++beam) {
      std::memcpy(&lines[lines_of_[beam]], outputs(beam, frame) + first,
                  std::min(pairs, layout_.windows - first) * sizeof(std::complex<float>));
    }
    layout_.target.float32.spectra.transform_in_place(fft_.plan(), lines.data(), scratch.data());
  };
  std::fill_n(out, overlap(), 0.0f);
  for (Index frame = frames.first; frame < frames.stop; ++frame) {
    for (Index window = 0; window < frames_[frame].windows; ++window, out += hop_) {
      if (window % pairs == 0) transform(frame, window);
      const float* const samples = &lines[2 * (window % pairs)];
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
  for (Index i = 0; i < Index(beams_.size()); ++i) {
    const BandLevels& part = levels_[place(i, frame)];
    sum.signal += part.signal, sum.folded += part.folded, sum.passed += part.passed;
  }
  return sum;
}

}  // namespace multicoset
