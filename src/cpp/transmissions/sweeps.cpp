#include "transmissions/sweeps.hpp"

#include <algorithm>

#include "statistics/quantile.hpp"

namespace multicoset {

namespace {
// A sweep lasts so many frames, and moves one way in this share of them.
constexpr Index kSweepFrames = 12;
constexpr double kOneWay = 0.85;
}  // namespace

Sweeps sweeps_of(const Page& page, const Region& region) {
  const Index count = Index(region.frames.size());
  if (count < kSweepFrames) return {};
  // The first frames tell a sweep from other signals at less cost.
  for (const Index tried : {std::min(count, 2 * kSweepFrames), count}) {
    const Trace trace = trace_of(page, region.during({0, tried}));
    Index rising = 0, falling = 0;
    for (Index i = 1; i < tried; ++i)
      rising += trace.centre[i] > trace.centre[i - 1],
          falling += trace.centre[i] < trace.centre[i - 1];
    const int way = rising > falling ? 1 : -1;
    if (double(std::max(rising, falling)) < (tried < count ? 0.7 : kOneWay) * double(tried - 1))
      return {};
    if (tried < count) continue;
    const auto [lowest, highest] = std::minmax_element(trace.centre.begin(), trace.centre.end());
    if (*highest - *lowest < 8 * std::max(quantile(trace.width, 0.5), 0.5)) return {};
    std::vector<Range> sweeps{{0, count}};
    for (Index i = 1; i < count; ++i) {
      const bool flies_back =
          way * (trace.centre[i - 1] - trace.centre[i]) > (*highest - *lowest) / 4;
      if (flies_back && i > sweeps.back().first + 1 && i + 2 < count)
        sweeps.back().stop = i, sweeps.push_back({i, count});
    }
    if (Index(sweeps.size()) * kSweepFrames <= count) return {sweeps, way};
  }
  return {};
}

}  // namespace multicoset
