#include "transmissions/measure.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "statistics/gamma.hpp"
#include "transmissions/extent.hpp"
#include "transmissions/lines.hpp"
#include "transmissions/splatter.hpp"
#include "transmissions/sweeps.hpp"
#include "transmissions/waveforms.hpp"

namespace multicoset {

namespace {

// What is at most so many tiles wide, or so many frames long, is measured on its beams' waveforms.
constexpr double kNarrow = 7;
constexpr Index kBrief = 8;

// A signal that is mostly on has at least this SNR, and any other this one: -1 and 2 dB.
constexpr double kFaintest = 0.8, kFaintestBurst = 1.6;

// The floor is known only so well, however long the record, and a frame or two show little.
double least_snr(const Page& page, const Region& region, const Envelope& envelope) {
  if (region.frames.size() > 2 && 2 * region.frames.size() > page.usable.size()) return kFaintest;
  // A real floor wanders, and a burst must stand out from that too: CFAR in log-normal clutter.
  double least =
      std::clamp<double>(std::expm1(page.threshold * page.clutter), kFaintestBurst, kOnTop);
  for (std::size_t i = 0; region.frames.size() <= 2 && i < region.frames.size(); ++i) {
    const TileFrame& frame = page.frames[region.frames[i]];
    // This is the beams' noise, in floors. What they fail to null is of that size too.
    const double noise = std::sqrt(envelope.noise_variance[i] * frame.looks *
                                   double(region.width()) / kHannCorrelation) /
                         envelope.floor;
    least = std::max(least, frame.block->method == Method::kFrameFit
                                ? kOnTop
                                : std::min<double>(noise, 2 * kOnTop));
  }
  return least;
}

// A CFAR test on the mean of the frames: as they are, or each weighted by its own noise.
bool is_significant(const Page& page, const Region& region, const Envelope& envelope) {
  double sum = 0, variance = 0, weighted = 0, weight = 0, looks = 0;
  for (std::size_t i = 0; i < region.frames.size(); ++i) {
    const double noise = std::max(envelope.noise_variance[i], 1e-80);
    sum += envelope.raw[i], variance += noise, weighted += envelope.raw[i] / noise,
        weight += 1 / noise;
    looks += page.frames[region.frames[i]].looks;
  }
  looks *= std::max(1.0, double(region.width()) / kHannCorrelation);
  // A real signal's first and last bins are real, and so are worth half.
  const double worth = page.grid.is_real ? 0.5 : 1;
  const double deviations = std::max(sum / std::sqrt(variance), weighted / std::sqrt(weight));
  return deviations / std::sqrt(looks) > gamma_quantile(worth * looks, page.threshold) - 1;
}

// A wide burst's tiles fold into each other's beams, which hides it from that test. But the whole
// band's power is free of folding: this is whether it rose by half, and half of that is here.
bool raises_whole_band(const Page& page, const Region& region, const Envelope& envelope) {
  const auto first =
                 std::lower_bound(page.usable.begin(), page.usable.end(), region.frames.front()),
             stop = std::upper_bound(first, page.usable.end(), region.frames.back());
  if (first == page.usable.begin() && stop == page.usable.end()) return false;
  const double around = std::max(first == page.usable.begin() ? 0 : page.excess[first[-1]],
                                 stop == page.usable.end() ? 0 : page.excess[*stop]);
  double own = 0, rise = 0;
  for (std::size_t i = 0; i < region.frames.size(); ++i) {
    if (page.scales[region.frames[i]].doubt) return false;
    own += envelope.raw[i], rise += page.excess[region.frames[i]] - around;
  }
  return 2 * rise > double(region.frames.size()) * (page.noise + around) && 2 * own > rise;
}

// Returns the share of the first two frames that passed before the burst began.
template <class Iterator>
double delay_of(Iterator raw, Index count) {
  const double level = *std::max_element(raw, raw + std::min<Index>(count, 3));
  if (count < 2 || !(level > 0)) return 0;
  const auto lacking = [&](Index i) { return std::clamp(1 - raw[i] / level, 0.0, 1.0); };
  return lacking(0) + (count > 2 && lacking(0) > 0.9 ? lacking(1) : 0);
}

Interval times_of(const Page& page, const Region& region, const Envelope& envelope, Interval band,
                  bool is_first, bool is_last) {
  const Index count = Index(region.frames.size()), first = region.frames.front(),
              last = region.frames.back();
  const Interval whole{page.frames[first].start, page.frames[last].stop};
  Interval times{whole.low + page.length(first) * delay_of(envelope.raw.begin(), count),
                 whole.high - page.length(last) * delay_of(envelope.raw.rbegin(), count)};
  if (count <= kBrief) {
    const std::optional<Interval> fine = times_from_waveforms(page, region, band);
    times = fine ? *fine : times_from_windows(page, region, envelope).value_or(times);
  }
  // What is mostly on in the page's first frame was on before it.
  if (count > kBrief || (is_first && is_last)) {
    if (is_first && times.low < whole.low + page.length(first) * 0.75) times.low = whole.low;
    if (is_last && times.high > whole.high - page.length(last) * 0.75) times.high = whole.high;
  }
  times = {std::max(times.low, page.frames.front().start),
           std::min(times.high, page.frames.back().stop)};
  return times.low < times.high ? times : whole;
}

void measure_one(const Page& page, const Region& region, const Envelope& envelope, double drift,
                 std::vector<Transmission>& out) {
  const bool is_plain = raises_whole_band(page, region, envelope);
  if (!is_plain && !is_significant(page, region, envelope)) return;
  const Range span = region.span();
  std::vector<double> profile = energy_profile(page, region);
  if (page.grid.is_own_mirror(span.first)) profile.front() /= 2;
  if (page.grid.is_own_mirror(span.stop - 1) && span.size() > 1) profile.back() /= 2;
  const bool is_steady = region.frames.size() == page.usable.size() && !region.own && !region.under;
  const double looks = double(region.frames.size()) * page.frames[region.frames[0]].looks;
  const double variance =
      std::accumulate(envelope.noise_variance.begin(), envelope.noise_variance.end(), 0.0);
  const double noise = page.length(region.frames[0]) *
                       std::sqrt(variance * looks / kHannCorrelation / double(span.size()));
  const std::vector<Line> lines =
      is_steady ? lift_lines(profile, looks, noise, -double(page.grid.lowest + span.first))
                : std::vector<Line>();
  Transmission found{};
  found.energy = std::accumulate(profile.begin(), profile.end(), 0.0);
  if (!(found.energy > 0)) return;
  double seen = 0, gained = 0, floor = 0;
  for (std::size_t i = 0; i < region.frames.size(); ++i) {
    const double length = page.length(region.frames[i]),
                 weight = length * page.gains[region.frames[i]];
    seen += length, gained += weight, found.error += weight * weight * envelope.variance[i];
  }
  for (Index node = span.first; node < span.stop; ++node)
    floor += page.floor[node % page.grid.nodes] / double(span.size());
  Interval band = occupied_band(profile, floor * gained / 2);
  band = {band.low + double(span.first), band.high + double(span.first)};
  if (band.size() < kNarrow) band = band_from_waveforms(page, region, band).value_or(band);

  found.noise = floor * gained / seen * band.size();
  const double least = is_plain ? kFaintestBurst : least_snr(page, region, envelope);
  if (found.energy < floor * gained * std::max(band.size(), 1.0) * least) return;

  found.is_first = region.frames.front() == page.usable.front(),
  found.is_last = region.frames.back() == page.usable.back();
  const Interval times = times_of(page, region, envelope, band, found.is_first, found.is_last);
  // Frames that an impulse hit count as the others do.
  const Index first = region.frames.front(), last = region.frames.back();
  double spanned = 0;
  for (Index frame = first; frame <= last; ++frame) spanned += page.length(frame);
  found.energy *= spanned / seen, found.error = std::sqrt(found.error) * spanned / seen;
  found.duration = times.size() * spanned / (page.frames[last].stop - page.frames[first].start);
  found.start = times.low, found.stop = times.high, found.low = band.low, found.high = band.high;
  found.outer_low = double(span.first) - 0.5, found.outer_high = double(span.stop) - 0.5,
  found.drift = drift;
  found.is_splatter = !is_steady && is_splatter(page, region, envelope);
  out.push_back(found);
  for (const Line& line : lines) {
    Transmission& own = out.emplace_back(found);
    own.low = own.outer_low = line.band.low + double(span.first),
    own.high = own.outer_high = line.band.high + double(span.first);
    own.energy = line.energy * spanned / seen, own.error = line.error * spanned / seen;
    own.noise = found.noise * line.band.size() / band.size(), own.is_line = 1, own.is_splatter = 0;
  }
}

}  // namespace

void measure(const Page& page, const Region& region, const Envelope& envelope,
             std::vector<Transmission>& out) {
  const Index count = Index(region.frames.size());
  Sweeps parts = sweeps_of(page, region);
  for (Index first = 0, stop = 1; !parts.way && stop <= count; ++stop) {
    const bool meets_silence = stop == count || !page.frames[region.frames[stop - 1] + 1].block;
    if (meets_silence) parts.runs.push_back({std::exchange(first, stop), stop});
  }
  for (const Range run : parts.runs) {
    const Region part = region.during(run);
    measure_one(page, part, run.size() == count ? envelope : envelope_of(page, part), parts.way,
                out);
  }
}

Transmission measure_impulse(const Page& page, Range frames) {
  const auto after = std::lower_bound(page.usable.begin(), page.usable.end(), frames.stop);
  const Index calm = after == page.usable.end() ? page.usable.back() : *after;
  Transmission found{};
  for (Index frame = frames.first; frame < frames.stop; ++frame) {
    if (!page.frames[frame].block) continue;
    found.energy += page.length(frame) * (page.total_power(frame) - page.total_power(calm));
    found.duration += page.length(frame);
  }
  found.start = page.frames[frames.first].start, found.stop = page.frames[frames.stop - 1].stop;
  found.low = found.outer_low = -0.5, found.high = found.outer_high = double(page.grid.nodes) - 0.5;
  found.noise = page.noise * page.gains[calm];
  // The sampler keeps only a few of an impulse's samples.
  found.error = found.energy / 2, found.is_impulse = 1;
  return found;
}

}  // namespace multicoset
