// A part of a page, and its projections onto frequency and onto time.
//
// A tile's excess is its power over the floor. It is `gated` only if it passes kGate, which keeps
// noise out of the cuts, and `raw` in any case, which keeps the measurements unbiased.
#pragma once

#include <memory>
#include <vector>

#include "transmissions/page.hpp"

namespace multicoset {

// One signal lies on top of another where it has this many times its power, 10 dB.
constexpr float kOnTop = 10;

// A gap lies this many standard deviations under what is on either side.
constexpr double kGapDeviations = 3;

struct Region {
  std::vector<Index> frames;  // in order
  // In order. Where a complex spectrum wraps round, they count on beyond its last node.
  std::vector<Range> bands;
  // [node]: a signal under this region's, which is taken out; and this region's own steady level,
  // which stands in for whatever lies on top of it. Either may be null.
  std::shared_ptr<const std::vector<float>> under, own;

  Range span() const { return {bands.front().first, bands.back().stop}; }
  Index width() const;
  Region within(std::vector<Range> some_bands) const {
    return {frames, std::move(some_bands), under, own};
  }
  Region during(Range positions) const {
    return {{frames.begin() + positions.first, frames.begin() + positions.stop}, bands, under, own};
  }
};

// Each has an entry for every frame of the region, at a gain of 1.
struct Envelope {
  std::vector<float> gated, raw;
  std::vector<float> beams;  // as `raw`, but also unbiased where a crowded frame hides a signal
  std::vector<double> noise_variance, variance;  // of `raw`: without the signal, and with it
  double floor = 0;                              // within the region, for all frames
};

// The centroid and rms width of each frame's gated excess, in nodes.
struct Trace {
  std::vector<double> centre, width;
};

// A profile has an entry for each node of the region's span. This is the rms over time of the gated
// excess, in floors, which shows a brief burst better than the mean does.
std::vector<float> rms_profile(const Page&, const Region&);
// The raw excess times the snapshots, at the gain that each frame had.
std::vector<double> energy_profile(const Page&, const Region&);
// The gated excess that a node has for all but this share of the time.
std::vector<float> quantile_profile(const Page&, const Region&, double share);

// The width of a flat profile that has the same sum and sum of squares.
double equivalent_width(const std::vector<float>& profile);

Envelope envelope_of(const Page&, const Region&);
// Just its `gated` part.
std::vector<float> gated_envelope(const Page&, const Region&);
Trace trace_of(const Page&, const Region&);

}  // namespace multicoset
