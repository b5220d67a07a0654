#include "transmissions/strips.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <set>

#include "statistics/quantile.hpp"
#include "tiles/floor.hpp"
#include "transmissions/kinship.hpp"
#include "transmissions/lines.hpp"

namespace multicoset {

namespace {

// A strip is tried against this many of like power that follow it.
constexpr Index kTriedNeighbours = 4;
// A gap must lie this many standard deviations under the strips beside it.
constexpr double kDeviations = 3;
// The strips' envelopes are kept for the next round if they have no more than so many values.
constexpr Index kKeptAmplitudes = 1 << 22;
// A comb has at least this many teeth.
constexpr Index kTeeth = 8;
// Its valleys lie within this factor of them, 17 dB. Those between stations are deeper.
constexpr float kCombDepth = 50;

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
    const bool is_clear = v[i] > 2 * kDeviations * std::sqrt(bottom.noise_variance[i]);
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

class Groups {
 public:
  explicit Groups(Index count) : parents_(count) { std::iota(parents_.begin(), parents_.end(), 0); }
  Index root(Index i) {
    while (parents_[i] != i) i = parents_[i] = parents_[parents_[i]];
    return i;
  }
  void join(Index a, Index b) {
    const Index first = root(a), second = root(b);
    parents_[std::max(first, second)] = std::min(first, second);
  }

 private:
  std::vector<Index> parents_;
};

// An OFDM carrier that sends only its pilots has even teeth, which a notch alone parts.
void join_combs(const Page& page, const Region& region, const std::vector<Strip>& strips,
                Groups& groups) {
  const auto is_next_tooth = [](const Strip& a, const Strip& b) {
    return b.nodes.first - a.nodes.stop < 2 * a.nodes.size() &&
           std::max(a.peak, b.peak) < 4 * std::min(a.peak, b.peak);
  };
  for (Index first = 0, last, count = Index(strips.size()); first < count; first = last + 1) {
    for (last = first; last + 1 < count && is_next_tooth(strips[last], strips[last + 1]);) ++last;
    if (last - first + 1 < kTeeth) continue;
    std::vector<double> energy =
        energy_profile(page, region.within({{strips[first].top.first, strips[last].top.stop}}));
    const bool is_filled = kCombDepth * quantile(energy, 0.1) > quantile(energy, 0.9);
    // The channels of a hopper look like a comb too, but are seldom on together.
    const std::vector<float> a = gated_envelope(page, region.within({strips[first].top})),
                             b = gated_envelope(page, region.within({strips[last].top}));
    Index either = 0, both = 0;
    for (std::size_t i = 0; i < a.size(); ++i)
      either += a[i] + b[i] > 0, both += std::min(a[i], b[i]) > 0;
    for (Index i = first; is_filled && 2 * both > either && i < last; ++i) groups.join(i, i + 1);
  }
}

// A gap is none if it has over half of the density on either side, as a weak signal that dips under
// the gate has, or if so much folds into it that it might.
void join_across_gaps(const Page& page, const Region& region, const std::vector<Strip>& strips,
                      Groups& groups) {
  for (Index i = 1; i < Index(strips.size()); ++i) {
    const Range a = strips[i - 1].top, b = strips[i].top, gap{a.stop, b.first};
    if (groups.root(i - 1) == groups.root(i)) continue;
    const auto [lower, higher] = std::minmax(strips[i - 1].peak, strips[i].peak);
    if (!gap.size() && higher < kOnTop) groups.join(i - 1, i);
    if (!gap.size() || gap.size() > a.size() + b.size() || higher > kAlike * std::max(lower, 1.0f))
      continue;
    const Envelope left = envelope_of(page, region.within({a})),
                   right = envelope_of(page, region.within({b}));
    const Envelope middle = envelope_of(page, region.within({gap}));
    double level = 0, seen = 0, variance = 0, either = 0, weaker[2] = {};
    for (std::size_t k = 0; k < middle.raw.size(); ++k) {
      const double one = left.raw[k] / double(a.size()), other = right.raw[k] / double(b.size());
      level += std::min(one, other), either += (one + other) / 2, weaker[0] += one,
          weaker[1] += other;
      seen += middle.raw[k] / double(gap.size()),
          variance += middle.noise_variance[k] / double(gap.size() * gap.size());
    }
    const bool is_together = kProminence * level > either;
    const bool is_weak = lower < kProminence && 2 * seen > std::min(weaker[0], weaker[1]);
    if (is_weak ||
        (is_together && (2 * seen > either || either - seen < kDeviations * std::sqrt(variance))))
      groups.join(i - 1, i);
  }
}

// A modulated signal's sidelobes lie alike on both its sides, where a neighbour is on one.
void join_sidelobes(const Page& page, const Region& region, const std::vector<Strip>& strips,
                    Groups& groups) {
  const Range whole = region.span();
  for (Index host = 0, count = Index(strips.size()); host < count; ++host) {
    const Range own = strips[host].nodes, top = strips[host].top;
    for (const Index way : {-1, 1}) {
      for (Index i = host + way; i >= 0 && i < count && kDepth * strips[i].peak < strips[host].peak;
           i += way) {
        const Range lobe = strips[i].nodes,
                    mirror{top.first + top.stop - lobe.stop, top.first + top.stop - lobe.first};
        const bool is_near = std::max(lobe.first - own.stop, own.first - lobe.stop) < own.size();
        if (!is_near || mirror.first < whole.first || mirror.stop > whole.stop) break;
        const auto energy_in = [&](Range nodes) {
          const std::vector<double> profile = energy_profile(page, region.within({nodes}));
          return std::accumulate(profile.begin(), profile.end(), 0.0);
        };
        const std::vector<float> rms = rms_profile(page, region.within({mirror}));
        const bool is_as_high =
            strips[i].peak < kAlike * (1 + *std::max_element(rms.begin(), rms.end()));
        if (is_as_high && energy_in(lobe) < 4 * energy_in(mirror)) groups.join(host, i);
      }
    }
  }
}

void join_kin(const Page& page, const Region& region, std::vector<Strip>& strips, Groups& groups,
              std::set<std::array<Index, 4>>& tested) {
  const Index count = Index(strips.size());
  const auto traced = [&](Index i) -> const Strip& {
    if (strips[i].amplitudes.empty())
      strips[i].amplitudes = amplitudes_of(page, region.within(strips[i].bands));
    return strips[i];
  };
  for (Index a = 0; a < count; ++a) {
    for (Index b = a + 1, tried = 0, reach = strips[a].nodes.stop;
         b < count && tried < kTriedNeighbours && b <= a + 8 * kTriedNeighbours; ++b) {
      const bool are_linked = strips[b].nodes.first <= reach;
      if (are_linked) reach = std::max(reach, strips[b].nodes.stop);
      if (!may_be_kin(page, strips[a], strips[b])) continue;
      ++tried;
      if (groups.root(a) == groups.root(b) ||
          !tested
               .insert({strips[a].nodes.first, strips[a].nodes.stop, strips[b].nodes.first,
                        strips[b].nodes.stop})
               .second)
        continue;
      if (are_kin(page, traced(a), traced(b), are_linked)) groups.join(a, b);
    }
    if (count * Index(region.frames.size()) > kKeptAmplitudes)
      strips[a].amplitudes = std::vector<float>();
  }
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

std::vector<Strip> merged(std::vector<Strip> strips, Groups& groups) {
  for (Index i = 0; i < Index(strips.size()); ++i) {
    Strip &host = strips[groups.root(i)], &part = strips[i];
    if (&host == &part) continue;
    host.nodes.stop = std::max(host.nodes.stop, part.nodes.stop);
    if (4 * host.peak < part.peak) host.top = part.top;
    if (4 * part.peak > host.peak)
      host.top = {std::min(host.top.first, part.top.first), std::max(host.top.stop, part.top.stop)};
    host.peak = std::max(host.peak, part.peak), host.power += part.power;
    host.bands.insert(host.bands.end(), part.bands.begin(), part.bands.end());
    part.bands.clear(), host.amplitudes.clear();
  }
  strips.erase(std::remove_if(strips.begin(), strips.end(),
                              [](const Strip& strip) { return strip.bands.empty(); }),
               strips.end());
  for (Strip& strip : strips) {
    std::sort(strip.bands.begin(), strip.bands.end(),
              [](Range a, Range b) { return a.first < b.first; });
    std::vector<Range> bands;
    for (const Range band : strip.bands) {
      if (bands.empty() || bands.back().stop < band.first) bands.push_back(band);
      bands.back().stop = band.stop;
    }
    strip.bands = std::move(bands);
  }
  return strips;
}

}  // namespace

std::vector<std::vector<Range>> cut_in_frequency(const Page& page, const Region& region,
                                                 bool keeps_crossed) {
  std::vector<Strip> strips = strips_of(page, region, keeps_crossed);
  Groups groups(Index(strips.size()));
  join_combs(page, region, strips, groups);
  join_across_gaps(page, region, strips, groups);
  strips = merged(std::move(strips), groups), groups = Groups(Index(strips.size()));
  std::set<std::array<Index, 4>> tested;
  // Strips that have been joined give stronger evidence, so they are tried again.
  for (std::size_t before = 0; strips.size() != before; groups = Groups(Index(strips.size()))) {
    before = strips.size();
    join_kin(page, region, strips, groups, tested);
    strips = merged(std::move(strips), groups);
  }
  join_sidelobes(page, region, strips, groups);
  strips = merged(std::move(strips), groups);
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
