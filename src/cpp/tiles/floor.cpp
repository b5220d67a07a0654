#include "tiles/floor.hpp"

#include <algorithm>
#include <cmath>

#include "statistics/quantile.hpp"

namespace multicoset {

namespace {

constexpr Index kMostBands = 64, kFewestTiles = 4, kMostSampled = 15;
// The floor follows a median over so many bands on either side.
constexpr Index kReach = 4;
// A plateau is the receiver's passband if it leaves less than this share of the band free, or if it
// starts within this share of a real signal's 0 Hz. Any other that is this high, 10 dB, is a
// signal.
constexpr double kFreeShare = 0.25, kAudioShare = 0.1;
constexpr float kPlateau = 10;
// A wide hump is a ripple in the floor up to this factor, 3.3 dB.
constexpr float kRipple = 2.15f;
// A receiver's filter rolls off within this share of the band from each end.
constexpr double kEndShare = 0.1;
// An edge is steep if the level changes by this factor, 1.5 dB, across one band, and then stays.
constexpr float kSteep = 1.4f;
// The floor is level within this factor, 0.8 dB.
constexpr float kLevelFloor = 1.2f;

// Beyond its ends, the spectrum is mirrored.
template <class Pick>
std::vector<float> filtered(const std::vector<float>& values, Index reach, Pick pick) {
  const Index count = Index(values.size());
  std::vector<float> out(count), window(2 * reach + 1);
  for (Index i = 0; i < count; ++i) {
    for (Index k = -reach; k <= reach; ++k)
      window[k + reach] = values[count - 1 - std::abs(count - 1 - std::abs(i + k))];
    out[i] = pick(window);
  }
  return out;
}

std::vector<float> opened(const std::vector<float>& values) {
  const Index count = Index(values.size()),
              reach = count / 6;  // so that the window is a third of the band
  const auto least = [](const auto& window) {
    return *std::min_element(window.begin(), window.end());
  };
  const auto most = [](const auto& window) {
    return *std::max_element(window.begin(), window.end());
  };
  // A receiver's filter rolls off at the ends, which would make a hump of what lies next to them.
  std::vector<float> level = values;
  const Index ends = Index(kEndShare * double(count));
  for (Index i = ends; i-- > 0;) {
    level[i] = std::max(values[i], std::min(values[ends], values[2 * ends]));
    level[count - 1 - i] = std::max(
        values[count - 1 - i], std::min(values[count - 1 - ends], values[count - 1 - 2 * ends]));
  }
  level = filtered(filtered(level, reach, least), reach, most);
  std::transform(level.begin(), level.end(), values.begin(), level.begin(),
                 [](float a, float b) { return std::min(a, b); });
  return level;
}

// Calls visit(first, stop) for each run of bands that pass a test.
template <class Test, class Visit>
void for_each_run(Index count, Test test, Visit visit) {
  for (Index first = 0, stop; first < count; first = stop + 1) {
    for (stop = first; stop < count && test(stop);) ++stop;
    if (stop > first) visit(first, stop);
  }
}

std::vector<float> coarse_floor(const std::vector<float>& medians, bool is_real) {
  const Index count = Index(medians.size());
  std::vector<float> floor = opened(medians);
  const float quiet = quantile(medians, kFreeShare);
  for_each_run(
      count, [&](Index i) { return floor[i] > kGate * quiet; },
      [&](Index first, Index stop) {
        const bool is_audio = is_real && double(first) < kAudioShare * double(count);
        if (is_audio || *std::max_element(&floor[first], &floor[stop - 1] + 1) < kPlateau * quiet)
          return;
        std::fill(&floor[first], &floor[stop - 1] + 1, quiet);
      });
  // Narrow signals are left out of the median, which they would raise.
  std::vector<float> rest = medians;
  for_each_run(
      count, [&](Index i) { return medians[i] > kGate * floor[i]; },
      [&](Index first, Index stop) {
        for (Index i = first; i < stop && stop - first <= kReach; ++i) rest[i] = floor[i];
      });
  const std::vector<float> smooth = filtered(
      rest, std::min(kReach, count / 6), [](const auto& window) { return quantile(window, 0.5); });
  // The opening lies at the bottom of the medians' scatter, so it is lifted wherever no signal is.
  for_each_run(
      count, [&](Index i) { return smooth[i] > kLevelFloor * floor[i]; },
      [&](Index first, Index stop) {
        for (Index i = first; i < stop; ++i) {
          if (smooth[i] > kRipple * floor[i]) return;
        }
        std::copy(&smooth[first], &smooth[stop - 1] + 1, &floor[first]);
      });
  for (Index i = 0; i < count; ++i) {
    if (smooth[i] <= kLevelFloor * floor[i]) floor[i] = std::max(floor[i], smooth[i]);
  }
  return floor;
}

}  // namespace

std::vector<float> coarse_medians(const float* row, Index count, bool is_smooth) {
  const Index bands = std::clamp<Index>(count / kFewestTiles, 1, kMostBands);
  std::vector<float> medians(bands);
  for (Index band = 0; band < bands; ++band) {
    const Index first = band * count / bands, size = (band + 1) * count / bands - first;
    if (is_smooth && size < kMostSampled) {
      const float a = row[first], b = row[first + size / 2], c = row[first + size - 1];
      medians[band] = std::max(std::min(a, b), std::min(std::max(a, b), c));
      continue;
    }
    const Index taken = std::min(size - (size + 1) % 2, kMostSampled);
    float values[kMostSampled];
    for (Index i = 0; i < taken; ++i) values[i] = row[first + (2 * i + 1) * size / (2 * taken)];
    // Counting ranks has no branches, and is quicker than selection for so few.
    for (Index i = 0; i < taken; ++i) {
      int below = 0;
      for (Index k = 0; k < taken; ++k) below += values[k] < values[i];
      medians[band] = std::max(medians[band], below <= taken / 2 ? values[i] : 0.0f);
    }
  }
  return medians;
}

std::vector<float> without_plateaus(std::vector<float> medians, bool is_real) {
  const Index count = Index(medians.size()), widest = Index((1 - kFreeShare) * double(count));
  const auto at = [&](Index band) -> float& { return medians[(band + count) % count]; };
  // A filter's roll-off goes on beyond the edge, where the floor beside a signal is far more level.
  const auto is_edge = [&](Index foot, Index way, float top) {
    const auto [least, most] = std::minmax({at(foot), at(foot + way), at(foot + 2 * way)});
    return top / at(foot) > std::max(kSteep, std::pow(most / least, 3.0f));
  };
  for (Index below = is_real ? Index(kAudioShare * double(count)) : 0; below < count; ++below) {
    const Index stop = std::min(below + widest + 2, is_real ? count - 2 : 2 * count);
    float lowest = at(below + 2);
    for (Index above = below + 4; above < stop; ++above) {
      if (!is_edge(below, -1, lowest = std::min(lowest, at(above - 2)))) break;
      if (!is_edge(above, 1, lowest)) continue;
      const float left = (at(below) + at(below - 1) + at(below - 2)) / 3;
      const float slope =
          ((at(above) + at(above + 1) + at(above + 2)) / 3 - left) / float(above - below);
      for (Index band = below + 1; band < above; ++band)
        at(band) = std::min(at(band), left + slope * float(band - below));
      break;
    }
  }
  return medians;
}

std::vector<float> floor_under(const std::vector<float>& medians, Index count, bool is_real) {
  const std::vector<float> coarse = coarse_floor(medians, is_real);
  const Index bands = Index(coarse.size());
  std::vector<float> floor(count);
  for (Index band = -1, tile = 0; band < bands; ++band) {
    float left = coarse[std::max<Index>(band, 0)], right = coarse[std::min(band + 1, bands - 1)];
    // A passband's edge may lie anywhere between the two bands' middles.
    if (std::max(left, right) > 1.5f * std::min(left, right)) left = right = std::max(left, right);
    const Index first = tile, stop = std::min(count, (2 * band + 3) * count / (2 * bands));
    const float slope = (right - left) / float(std::max<Index>(1, stop - first));
    for (; tile < stop; ++tile)
      floor[tile] = std::max(left + slope * float(int(tile - first)), 1e-34f);
  }
  return floor;
}

}  // namespace multicoset
