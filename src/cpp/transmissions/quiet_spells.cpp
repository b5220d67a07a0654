#include "transmissions/quiet_spells.hpp"

#include <cmath>

#include "buffer.hpp"

namespace multicoset {

namespace {

constexpr Index kStretchFrames = 8;
// A stretch is left out if it and its two neighbours in frequency are this many standard errors
// above their means.
constexpr float kLoudErrors = 2.5f;
constexpr int kRounds = 2;
// The variance of a sum of three neighbours under a Hann window, over that of independent ones.
constexpr float kCorrelation = 1.6f;
constexpr float kTiny = 1e-30f;

void add_frame(const TileFrames& row, const float* guess, float most, Index nodes,
               float* __restrict weights, float* __restrict sums, float* __restrict frames) {
  for (Index node = 0; node < nodes; ++node) {
    const float taken = row.power[node] < most * guess[node] ? 1.0f : 0.0f;
    const float gain = guess[node] / (guess[node] + row.folded[node]), weight = taken * gain * gain;
    weights[node] += weight, frames[node] += taken;
    sums[node] += weight * (row.beam[node] - row.folded[node]);
  }
}

}  // namespace

QuietSpells::QuietSpells(const TileFrames& frames, const std::vector<Index>& heard,
                         const std::vector<float>& guess, float most)
    : guess_(guess),
      nodes_(Index(guess.size())),
      count_(ceil_div(Index(heard.size()), kStretchFrames)),
      looks_(frames.looks[0]),
      weights_(count_ * nodes_),
      sums_(count_ * nodes_),
      frames_(count_ * nodes_) {
  for (Index i = 0; i < Index(heard.size()); ++i) {
    const Index at = i / kStretchFrames * nodes_;
    add_frame(frames.from(heard[i]), guess.data(), most, nodes_, &weights_[at], &sums_[at],
              &frames_[at]);
  }
}

QuietSpells::Mean QuietSpells::quiet_mean() const {
  const std::vector<float> zeros(nodes_);
  std::vector<float> scores(nodes_ + 2), variances(nodes_ + 2), kept(nodes_, 1);
  Mean mean{zeros, zeros, zeros};
  for (int round = 0; round <= kRounds; ++round) {
    Mean next{zeros, zeros, zeros};
    for (Index at = 0; at < count_ * nodes_; at += nodes_) {
      const float *const weights = &weights_[at], *const sums = &sums_[at];
      for (Index node = 0; round && node < nodes_; ++node) {
        scores[node + 1] = (sums[node] - weights[node] * mean.levels[node]) / guess_[node];
        variances[node + 1] = weights[node] * (kCorrelation * kLoudErrors * kLoudErrors / looks_);
      }
      for (Index node = 0; round && node < nodes_; ++node) {
        const float score = scores[node] + scores[node + 1] + scores[node + 2];
        const float limit = variances[node] + variances[node + 1] + variances[node + 2];
        kept[node] = score * std::abs(score) > limit ? 0.0f : 1.0f;
      }
      for (Index node = 0; node < nodes_; ++node) next.levels[node] += kept[node] * sums[node];
      for (Index node = 0; node < nodes_; ++node) next.weights[node] += kept[node] * weights[node];
      for (Index node = 0; node < nodes_; ++node)
        next.frames[node] += kept[node] * frames_[at + node];
    }
    for (Index node = 0; node < nodes_; ++node) next.levels[node] /= next.weights[node] + kTiny;
    mean = std::move(next);
  }
  return mean;
}

}  // namespace multicoset
