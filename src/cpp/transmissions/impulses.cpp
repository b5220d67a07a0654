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
// What is on for more than this share of the frames is a signal.
constexpr double kMostHit = 1.0 / 3;
// A wide signal fills this share of the band. So many frames are tried for one.
constexpr float kFilled = 0.6f;
constexpr std::size_t kSampledFrames = 128;

using Row = std::vector<float>;
using Parts = std::array<float, kParts>;

// Returns a frame's tiles at a gain of 1.
Row tiles_of(const Page& page, Index frame) {
  Row row(page.grid.nodes);
  page.frames[frame].block->write_picture(page.frames[frame].row, row.data());
  const float scale = 1 / page.gains[frame];
  for (float& tile : row) tile *= scale;
  return row;
}

// The fit of a few samples is speckled, so parts are judged by their sums and not their medians.
Parts sums_of(const Row& row) {
  Parts sums;
  for (std::size_t part = 0; part < kParts; ++part) {
    sums[part] = std::reduce(row.begin() + std::ptrdiff_t(part * row.size() / kParts),
                             row.begin() + std::ptrdiff_t((part + 1) * row.size() / kParts));
  }
  return sums;
}

// Returns how many parts of the band stand above the quietest frames on both sides of each frame.
std::vector<Index> risen_parts(const Page& page) {
  const std::vector<Index>& frames = page.usable;
  const Index count = Index(frames.size());
  const Parts floor = sums_of(page.floor);
  std::vector<double> totals(count);
  for (Index i = 0; i < count; ++i) totals[i] = page.total_power(frames[i]) / page.gains[frames[i]];
  const auto quietest = [&](Index first, Index stop) {
    return std::min_element(totals.begin() + first, totals.begin() + stop) - totals.begin();
  };
  std::vector<Index> risen(count);
  for (Index i = 0; i < count; ++i) {
    const Index before = quietest(std::max<Index>(i - kImpulseFrames, 0), i),
                after = quietest(i + 1, std::min(i + 1 + kImpulseFrames, count));
    const Index calm = i && (after == count || totals[before] > totals[after]) ? before : after;
    const float rise = float((totals[i] - totals[calm]) / page.noise);
    if (rise < kRise) continue;
    const Parts now = sums_of(tiles_of(page, frames[i])),
                usual = sums_of(tiles_of(page, frames[calm]));
    // A wide signal's own power wanders by more than the floor.
    Parts levels;
    std::transform(usual.begin(), usual.end(), floor.begin(), levels.begin(), std::divides());
    std::sort(levels.begin(), levels.end());
    const float least = std::max(kRise * std::max(levels[kParts / 2], 1.f), kEvenness * rise);
    for (Index part = 0; part < kParts; ++part)
      risen[i] += now[part] - usual[part] > least * floor[part];
  }
  return risen;
}

// Medians leave narrow signals out.
bool is_filled(const Page& page, Index frame) {
  Row row = tiles_of(page, frame);
  std::transform(row.begin(), row.end(), page.floor.begin(), row.begin(), std::divides());
  const Row medians = coarse_medians(row.data(), page.grid.nodes, false);
  const auto filled =
      std::count_if(medians.begin(), medians.end(), [](float level) { return level > kGate; });
  return float(filled) > kFilled * float(medians.size());
}

}  // namespace

std::vector<Range> impulses_of(const Page& page) {
  const std::vector<Index>& frames = page.usable;
  const Index count = Index(frames.size());
  if (count <= 4 * kImpulseFrames || page.grid.nodes < kParts) return {};
  const std::vector<Index> risen = risen_parts(page);
  const auto frames_with = [&](Index parts) {
    return std::count_if(risen.begin(), risen.end(), [parts](Index n) { return n >= parts; });
  };
  // Where clicks are common, the weaker ones show in fewer parts.
  const Index clear = frames_with(kParts - 1);
  const bool are_common = clear > kImpulseFrames && 2 * clear > frames_with(kParts / 2);
  const Index needed = are_common ? kParts / 2 : kParts - 1, hit = frames_with(needed);
  if (!hit || double(hit) > kMostHit * double(count)) return {};

  std::vector<Range> impulses;
  std::vector<Index> others;
  for (Index first = 0, stop; first < count; first = stop + 1) {
    for (stop = first; stop < count && risen[stop] >= needed;) ++stop;
    if (stop > first) impulses.push_back({frames[first], frames[stop - 1] + 1});
    if (stop < count) others.push_back(frames[stop]);
  }
  // Where a wide signal is on for long too, they are its briefest symbols.
  const std::size_t step = others.size() / kSampledFrames + 1;
  Index filled = 0;
  for (std::size_t i = 0; i < others.size(); i += step)
    filled += Index(step) * is_filled(page, others[i]);
  return 2 * filled > hit ? std::vector<Range>() : impulses;
}

}  // namespace multicoset
