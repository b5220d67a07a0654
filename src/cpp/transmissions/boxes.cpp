#include "transmissions/boxes.hpp"

#include <cmath>

#include "statistics/gamma.hpp"

namespace multicoset {

namespace {

// A side gives up once the evidence has fallen by this many nats.
constexpr float kPatience = 8;
// Where others put this many times its own power in the beams, a signal is hidden. Each such step
// costs these nats, so that a box bridges a short stretch of them and no long one.
constexpr float kHidden = 3, kHiddenCost = 1;
// A band may have a notch of this share of its width, as fading leaves.
constexpr float kNotch = 0.1f;
constexpr int kGrowthRounds = 3;
// A seed near the noise is its signal's luckiest part, so growth starts from this share of it.
constexpr float kLuck = 0.25f;
// A sweep moves by at least this many times its width, in this many steps, and no more than a
// quarter of its path runs backward.
constexpr Index kSweptWidths = 3, kSweepSteps = 3;

// Returns how many of the steps 0 to `most` to take. It bridges a gap of this share of them.
template <class Evidence>
Index best_reach(Index most, float bridged, Evidence evidence) {
  Index best = 0;
  float lead = 0;  // over the best so far
  for (Index step = 0; step < most; ++step) {
    if ((lead += evidence(step)) > 1e-2f) best = step + 1, lead = 0;
    if (lead < -kPatience && float(step - best) >= bridged * float(best)) break;
  }
  return best;
}

float evidence_for(Lobe lobe, const Measure& found) {
  const bool is_hidden = lobe.null && found.null > kHidden * (lobe.null + lobe.level);
  return is_hidden ? -kHiddenCost : found.evidence(lobe.level);
}

float evidence_in(const Canvas& canvas, Index frame, Lobe lobe) {
  return evidence_for(lobe, canvas.measure({frame, frame + 1}, lobe.band, lobe.level));
}

Extent widest_band(const Canvas& canvas, Extent time, Lobe lobe) {
  const auto at = [&](Index node) {
    return evidence_for(lobe, canvas.measure(time, {node, node + 1}, lobe.level)) /
           kHannCorrelation;
  };
  // It starts from its best node, as a seed may lie on a signal's edge.
  Index middle = lobe.band.middle();
  for (const Index node : {lobe.band.first, lobe.band.stop - 1}) {
    if (lobe.band.size() > 1 && at(middle) < 0 && at(node) > 0) middle = node;
  }
  const Index above = canvas.nodes().stop - middle - 1;
  return {
      middle - best_reach(middle, kNotch, [&](Index step) { return at(middle - 1 - step); }),
      middle + 1 + best_reach(above, kNotch, [&](Index step) { return at(middle + 1 + step); })};
}

}  // namespace

Extent lengthened(const Canvas& canvas, Extent time, const std::vector<Lobe>& lobes,
                  bool backward_too) {
  const auto at = [&](Index frame) {
    float best = -INFINITY;
    for (const Lobe& lobe : lobes) best = std::max(best, evidence_in(canvas, frame, lobe));
    return best;
  };
  const Index before = backward_too ? time.first : 0, after = canvas.frames().stop - time.stop;
  return {time.first - best_reach(before, 0, [&](Index step) { return at(time.first - 1 - step); }),
          time.stop + best_reach(after, 0, [&](Index step) { return at(time.stop + step); })};
}

Box grow_box(const Canvas& canvas, Extent time, Extent band) {
  const Measure seed =
      canvas.measure(time, band, std::max(canvas.measure(time, band, 1e30f).excess, 0.0f));
  Box box{time, {band, std::max(kLuck * seed.excess, seed.excess - seed.null), seed.null}};
  if (!(box.lobe.level > 0)) return box;
  const auto set_level = [&] {
    const Measure found = canvas.measure(box.time, box.lobe.band, box.lobe.level);
    if (found.excess > 0) box.lobe.level = found.excess, box.lobe.null = found.null;
  };
  for (int round = 0; round < kGrowthRounds; ++round) {
    const Box before = box;
    // A long seed may hold only a moment of its signal, so its time is found first.
    if (round || time.size() == 1) box.lobe.band = widest_band(canvas, box.time, box.lobe);
    if (round || seed.excess > seed.null / kLuck) set_level();
    Index anchor = time.first;
    for (Index frame = time.first + 1; frame < time.stop; ++frame) {
      if (evidence_in(canvas, frame, box.lobe) > evidence_in(canvas, anchor, box.lobe))
        anchor = frame;
    }
    box.time = lengthened(canvas, {anchor, anchor + 1}, {box.lobe}, true);
    if (!round) box.lobe.band = widest_band(canvas, box.time, box.lobe);
    set_level();
    if (round && box.time.size() == before.time.size() &&
        box.lobe.band.size() == before.lobe.band.size())
      break;
  }
  return box;
}

std::vector<Extent> follow(const Canvas& canvas, Index frame, Lobe lobe, Index way) {
  std::vector<Extent> bands;
  const Index width = lobe.band.size(), nodes = canvas.nodes().stop;
  for (frame += way; frame >= 0 && frame < canvas.frames().stop; frame += way) {
    const float* const excess = canvas.excess(frame);
    const Index first = std::max<Index>(0, lobe.band.first - width);
    const Index stop = std::min(nodes, lobe.band.stop + width);
    const auto at = [&](Index node) { return std::min(excess[node], 4 * lobe.level); };
    float sum = 0, best = -INFINITY;
    for (Index node = first; node < stop; ++node) {
      sum += at(node) - (node - first >= width ? at(node - width) : 0);
      if (node - first + 1 >= width && sum > best)
        best = sum, lobe.band = {node + 1 - width, node + 1};
    }
    if (evidence_in(canvas, frame, lobe) <= 0) break;
    bands.push_back(lobe.band);
  }
  return bands;
}

Track find_sweep(const Canvas& canvas, Index frame, Index node) {
  const Extent time{frame, frame + 1};
  Lobe lobe{{node, node + 1}, canvas.excess(frame)[node]};
  lobe.band = widest_band(canvas, time, lobe);
  lobe.level = canvas.measure(time, lobe.band, lobe.level).excess;
  if (!(lobe.level > 0) || kSweptWidths * lobe.band.size() > canvas.nodes().stop) return {};
  std::vector<Extent> bands = follow(canvas, frame, lobe, -1);
  const Index first = frame - Index(bands.size());
  std::reverse(bands.begin(), bands.end());
  bands.push_back(lobe.band);
  const std::vector<Extent> later = follow(canvas, frame, lobe, 1);
  bands.insert(bands.end(), later.begin(), later.end());

  // A wobble of one frequency is noise, so the path is measured in longer steps.
  Index path = 0, steps = 0, place = bands[0].first;
  for (const Extent band : bands) {
    if (const Index move = std::abs(band.first - place); 2 * move > lobe.band.size()) {
      path += move, ++steps, place = band.first;
    }
  }
  const Index moved = std::abs(place - bands[0].first);
  if (moved < kSweptWidths * lobe.band.size() || steps < kSweepSteps || 2 * moved < path) return {};
  return {{first, first + Index(bands.size())}, std::move(bands), lobe.level};
}

}  // namespace multicoset
