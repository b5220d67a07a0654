#include "transmissions/runs.hpp"

#include <algorithm>
#include <cmath>

#include "statistics/quantile.hpp"
#include "transmissions/strips.hpp"

namespace multicoset {

namespace {

// A window spreads a burst's edge over at most so many frames.
constexpr Index kEdgeFrames = 2;

class Sums {
 public:
  explicit Sums(const Envelope& envelope) : envelope_(envelope), raw_{0}, beams_{0}, noise_{0} {
    for (const float value : envelope.raw) raw_.push_back(raw_.back() + value);
    for (const float value : envelope.beams) beams_.push_back(beams_.back() + value);
    for (const double value : envelope.noise_variance) noise_.push_back(noise_.back() + value);
  }

  double mean(Range run) const { return (raw_[run.stop] - raw_[run.first]) / double(run.size()); }

  // Whether a signal at this level may have been on, and only failed to pass the gate.
  bool may_hide(Range gap, double level) const {
    const double seen =
        std::max(mean(gap), (beams_[gap.stop] - beams_[gap.first]) / double(gap.size()));
    return level > 0 && (seen > level / 2 || level - seen < kGapDeviations * error(gap));
  }

  // Returns the position, up to `limit`, to which a weak burst most likely goes on from `edge`.
  Index grown(Index edge, Index limit, double level) const {
    const Index step = limit > edge ? 1 : -1;
    double sum = 0, best = 0;
    for (Index at = edge; at != limit && level > 0 && sum > best - 8 * level; at += step) {
      sum += envelope_.raw[step > 0 ? at : at - 1] - level / 2;
      if (sum > best) best = sum, edge = at + step;
    }
    return edge;
  }

  // Adds the parts of a run that are left without its gaps of mere noise. A block's mean
  // spreads a weak burst over all its frames.
  void add_without_noise(Range run, std::vector<Range>& out) const {
    if (!run.size() || mean(run) < error(run)) return;
    const double level = mean(run);
    Range gap{0, 0};
    double sum = 0, best = 0;
    for (Index first = run.first, at = first; at < run.stop; ++at) {
      sum += level / 2 - std::max(envelope_.raw[at], envelope_.beams[at]);
      if (sum > best) best = sum, gap = {first, at + 1};
      if (sum < 0) sum = 0, first = at + 1;
    }
    if (!(best > 0)) return out.push_back(run);
    if (gap.first < run.first + kEdgeFrames) gap.first = run.first;
    if (gap.stop > run.stop - kEdgeFrames) gap.stop = run.stop;
    const double sides = (level * double(run.size()) - (raw_[gap.stop] - raw_[gap.first])) /
                         double(run.size() - gap.size());
    const bool is_noise =
        gap.size() > kEdgeFrames && gap.size() < run.size() &&
        mean(gap) < std::max(kGapDeviations * error(gap), std::min(envelope_.floor, sides) / 3);
    if (!is_noise || sides - mean(gap) < (kGapDeviations + 2) * error(gap))
      return out.push_back(run);
    add_without_noise({run.first, gap.first}, out), add_without_noise({gap.stop, run.stop}, out);
  }

 private:
  double error(Range run) const {
    return std::sqrt(std::max(noise_[run.stop] - noise_[run.first], 0.0)) / double(run.size());
  }

  const Envelope& envelope_;
  std::vector<double> raw_, beams_, noise_;
};

// Parts a run's strong bursts from whatever far weaker joins them.
void add_by_depth(const Envelope& envelope, Range run, std::vector<Range>& out) {
  const std::vector<float> own(envelope.gated.begin() + run.first,
                               envelope.gated.begin() + run.stop);
  const double peak = *std::max_element(own.begin(), own.end()), usual = quantile(own, 0.5);
  const double least = std::max(peak / kDepth, usual / (3 * kOnTop));
  const auto is_weak = [&](Index i) {
    return envelope.gated[i] < least && envelope.raw[i] < std::max(least, usual / kProminence) &&
           kOnTop * std::sqrt(envelope.noise_variance[i]) < std::max(usual, peak / kOnTop);
  };
  Index start = run.first;
  for (Index first = run.first, stop; first < run.stop; first = stop + 1) {
    for (stop = first; stop < run.stop && is_weak(stop);) ++stop;
    if (stop - first <= (first == run.first || stop == run.stop ? 1 : kEdgeFrames)) continue;
    const Range weak{first + (first > run.first), stop - (stop < run.stop)};
    if (weak.first > start) out.push_back({start, weak.first});
    out.push_back(weak), start = weak.stop;
  }
  if (start < run.stop) out.push_back({start, run.stop});
}

// A pause of under two frames leaves no frame empty, but two that together lack most of their
// power.
std::vector<Range> cut_at_pauses(const Envelope& envelope, const std::vector<Range>& bursts) {
  const std::vector<float>& raw = envelope.raw;
  std::vector<Range> parts;
  for (const Range burst : bursts) {
    parts.push_back(burst);
    for (Index i = burst.first + 4; burst.size() < Index(raw.size()) && i + 4 <= burst.stop; ++i) {
      const float level = std::min({raw[i - 3], raw[i - 2], raw[i + 1], raw[i + 2]});
      const bool is_clear = level > kOnTop * std::sqrt(envelope.noise_variance[i]);
      if (!is_clear || raw[i - 1] + raw[i] > 0.6f * level) continue;
      parts.back().stop = i, parts.push_back({i, burst.stop});
    }
  }
  return parts;
}

}  // namespace

std::vector<Range> cut_in_time(const Envelope& envelope) {
  const Index count = Index(envelope.gated.size());
  const Sums sums(envelope);
  std::vector<Range> gated, runs;
  for (Index first = 0, stop; first < count; first = stop + 1) {
    for (stop = first; stop < count && envelope.gated[stop] > 0;) ++stop;
    sums.add_without_noise({first, stop}, gated);
  }
  std::vector<Range> joined;
  for (Range run : gated) {
    while (!joined.empty() && sums.may_hide({joined.back().stop, run.first},
                                            std::min(sums.mean(joined.back()), sums.mean(run)))) {
      run.first = joined.back().first;
      joined.pop_back();
    }
    joined.push_back(run);
  }
  for (const Range run : joined) sums.add_without_noise(run, runs);
  std::vector<Range> bursts;
  for (std::size_t i = 0; i < runs.size(); ++i) {
    const double level = sums.mean(runs[i]);
    runs[i].first = sums.grown(runs[i].first, i ? runs[i - 1].stop : 0, level);
    runs[i].stop = sums.grown(runs[i].stop, i + 1 < runs.size() ? runs[i + 1].first : count, level);
    add_by_depth(envelope, runs[i], bursts);
  }
  return cut_at_pauses(envelope, bursts);
}

}  // namespace multicoset
