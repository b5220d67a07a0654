#include "transmissions/extent.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "transmissions/strips.hpp"

namespace multicoset {

namespace {

// Through a Hann window, a tone's 99% band is this many bins wide, and has this variance.
constexpr double kToneWidth = 3, kToneVariance = 1.0 / 3;
// No band is narrower than this many bins.
constexpr double kNarrowest = 0.5;

// A band reaches out to a spur only if all on the way is within this factor of the peak, 30 dB, on
// average.
constexpr double kBridge = 1000;

// A line reaches so many bins to either side.
constexpr Index kLobe = 2;
// A carrier's sidebands count in its band if they hold this share of its power.
constexpr double kSidebands = 0.015;

// Returns the level from which a band's depth is measured. That is not a carrier's, if it would
// leave all of its sidebands out.
double top_of(const std::vector<double>& profile) {
  const auto peak = std::max_element(profile.begin(), profile.end());
  double line = 0, rest = 0, highest = 0;
  for (auto at = profile.begin(); at < profile.end(); ++at) {
    const bool is_line = std::abs(at - peak) <= kLobe;
    (is_line ? line : rest) += *at, highest = std::max(highest, is_line ? 0 : *at);
  }
  return rest > kSidebands * line && kDepth * highest < 2 * *peak ? highest : *peak;
}

}  // namespace

Interval trimmed(const std::vector<double>& profile, double share) {
  const double cut = share * std::accumulate(profile.begin(), profile.end(), 0.0);
  const auto inside = [cut](auto first, auto last) {
    double sum = 0, place = 0;
    for (; first + 1 < last && sum + *first <= cut; ++first, ++place) sum += *first;
    return place + (*first > 0 ? std::min((cut - sum) / *first, 1.0) : 0);
  };
  return {inside(profile.begin(), profile.end()) - 0.5,
          double(profile.size()) - 0.5 - inside(profile.rbegin(), profile.rend())};
}

Interval occupied_band(std::vector<double> profile, double noise) {
  const double peak = top_of(profile);
  // A valley between close signals lies above the floor, and is no part of either.
  noise = std::max(noise, std::min(1.5 * std::max(profile.front(), profile.back()), peak / 16));
  const double least = std::clamp(noise, peak / kBridge, peak / 4);
  // The band is the run that most exceeds the noise, without its ends that are too far down. One
  // more bin on each side completes a line's main lobe.
  const Index count = Index(profile.size());
  Index first = 0, last = 0;
  double run = 0, best = 0;
  for (Index k = 0, start = 0; k < count; ++k) {
    if ((run += profile[k] - least) > best) best = run, first = start, last = k;
    if (run < 0) run = 0, start = k + 1;
  }
  while (first < last && kDepth * profile[first] < peak) ++first;
  while (first < last && kDepth * profile[last] < peak) --last;
  --first, ++last;
  double sum = 0, moment = 0, variance = 0;
  for (Index k = 0; k < count; ++k) {
    profile[k] = k < first || k > last ? 0 : std::max(profile[k], 0.0);
    sum += profile[k], moment += profile[k] * double(k);
  }
  const Interval band = trimmed(profile, 0.005);
  if (band.size() > 1.5 * kToneWidth) {
    const double half = std::sqrt(band.size() * band.size() - kToneWidth * kToneWidth) / 2;
    return {band.middle() - half, band.middle() + half};
  }
  // The 99% band of a flat spectrum is 3.4 standard deviations wide, and of a bell 5.2.
  const double centre = moment / sum;
  for (Index k = 0; k < count; ++k)
    variance += profile[k] / sum * (double(k) - centre) * (double(k) - centre);
  const double half =
      std::max(4 * std::sqrt(std::max(variance - kToneVariance, 0.0)), kNarrowest) / 2;
  return {centre - half, centre + half};
}

}  // namespace multicoset
