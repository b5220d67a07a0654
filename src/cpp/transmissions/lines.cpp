#include "transmissions/lines.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "statistics/quantile.hpp"

namespace multicoset {

namespace {

// A line reaches so many tiles to either side, and stands this many standard deviations above the
// shelf.
constexpr Index kLobe = 2;
constexpr double kDeviations = 8;

}  // namespace

std::vector<Line> lift_lines(std::vector<double>& profile, double looks, double noise,
                             double tuning) {
  const Index count = Index(profile.size()), reach = kLobe + kShelf;
  if (count <= 2 * reach || !(std::accumulate(profile.begin(), profile.end(), 0.0) > 0)) return {};
  const double usual = quantile(profile, 0.5), middle = trimmed(profile, 0.01).middle();
  std::vector<Line> lines;
  for (Index k = reach; k + reach < count; ++k) {
    const auto at = profile.begin() + k;
    if (*at < kLevel * std::min(at[-kLobe - 1], at[kLobe + 1]) || *at < std::max(at[-1], at[1]))
      continue;
    std::vector<double> beside(at - reach, at - kLobe);
    beside.insert(beside.end(), at + kLobe + 1, at + reach + 1);
    const double shelf = quantile(beside, 0.4), error = (shelf + noise) / std::sqrt(looks);
    const bool is_level =
        quantile(beside, 0.7) < kLevel * quantile(beside, 0.1) && kLevel * shelf > usual;
    const bool is_carrier =
        std::abs(double(k) - middle) < kLobe && std::abs(double(k) - tuning) > 1;
    if (!is_level || is_carrier || *at < kLevel * shelf + kDeviations * error) continue;
    std::vector<double> own(at - kLobe, at + kLobe + 1);
    for (double& value : own) value -= shelf;
    std::fill(at - kLobe, at + kLobe + 1, shelf);
    const Interval band = occupied_band(own);
    const double energy = std::accumulate(own.begin(), own.end(), 0.0), origin = double(k - kLobe);
    lines.push_back({{origin + band.low, origin + band.high},
                     energy,
                     std::sqrt(2 * (2 * energy + 5 * (shelf + noise)) * (shelf + noise) / looks)});
  }
  return lines;
}

}  // namespace multicoset
