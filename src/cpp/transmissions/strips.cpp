#include "transmissions/strips.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "tiles/floor.hpp"
#include "transmissions/joins.hpp"
#include "transmissions/lines.hpp"

namespace multicoset {

namespace {

// Whether most of a valley's energy comes from signals that have no valley there, and that a cut
// would meet within 20 dB of their peaks.
bool is_crossed(const Page& page, const Region& region, Index left, Index valley, Index right) {
  const auto at = [&](Index node) {
    return gated_envelope(page, region.within({{node, node + 1}}));
  };
  const Envelope bottom = envelope_of(page, region.within({{valley, valley + 1}}));
  const std::vector<float> a = at(left), &v = bottom.gated, b = at(right);
  double total = 0, flat = 0;
  for (std::size_t i = 0; i < v.size(); ++i) {
    total += v[i];
    const bool is_clear = v[i] > 2 * kGapDeviations * std::sqrt(bottom.noise_variance[i]);
    if (is_clear && std::min(a[i], b[i]) < kProminence * v[i] &&
        std::max(a[i], b[i]) < kOnTop * kOnTop * v[i])
      flat += v[i];
  }
  return 2 * flat > total;
}

// Whether a valley is only the level top of a wide signal, between two lines that stand on it.
bool is_shelf(const float* first, const float* valley) {
  const auto count = std::count_if(first, valley, [&](float level) {
    return level < kLevel * *valley && *valley < kLevel * level;
  });
  return *valley > kGate && count >= kShelf && 3 * count > 2 * (valley - first);
}

std::vector<Strip> strips_of(const Page& page, const Region& region, bool keeps_crossed) {
  const std::vector<float> rms = rms_profile(page, region);
  const Index origin = region.span().first, width = Index(rms.size());
  std::vector<float> level(width);
  // A brief region's profile is speckled, so it is smoothed.
  const float side = Index(region.frames.size()) < kBriefFrames ? 0.25f : 0.1f;
  for (Index k = 0; k < width; ++k) {
    level[k] = side * (rms[std::max<Index>(k - 1, 0)] + rms[std::min(k + 1, width - 1)]) +
               (1 - 2 * side) * rms[k];
  }
  std::vector<Strip> strips;
  const auto add = [&](Index first, Index stop) {
    const Index peak = std::max_element(&level[first], &level[stop - 1] + 1) - level.data();
    Range top{first, stop};
    while (4 * level[top.first] < level[peak]) ++top.first;
    while (4 * level[top.stop - 1] < level[peak]) --top.stop;
    strips.push_back({{origin + first, origin + stop},
                      {origin + top.first, origin + top.stop},
                      level[peak],
                      std::accumulate(&level[first], &level[stop - 1] + 1, 0.0f),
                      {{origin + first, origin + stop}},
                      {}});
  };
  for (const Range band : region.bands) {
    for (Index first = band.first - origin, stop, end = band.stop - origin; first < end;
         first = stop + 1) {
      Index peak = first, valley = first;
      for (stop = first; stop < end && level[stop] > 0; ++stop) {
        const float lowest = kProminence * (1 + level[valley]);
        if (1 + level[peak] > lowest && 1 + level[stop] > lowest) {
          Index next = stop;
          while (next + 1 < end && level[next + 1] > level[next]) ++next;
          const bool stays = is_shelf(&level[first], &level[valley]) ||
                             (keeps_crossed && is_crossed(page, region, origin + peak,
                                                          origin + valley, origin + next));
          if (!stays) add(first, valley), first = valley;
          peak = valley = stop;
        } else if (level[stop] > level[peak]) {
          peak = valley = stop;
        } else if (level[stop] < level[valley]) {
          valley = stop;
        }
      }
      if (stop > first) add(first, stop);
    }
  }
  return strips;
}

// A weak signal's skirts lie under the gate, but hold much of its power.
void add_skirts(const Page& page, const Region& region, std::vector<Strip>& strips) {
  Index taken = region.span().first;
  for (std::size_t i = 0; i < strips.size() && region.bands.size() == 1; ++i) {
    Strip& strip = strips[i];
    const Range own = strip.nodes;
    // Noise lifts a skirt over the gate here and there.
    std::size_t after = i + 1;
    while (after < strips.size() && strips[after].peak < 1 &&
           kOnTop * strips[after].power < strip.power)
      ++after;
    const Index next = after < strips.size() ? strips[after].nodes.first : region.span().stop;
    const Range room{std::max(taken, own.first - 2 * own.size()),
                     std::min(next, own.stop + 2 * own.size())};
    if (strip.peak < kOnTop && own.size() >= kShelf && room.first <= own.first &&
        own.stop <= room.stop) {
      const std::vector<double> energy = energy_profile(page, region.within({room}));
      const double* const at = energy.data();
      const double least =
          std::accumulate(at + (own.first - room.first), at + (own.stop - room.first), 0.0) /
          double(own.size()) / (2 * kOnTop);
      double sum = 0, best = 0;
      for (Index k = own.first; least > 0 && k-- > room.first;) {
        if ((sum += at[k - room.first] - least) > best) best = sum, strip.bands.front().first = k;
      }
      sum = best = 0;
      for (Index k = own.stop; least > 0 && k < room.stop; ++k) {
        if ((sum += at[k - room.first] - least) > best) best = sum, strip.bands.back().stop = k + 1;
      }
    }
    for (after = i + 1; after < strips.size() && strips[after].nodes.first >= own.stop &&
                        strips[after].nodes.first < strip.bands.back().stop;
         ++after) {
      strip.bands.back().stop = std::max(strip.bands.back().stop, strips[after].nodes.stop);
    }
    taken = std::max(taken, strip.bands.back().stop);
    strips.erase(strips.begin() + std::ptrdiff_t(i + 1), strips.begin() + std::ptrdiff_t(after));
  }
}

}  // namespace

std::vector<std::vector<Range>> cut_in_frequency(const Page& page, const Region& region,
                                                 bool keeps_crossed) {
  std::vector<Strip> strips = joined(page, region, strips_of(page, region, keeps_crossed));
  // What lies between a signal's parts is its own, unless another signal lies there.
  for (std::size_t i = 0, reach = 0; i < strips.size(); ++i) {
    const Range span = strips[i].nodes;
    const bool is_alone = Index(reach) <= span.first &&
                          (i + 1 == strips.size() || strips[i + 1].nodes.first >= span.stop);
    if (is_alone && region.bands.size() == 1) strips[i].bands = {span};
    reach = std::max<std::size_t>(reach, span.stop);
  }
  add_skirts(page, region, strips);
  std::vector<std::vector<Range>> signals;
  for (Strip& strip : strips) signals.push_back(std::move(strip.bands));
  return signals;
}

}  // namespace multicoset
