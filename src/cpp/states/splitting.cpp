#include "states/splitting.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace multicoset {

namespace {

// Two states differ if one has this many times the other's power in some direction, which is well
// above the ratio at which states are merged.
constexpr double kSplitRatio = 20;
// A split is abandoned if its halves are closer than this. A steady signal's are near 1.5.
constexpr double kLeastRatio = 2.5;
constexpr int kRefiningRounds = 4, kPowerIterations = 3;

using Values = std::vector<double>;

struct Split {
  double gain = -INFINITY;  // in log-likelihood
  Signatures halves[2];
};

double total(const Values& values) { return std::accumulate(values.begin(), values.end(), 0.0); }

// Two-means, from the frames whose scores are above their mean and the others.
Split refined(const SignatureSpace& space, const Signatures& frames, Values scores,
              double unsplit) {
  const double middle = total(scores) / double(scores.size());
  Split split;
  const auto divide = [&](double limit) {
    for (Signatures& half : split.halves) half.clear();
    for (Index i = 0; i < Index(frames.size()); ++i)
      split.halves[scores[i] > limit].push_back(frames[i]);
    return Index(std::min(split.halves[0].size(), split.halves[1].size())) >= kFewestFrames;
  };
  if (!divide(middle)) return {};
  for (int round = 1;; ++round) {
    const auto first = space.centre(space.mean(split.halves[0]));
    const auto second = space.centre(space.mean(split.halves[1]));
    if (!space.differ(first.mean, second.mean, kLeastRatio)) return {};
    const Values one = space.traces(frames, first.inverse),
                 other = space.traces(frames, second.inverse);
    split.gain = unsplit;
    for (Index i = 0; i < Index(frames.size()); ++i) {
      const double a = one[i] + first.log_determinant, b = other[i] + second.log_determinant;
      scores[i] = a - b, split.gain -= std::min(a, b);
    }
    const Signatures before = split.halves[0];
    if (!divide(0)) return {};
    if (round == kRefiningRounds || before == split.halves[0]) {
      return space.differ(first.mean, second.mean, kSplitRatio) ? split : Split{};
    }
  }
}

// Each frame's score on the whitened frames' first principal component, by the power method.
Values principal_scores(const SignatureSpace& space, const Signatures& frames,
                        const Signature& inverse, const Values& powers) {
  Values scores(frames.size());
  scores[std::max_element(powers.begin(), powers.end()) - powers.begin()] = 1;
  for (int iteration = 0; iteration <= kPowerIterations; ++iteration) {
    const double mean = total(scores) / double(scores.size());
    const auto [least, most] = std::minmax_element(scores.begin(), scores.end());
    const double range = *most > *least ? *most - *least : 1;
    for (double& score : scores) score = (score - mean) / range;
    scores = space.traces(frames, space.sandwich(inverse, space.sum(frames, scores)));
  }
  return scores;
}

// Tries a split by power, and one along the first principal component.
Split best_split(const SignatureSpace& space, const Signatures& frames) {
  if (Index(frames.size()) < 2 * kFewestFrames) return {};
  const auto whole = space.centre(space.mean(frames));
  const Values powers = space.traces(frames, whole.inverse);
  const double unsplit = total(powers) + double(frames.size()) * whole.log_determinant;
  Values levels = powers;
  for (double& level : levels)
    level = std::log(std::max(level, 0.0) / double(space.channels) + 1e-6);
  const Split by_level = refined(space, frames, levels, unsplit);
  const Split by_shape =
      refined(space, frames, principal_scores(space, frames, whole.inverse, powers), unsplit);
  return by_level.gain >= by_shape.gain ? by_level : by_shape;
}

}  // namespace

std::vector<Signature> split_into_states(const SignatureSpace& space, const Signatures& frames,
                                         Index most, Cancellation& cancellation) {
  std::vector<Signatures> states{frames};
  std::vector<Split> splits{best_split(space, frames)};
  while (Index(states.size()) < most) {
    cancellation.check();
    const auto best =
        std::max_element(splits.begin(), splits.end(),
                         [](const Split& a, const Split& b) { return a.gain < b.gain; });
    if (best->halves[0].empty()) break;
    const Split split = std::move(*best);
    states.erase(states.begin() + (best - splits.begin())), splits.erase(best);
    for (const Signatures& half : split.halves) {
      states.push_back(half), splits.push_back(best_split(space, half));
    }
  }
  std::vector<Signature> means;
  for (const Signatures& state : states) means.push_back(space.mean(state));
  return means;
}

}  // namespace multicoset
