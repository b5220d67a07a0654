#include "transmissions/background.hpp"

#include <cmath>

#include "statistics/quantile.hpp"
#include "transmissions/quiet_spells.hpp"

namespace multicoset {

namespace {

// The background is first this quantile of so many frames, so a transmitter must rest that often.
constexpr double kQuietShare = 0.1;
constexpr Index kSampledFrames = 96;
// It is then the mean of the tiles that are within this factor of the quantile. A change by more
// than this factor is a transmission's start or stop, and a smaller one is drift.
constexpr float kSameLevel = 4;
// A burst must add this share of the background, which is 3 dB under it.
constexpr float kLeastExcess = 0.5f;
// Modulation lets a steady emitter swing by this factor, and wander by so many frequencies. It is
// what stands `kSameLevel` above the median frequency.
constexpr float kSwing = 8;
constexpr Index kWander = 3;
// A skirt too faint to be claimed still adds up over a record, so what transmissions excuse counts
// this many times against a tile.
constexpr float kShunning = 100;
// Anything this far, 90 dB, under the strongest tile may be the front end's own spur.
constexpr float kSpur = 1e-9f, kLeastPower = 1e-30f;

void add_frame(const float* excess, const float* null, const float* slack, const float* allowance,
               const float* units, float looks, Index nodes, float* __restrict weights,
               float* __restrict sums, float* __restrict variances) {
  for (Index node = 0; node < nodes; ++node) {
    // Each takes the larger of two by a sum, which compilers vectorise.
    const float over = (slack[node] - allowance[node]) * units[node],
                excused = (over + std::abs(over)) / 2;
    const float beam = 1 + std::abs((null[node] - slack[node]) * units[node] - 1) + excused;
    const float gain = 1 / (beam + kShunning * excused), weight = looks * gain * gain;
    weights[node] += weight, sums[node] += weight * excess[node] * units[node];
    variances[node] += weight * (gain * beam) * (gain * beam);
  }
}

}  // namespace

Background::Background(Index nodes, float folding)
    : nodes_(nodes),
      folding_(folding),
      level_(nodes),
      allowance_(nodes, kLeastPower),
      since_(nodes),
      weights_(nodes),
      sums_(nodes),
      variances_(nodes) {}

// Returns the background of these frames alone, or nothing if all are silent.
std::vector<float> Background::typical(const TileFrames& frames, std::vector<float>& folded) const {
  std::vector<Index> heard, sampled;
  for (Index frame = 0; frame < frames.count; ++frame) {
    if (frames.power[frame * frames.pitch] > 0) heard.push_back(frame);
  }
  if (heard.empty()) return {};
  // Steps of the golden ratio fall in with no train of pulses.
  const Index count = Index(heard.size());
  for (Index i = 0; i < std::min(count, kSampledFrames); ++i) {
    const double share = std::fmod(double(i) * (std::sqrt(5.0) - 1) / 2, 1.0);
    sampled.push_back(heard[count > kSampledFrames ? Index(share * double(count)) : i]);
  }
  std::vector<float> low(nodes_), history(sampled.size());
  for (Index node = 0; node < nodes_; ++node) {
    std::transform(sampled.begin(), sampled.end(), history.begin(),
                   [&](Index frame) { return frames.power[frame * frames.pitch + node]; });
    low[node] = std::max(quantile(history, kQuietShare), kLeastPower);
  }
  const QuietSpells spells(frames, heard, low, kSameLevel);
  const QuietSpells::Mean mean = spells.quiet_mean();
  // In digital silence nothing is on, so only a floor under the other frames is background.
  const bool has_silence = double(frames.count - count) > kQuietShare * double(frames.count);
  const float most = has_silence ? kSameLevel * quantile(low, 0.5) : INFINITY;
  for (Index node = 0; node < nodes_; ++node) {
    // The solver's prior blurs weak lines and weak bursts, so the beams have the last word.
    const float error = low[node] / std::sqrt(frames.looks[0] * mean.weights[node] + kLeastPower);
    const float measured = mean.levels[node];
    folded[node] =
        low[node] * (std::sqrt(mean.frames[node] / (mean.weights[node] + kLeastPower)) - 1);
    low[node] = std::min(
        std::max({measured, std::min(low[node], measured + error), low[node] / kSameLevel}), most);
  }
  return low;
}

// What has gone takes its skirts with it, though they are too low to count as falls themselves.
std::vector<bool> Background::fallen_nodes(const std::vector<float>& found,
                                           const std::vector<float>& folded) const {
  std::vector<bool> fallen(nodes_);
  for (Index node = 0; node < nodes_; ++node) {
    if (!(level_[node] > kSameLevel * found[node] + folded[node])) continue;
    const Extent near = Extent{node, node + 1}.widened(kWander).within({0, nodes_});
    std::fill(fallen.begin() + near.first, fallen.begin() + near.stop, true);
  }
  return fallen;
}

std::vector<Background::Fall> Background::update(const TileFrames& frames) {
  std::vector<float> folded(nodes_);
  const std::vector<float> found = typical(frames, folded);
  std::vector<Fall> falls;
  if (found.empty()) return falls;
  // A few last frames know less than all those before them.
  const float pace = is_known_ ? std::min(1.0f, float(frames.count) / kSampledFrames) : 1;
  const std::vector<bool> fallen = fallen_nodes(found, folded);
  for (Index node = 0; node < nodes_; ++node) {
    const float before = level_[node], now = found[node];
    const bool has_fallen = fallen[node];
    if (has_fallen) {
      if (falls.empty() || falls.back().band.stop < node)
        falls.push_back({{node, node}, since_[node], {}});
      Fall& fall = falls.back();
      ++fall.band.stop, fall.since = std::min(fall.since, since_[node]);
      fall.levels.push_back(std::max(before - now, 0.0f));
      since_[node] = frames.edges[0], weights_[node] = sums_[node] = variances_[node] = 0;
    }
    if (!is_known_ || now < kSameLevel * before)
      level_[node] += (has_fallen ? 1 : pace) * (now - before);
  }
  is_known_ = true;
  float peak = 0;
  for (Index frame = 0; frame < frames.count; ++frame) {
    const float* const row = frames.power + frame * frames.pitch;
    int louder = 0;
    for (Index node = 0; node < nodes_; ++node) louder += row[node] > 2 * peak;
    if (louder) peak = *std::max_element(row, row + nodes_);
  }
  set_allowance(folded, peak);
  return falls;
}

void Background::set_allowance(const std::vector<float>& folded, float peak) {
  const float floor = kSameLevel * quantile(level_, 0.5);
  for (Index node = 0; node < nodes_; ++node) {
    const Extent near = Extent{node, node + 1}.widened(kWander).within({0, nodes_});
    const float steady = *std::max_element(level_.data() + near.first, level_.data() + near.stop);
    // What steady emitters fold into a beam is less regular than noise, too.
    const float leaked = std::max(folded[node] - 2 * folding_ * level_[node], 0.0f);
    allowance_[node] = kLeastExcess * (level_[node] + leaked) +
                       kSwing * std::max(steady - floor, 0.0f) +
                       std::max(kSpur * peak, kLeastPower);
  }
}

// Powers are in units of the background, and a tile's weight is about its information.
void Background::absorb(const Canvas& canvas, Index frames) {
  std::vector<float> weights(nodes_), sums(nodes_), variances(nodes_), units(nodes_);
  for (Index node = 0; node < nodes_; ++node) units[node] = 1 / (level_[node] + kLeastPower);
  for (Index frame = 0; frame < frames; ++frame) {
    if (canvas.is_silent(frame)) continue;
    add_frame(canvas.excess(frame), canvas.null(frame), canvas.slack(frame), allowance_.data(),
              units.data(), canvas.looks(frame), nodes_, weights.data(), sums.data(),
              variances.data());
  }
  for (Index node = 0; node < nodes_; ++node) {
    const double level = level_[node];
    weights_[node] += weights[node], sums_[node] += level * (sums[node] + weights[node]);
    variances_[node] += level * level * variances[node];
  }
}

void Background::report(double* mean, double* error) const {
  for (Index node = 0; node < nodes_; ++node) {
    const double spread = weights_[node] ? std::sqrt(variances_[node]) / weights_[node] : INFINITY;
    // What was hidden all along keeps the solver's guess.
    const bool is_seen = spread < level_[node];
    mean[node] = is_seen ? sums_[node] / weights_[node] : level_[node];
    error[node] = is_seen ? spread : level_[node];
  }
}

}  // namespace multicoset
