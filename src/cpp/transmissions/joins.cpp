#include "transmissions/joins.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <set>

#include "statistics/quantile.hpp"
#include "transmissions/strips.hpp"

namespace multicoset {

namespace {

// A strip is tried against this many of like power that follow it.
constexpr Index kTriedNeighbours = 4;
// The strips' envelopes are kept for the next round if they have no more than so many values.
constexpr Index kKeptAmplitudes = 1 << 22;
// A comb has at least this many teeth.
constexpr Index kTeeth = 8;
// Its valleys lie within this factor of them, 17 dB. Those between stations are deeper.
constexpr float kCombDepth = 50;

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
  Envelope right;
  for (Index i = 1, last = -1; i < Index(strips.size()); ++i) {
    const Range a = strips[i - 1].top, b = strips[i].top, gap{a.stop, b.first};
    if (groups.root(i - 1) == groups.root(i)) continue;
    const auto [lower, higher] = std::minmax(strips[i - 1].peak, strips[i].peak);
    if (!gap.size() && higher < kOnTop) groups.join(i - 1, i);
    if (!gap.size() || gap.size() > a.size() + b.size() || higher > kAlike * std::max(lower, 1.0f))
      continue;
    const Envelope left = last == i - 1 ? std::move(right) : envelope_of(page, region.within({a}));
    right = envelope_of(page, region.within({b})), last = i;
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
    if (is_weak || (is_together &&
                    (2 * seen > either || either - seen < kGapDeviations * std::sqrt(variance))))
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

std::vector<Strip> joined(const Page& page, const Region& region, std::vector<Strip> strips) {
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
  return strips;
}

}  // namespace multicoset
