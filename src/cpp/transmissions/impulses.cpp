#include "transmissions/impulses.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "tiles/floor.hpp"

namespace multicoset {

namespace {

// An impulse adds at least this share of the floor to all but one of so many parts of the band.
constexpr float kRise = 0.4f;
constexpr Index kParts = 8;
// Those parts gain at least this share of the mean, which a strong burst's splatter does not.
constexpr float kEvenness = 0.1f;

constexpr std::size_t kSampledFrames = 128;

using Parts = std::array<float, kParts>;

// The fit of a few samples is speckled, so parts are judged by their sums and not their medians.
Parts sums_of(const std::vector<float>& row) {
  Parts sums;
  for (std::size_t part = 0; part < kParts; ++part) {
    sums[part] = std::reduce(row.begin() + std::ptrdiff_t(part * row.size() / kParts),
                             row.begin() + std::ptrdiff_t((part + 1) * row.size() / kParts));
  }
  return sums;
}

// Returns the parts' levels over the floor's, from the lowest up.
Parts levels_of(Parts sums, const Parts& floor) {
  std::transform(sums.begin(), sums.end(), floor.begin(), sums.begin(), std::divides());
  std::sort(sums.begin(), sums.end());
  return sums;
}

}  // namespace

std::vector<Range> impulses_of(const Page& page) {
  const std::vector<Index>& frames = page.usable;
  const Index count = Index(frames.size());
  if (count <= 4 * kImpulseFrames || page.grid.nodes < kParts) return {};
  const Parts floor = sums_of(page.floor);
  std::vector<float> row(page.grid.nodes);
  const auto parts_at = [&](Index i) {
    page.frames[frames[i]].block->write_picture(page.frames[frames[i]].row, row.data());
    Parts sums = sums_of(row);
    for (float& sum : sums) sum /= page.gains[frames[i]];
    return sums;
  };
  const auto total_at = [&](Index i) {
    return page.total_power(frames[i]) / page.gains[frames[i]];
  };
  // It is compared with the quietest frame on each side, and must have risen above both.
  const auto is_hit = [&](Index i) {
    Index calm = -1;
    for (const Index way : {-1, 1}) {
      Index quietest = -1;
      for (Index k = i + way; k >= 0 && k < count && std::abs(k - i) <= kImpulseFrames; k += way) {
        if (quietest < 0 || total_at(k) < total_at(quietest)) quietest = k;
      }
      if (calm < 0 || (quietest >= 0 && total_at(quietest) > total_at(calm))) calm = quietest;
    }
    const double rise = (total_at(i) - total_at(calm)) / page.noise;
    if (rise < kRise) return false;
    const Parts now = parts_at(i), usual = parts_at(calm);
    // A wide signal's own power wanders by more than the floor.
    const Parts levels = levels_of(usual, floor);
    const float least =
        std::max(kRise * std::max(levels[kParts / 2], 1.f), kEvenness * float(rise));
    Index risen = 0;
    for (Index part = 0; part < kParts; ++part)
      risen += now[part] - usual[part] > least * floor[part];
    return risen >= kParts - 1;
  };
  std::vector<Range> impulses;
  std::vector<Index> others;
  for (Index first = 0, stop; first < count; first = stop + 1) {
    for (stop = first; stop < count && is_hit(stop);) ++stop;
    if (stop > first) impulses.push_back({frames[first], frames[stop - 1] + 1});
    if (stop < count) others.push_back(stop);
  }
  if (impulses.empty()) return impulses;
  // Where a signal fills the band for longer than they do, they are its briefest symbols.
  const std::size_t step = others.size() / kSampledFrames + 1;
  std::size_t filled = 0;
  for (std::size_t i = 0; i < others.size(); i += step)
    filled += step * (levels_of(parts_at(others[i]), floor)[kParts / 4] > kGate);
  if (filled > frames.size() - others.size()) return {};
  return impulses;
}

}  // namespace multicoset
