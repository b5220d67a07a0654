#include "transmissions/layers.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace multicoset {

namespace {

// The signal that stays is this quantile over time, which is this share of a noise-like one's mean.
constexpr double kStaying = 0.4;
constexpr float kQuantileShare = 0.9f;
// What lies on top stands this many standard deviations above the noise.
constexpr double kDeviations = 5;
constexpr Index kFewestFrames = 10;

}  // namespace

std::optional<std::pair<Region, Region>> cut_in_level(const Page& page, const Region& region,
                                                      const Envelope& envelope) {
  const Index count = Index(region.frames.size()), origin = region.span().first;
  if (count < kFewestFrames || region.own || region.under) return {};
  // A signal that only moves in frequency, as FM does, keeps its total power.
  const auto [least, most] =
      std::minmax_element(envelope.gated.begin() + 1, envelope.gated.end() - 1);
  if (*most < 1.25f * *least) return {};
  const std::vector<float> staying =
      quantile_profile(page, region.during({1, count - 1}), kStaying);
  const double lower_power = std::accumulate(staying.begin(), staying.end(), 0.0) / kQuantileShare;
  if (!(lower_power > 0)) return {};

  const auto level = std::make_shared<std::vector<float>>(page.grid.nodes);
  for (Index k = 0; k < Index(staying.size()); ++k)
    (*level)[(origin + k) % page.grid.nodes] = staying[k] / kQuantileShare;
  Region lower = region, upper = region;
  lower.own = upper.under = level;
  const std::vector<float> on_top = gated_envelope(page, upper);
  double added = 0, with = 0, without = 0, busy = 0;
  for (Index i = 0; i < count; ++i) {
    const bool is_busy =
        on_top[i] > std::max(lower_power / 4, kDeviations * std::sqrt(envelope.noise_variance[i]));
    busy += is_busy, added += is_busy * on_top[i], (is_busy ? with : without) += envelope.gated[i];
  }
  if (!busy) return {};
  added /= busy;
  const double rise =
      with / busy - (busy < double(count) ? without / (double(count) - busy) : lower_power);
  if (rise < added / 2) return {};
  // One signal that fades, or that carries more at times, keeps its width.
  const double widths = equivalent_width(staying) / equivalent_width(rms_profile(page, upper));
  if (widths > 1 / 2.0 && widths < 2 && added < kOnTop * kOnTop * lower_power) return {};
  return std::pair(std::move(lower), std::move(upper));
}

}  // namespace multicoset
