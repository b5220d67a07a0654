#include "transmissions/waveforms.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace multicoset {

namespace {

using Complex = std::complex<float>;

constexpr double kTurn = 6.283185307179586;
// A tile is parted into so many steps, by DFTs of twice as many windows, of which there are at most
// this many.
constexpr Index kSteps = 16, kWindows = 2 * kSteps, kMostTransforms = 16;
// The times come from at most so many tiles.
constexpr Index kMostTiles = 16;

// The whole band's power times a burst only if that has this share of it.
constexpr double kLeastShare = 0.25;

struct Waveform {
  const Complex* windows = nullptr;
  float noise = 0;
};

Waveform waveform_of(const Page& page, Index frame, Index node) {
  const TileFrame& tiles = page.frames[frame];
  const TileBlock& block = *tiles.block;
  node = (node + page.grid.nodes) % page.grid.nodes;
  const Index track =
      std::lower_bound(block.nodes.begin(), block.nodes.end(), node) - block.nodes.begin();
  if (track >= Index(block.waveform_starts.size()) || block.nodes[track] != node ||
      block.waveform_starts[track] < 0)
    return {};
  return {&block.waveforms[block.waveform_starts[track] + tiles.row * block.windows],
          block.folded(tiles.row)[track] + page.gains[frame] * page.floor[node]};
}

// out[j] = |sum over i of values[i] * factors[i][j]|^2
class Transform {
 public:
  template <class Factor>
  Transform(Index inputs, Index outputs, Factor factor) : outputs_(outputs) {
    for (Index i = 0; i < inputs * outputs; ++i) {
      const std::complex<double> value = factor(i / outputs, i % outputs);
      real_.push_back(float(value.real())), imaginary_.push_back(float(value.imag()));
    }
  }

  void powers(const Complex* values, float* out) const {
    float real[kMostTiles] = {}, imaginary[kMostTiles] = {};
    for (std::size_t at = 0; at < real_.size(); at += outputs_, ++values) {
      for (Index j = 0; j < outputs_; ++j) {
        real[j] += values->real() * real_[at + j] - values->imag() * imaginary_[at + j];
        imaginary[j] += values->real() * imaginary_[at + j] + values->imag() * real_[at + j];
      }
    }
    for (Index j = 0; j < outputs_; ++j) out[j] = real[j] * real[j] + imaginary[j] * imaginary[j];
  }

 private:
  Index outputs_;
  std::vector<float> real_, imaginary_;
};
static_assert(kSteps <= kMostTiles);

double offset_of(Index step) { return (double(step) + 0.5) / kSteps - 0.5; }

// A Hann window along time, over the tile's own response, scaled so that noise keeps its power.
std::complex<double> fine_factor(Index window, Index step) {
  const double offset = offset_of(step), response = std::sin(kTurn / 2 * offset) /
                                                    (kTurn / 2 * offset) / (1 - offset * offset);
  const double taper = std::pow(std::sin(kTurn / 2 * (double(window) + 0.5) / kWindows), 2);
  return std::polar(taper / response / std::sqrt(kWindows / 2.0),
                    -kTurn / 2 * offset * double(window));
}

}  // namespace

std::optional<Interval> band_from_waveforms(const Page& page, const Region& region, Interval band) {
  static const Transform transform(kWindows, kSteps, fine_factor);
  const TileGrid& grid = page.grid;
  if (2 * grid.stride != grid.zoom || region.under || region.own) return {};
  const Index count = Index(region.frames.size()),
              length = page.frames[region.frames[0]].block->windows;
  const Index frames = (kWindows + length - 1) / length,
              skip = std::max(frames, count / kMostTransforms);
  const Range nodes{std::max<Index>(std::lround(band.low - 0.5), region.span().first),
                    std::min<Index>(std::lround(band.high + 0.5) + 1, region.span().stop)};
  if (nodes.size() <= 0) return {};
  std::vector<double> profile(nodes.size() * kSteps);
  Index done = 0;
  for (Index first = 0; first + frames <= count; first += skip) {
    const auto is_whole = [&](Index node) {
      for (Index i = first; i < first + frames; ++i) {
        const Index frame = region.frames[i];
        if (frame != region.frames[first] + i - first || page.frames[frame].windows < length ||
            !waveform_of(page, frame, node).windows)
          return false;
      }
      return true;
    };
    if (!is_whole(std::lround(band.middle()))) continue;
    ++done;
    for (Index node = nodes.first; node < nodes.stop; ++node) {
      if (!is_whole(node)) continue;
      Complex values[kWindows];
      Waveform waveform;
      for (Index window = 0; window < kWindows; ++window) {
        if (window % length == 0)
          waveform = waveform_of(page, region.frames[first + window / length], node);
        // Windows start half their length apart, which turns an odd bin's sign.
        values[window] =
            waveform.windows[window % length] * ((node + grid.lowest) * window % 2 ? -1.0f : 1.0f);
      }
      float powers[kSteps];
      transform.powers(values, powers);
      for (Index step = 0; step < kSteps; ++step)
        profile[(node - nodes.first) * kSteps + step] += powers[step] - waveform.noise;
    }
  }
  // Noise would widen the band, so only what stands clear of it counts.
  const double least = -2 * std::min(*std::min_element(profile.begin(), profile.end()), 0.0);
  const double total = std::accumulate(profile.begin(), profile.end(), 0.0);
  for (double& value : profile) value *= value > least;
  if (!done || !(total > 0) ||
      !(std::accumulate(profile.begin(), profile.end(), 0.0) > 0.8 * total))
    return {};
  const Interval fine = occupied_band(profile);
  const double origin = double(nodes.first) + offset_of(0);
  return Interval{origin + fine.low / kSteps, origin + fine.high / kSteps};
}

std::optional<Interval> times_from_waveforms(const Page& page, const Region& region,
                                             Interval band) {
  // The tiles' Hann window has a mean square of 3/8, and noise keeps its power in each tile.
  static const Transform transform(kMostTiles, kMostTiles, [](Index tile, Index instant) {
    return std::polar(1.0, kTurn * double(tile) * (double(instant) + 0.5) / kMostTiles);
  });
  const TileGrid& grid = page.grid;
  if (2 * grid.stride != grid.zoom || region.under || region.own) return {};
  const Index tiles = std::min<Index>(kMostTiles, std::lround(band.size()) + 2),
              hop = kMostTiles / 2;
  const Index lowest = std::lround(band.middle() - double(tiles - 1) / 2);
  const double origin = page.frames[region.frames[0]].first_window,
               step = double(grid.zoom) / kMostTiles;
  std::vector<double> envelope, weights;
  for (const Index frame : region.frames) {
    const TileFrame& own = page.frames[frame];
    const Index start = std::lround((own.first_window - origin) / step);
    if (own.block->method == Method::kFrameFit ||
        start != (frame - region.frames[0]) * own.block->windows * hop)
      return {};
    Waveform waveforms[kMostTiles];
    double noise = 0;
    for (Index i = 0; i < tiles; ++i)
      noise += (waveforms[i] = waveform_of(page, frame, lowest + i)).noise;
    envelope.resize(start + (own.windows + 1) * hop), weights.resize(envelope.size());
    for (Index window = 0; window < own.windows; ++window) {
      Complex values[kMostTiles];
      for (Index i = 0; i < tiles; ++i)
        values[i] = waveforms[i].windows ? waveforms[i].windows[window] : 0;
      float powers[kMostTiles];
      transform.powers(values, powers);
      for (Index i = 0; i < kMostTiles; ++i) {
        static const std::vector<double> squares = [] {
          std::vector<double> all;
          for (Index k = 0; k < kMostTiles; ++k)
            all.push_back(8.0 / 3 *
                          std::pow(std::sin(kTurn / 2 * (double(k) + 0.5) / kMostTiles), 4));
          return all;
        }();
        envelope[start + window * hop + i] += powers[i] - noise * squares[i],
            weights[start + window * hop + i] += squares[i];
      }
    }
  }
  // At the ends only one window reaches, and its tail is not raised.
  for (std::size_t i = 0; i < envelope.size(); ++i) envelope[i] /= std::max(weights[i], 4.0 / 3);
  if (!(std::accumulate(envelope.begin(), envelope.end(), 0.0) > 0)) return {};
  // The middle 80% of the energy is well clear of the noise, and is scaled to the whole.
  const Interval middle = trimmed(envelope, 0.1);
  const double centre = origin + step * (middle.middle() + 0.5),
               half = step * middle.size() / 0.8 / 2;
  if (!(half > 0)) return {};
  return Interval{centre - half, centre + half};
}

std::optional<Interval> times_from_windows(const Page& page, const Region& region,
                                           const Envelope& envelope) {
  if (region.frames.back() - region.frames[0] >= Index(region.frames.size())) return {};
  std::vector<double> powers;
  double most = 0;
  for (std::size_t i = 0; i < region.frames.size(); ++i) {
    const TileFrame& frame = page.frames[region.frames[i]];
    const Index windows = frame.block->windows;
    powers.resize(powers.size() + windows);
    if (frame.block->window_powers.empty()) {
      // The frames at its ends may have been followed by beams, which saw only a trace of it.
      if (kOnTop * envelope.raw[i] > *std::max_element(envelope.raw.begin(), envelope.raw.end()))
        return {};
      continue;
    }
    const float* const known = &frame.block->window_powers[frame.row * windows];
    const double share =
        envelope.raw[i] * page.gains[region.frames[i]] / page.total_power(region.frames[i]);
    most = std::max(most, share);
    const double others = std::clamp(1 - share, 0.0, 1.0) *
                          std::accumulate(known, known + frame.windows, 0.0) /
                          double(frame.windows);
    std::transform(known, known + frame.windows, powers.end() - windows,
                   [others](float power) { return power - others; });
  }
  // What is left of the other signals shows in the dips, and must be small beside this one.
  const double dip = std::max(-*std::min_element(powers.begin(), powers.end()), 0.0);
  if (most < kLeastShare || !(*std::max_element(powers.begin(), powers.end()) > 4 * dip)) return {};
  for (double& power : powers) power *= power > dip;
  const Interval middle = trimmed(powers, 0.1);
  const double hop = double(page.grid.stride), length = middle.size() / 0.8;
  const double centre = page.frames[region.frames[0]].first_window + double(page.grid.zoom) / 2 +
                        hop * middle.middle();
  // A window alone spreads an instant over about one hop.
  const double half = hop * std::sqrt(std::max(length * length - 1, 0.25)) / 2;
  return Interval{centre - half, centre + half};
}

}  // namespace multicoset
