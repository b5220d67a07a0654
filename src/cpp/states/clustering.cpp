#include "states/clustering.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "buffer.hpp"
#include "states/splitting.hpp"

namespace multicoset {

namespace {

// States are merged up to this ratio of powers in any direction, which clustering a steady
// narrowband signal by its random amplitude can give. A higher ratio would mix different emitters.
constexpr double kMergeRatio = 8;
// A frame is an inlier if its whitened power is within this factor of 1.
constexpr double kInlierRatio = 2.5;
// At the most states allowed, each is a mixture, and has some outliers. States are then learnt
// again only if this share of the frames are outliers, or if one has this much whitened power.
constexpr double kOutlierShare = 0.5, kGrossOutlier = 30;
// States are learnt from this many evenly spread frames, and this many of the most unusual.
constexpr Index kTrainingFrames = 256, kUnusualFrames = 32;
constexpr Index kFramesPerTask = 32;

bool is_inlier(double whitened) { return whitened < kInlierRatio && whitened > 1 / kInlierRatio; }

Signatures training_set(const SignatureSpace& space, const Signatures& frames) {
  const Index count = Index(frames.size());
  if (count <= kTrainingFrames + kUnusualFrames) return frames;
  Signatures chosen;
  for (Index i = 0; i < kTrainingFrames; ++i)
    chosen.push_back(frames[i * (count - 1) / (kTrainingFrames - 1)]);
  const std::vector<double> powers = space.traces(frames, space.centre(space.mean(chosen)).inverse);
  Labels order(count);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return powers[a] > powers[b]; });
  for (Index i = 0; i < kUnusualFrames; ++i) chosen.push_back(frames[order[i]]);
  std::sort(chosen.begin(), chosen.end());
  chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());
  return chosen;
}

// A frame in which one emitter stops and another starts would bring both into a state, which could
// then null neither. Such frames get a state of their own. They would pass as inliers of a mean
// that they are part of, so the frames on either side of a change are left out of it.
Labels with_outliers_apart(const SignatureSpace& space, const Signatures& frames, Labels labels,
                           int workers, Cancellation& cancellation) {
  const Index count = Index(frames.size());
  std::vector<bool> is_outlier(count);
  for (int round = 0; round < 2; ++round) {
    std::vector<Signatures> members(kMostStates), inner(kMostStates);
    for (Index i = 0; i < count; ++i) {
      if (is_outlier[i]) continue;
      members[labels[i]].push_back(frames[i]);
      const bool is_inner = labels[std::max<Index>(i - 1, 0)] == labels[i] &&
                            labels[std::min(i + 1, count - 1)] == labels[i];
      if (is_inner) inner[labels[i]].push_back(frames[i]);
    }
    std::vector<Signature> means;
    for (Index label = 0; label < kMostStates; ++label) {
      if (members[label].empty()) continue;
      means.push_back(
          space.mean(Index(inner[label].size()) < kFewestFrames ? members[label] : inner[label]));
    }
    Assignment found = assign(space, frames, means, workers, cancellation);
    std::vector<double> ranked = found.whitened;
    std::nth_element(ranked.begin(), ranked.begin() + count / 2, ranked.end());
    for (Index i = 0; i < count; ++i)
      is_outlier[i] = found.whitened[i] > std::max(kInlierRatio, ranked[count / 2]);
    labels = std::move(found.labels);
  }
  for (Index i = 0; i < count; ++i) labels[i] = is_outlier[i] ? kMostStates - 1 : labels[i];
  return labels;
}

}  // namespace

Index Assignment::outliers() const {
  return Index(whitened.size()) - std::count_if(whitened.begin(), whitened.end(), is_inlier);
}

Assignment assign(const SignatureSpace& space, const Signatures& frames,
                  const std::vector<Signature>& means, int workers, Cancellation& cancellation) {
  std::vector<SignatureSpace::Centre> centres;
  for (const Signature& mean : means) centres.push_back(space.centre(mean));
  const Index count = Index(frames.size());
  Assignment found{Labels(count), std::vector<double>(count)};
  const double work = 4.0 * double(count * space.size) * double(means.size() + 2);
  run_tasks(ceil_div(count, kFramesPerTask), workers, work, cancellation, [&](TaskQueue& queue) {
    for (Index task; queue.pop(task); cancellation.check()) {
      const Index first = task * kFramesPerTask, stop = std::min(first + kFramesPerTask, count);
      const Signatures some(frames.begin() + first, frames.begin() + stop);
      std::vector<double> least(some.size(), INFINITY);
      for (Index label = 0; label < Index(centres.size()); ++label) {
        const std::vector<double> traces = space.traces(some, centres[label].inverse);
        const bool is_silent = space.power(means[label].data()) == 0;
        for (Index i = 0; i < stop - first; ++i) {
          if (!(traces[i] + centres[label].log_determinant < least[i])) continue;
          least[i] = traces[i] + centres[label].log_determinant;
          found.labels[first + i] = label;
          found.whitened[first + i] =
              is_silent && !traces[i] ? 1 : traces[i] / double(space.channels);
        }
      }
    }
  });
  return found;
}

std::vector<Signature> means_by_label(const SignatureSpace& space, const Signatures& frames,
                                      const Labels& labels) {
  std::vector<Signatures> members(*std::max_element(labels.begin(), labels.end()) + 1);
  for (Index i = 0; i < Index(frames.size()); ++i) members[labels[i]].push_back(frames[i]);
  std::vector<Signature> means;
  for (const Signatures& own : members) means.push_back(space.mean(own));
  return means;
}

Labels sort_frames(const SignatureSpace& space, const Signatures& frames,
                   const std::vector<Signature>& known, int workers, Cancellation& cancellation) {
  if (!known.empty()) {
    const Assignment found = assign(space, frames, known, workers, cancellation);
    const bool is_full = Index(known.size()) >= kMostStates - 1;
    const bool is_tolerable =
        double(found.outliers()) < kOutlierShare * double(frames.size()) &&
        *std::max_element(found.whitened.begin(), found.whitened.end()) < kGrossOutlier;
    if (!found.outliers() || (is_full && is_tolerable)) return found.labels;
  }
  const auto split =
      split_into_states(space, training_set(space, frames), kMostStates - 1, cancellation);
  const Labels learnt =
      with_outliers_apart(space, frames, assign(space, frames, split, workers, cancellation).labels,
                          workers, cancellation);
  if (known.empty()) return learnt;
  // The frames may hold too few of a known state to learn it again, so those compete too.
  std::vector<Signature> centres = known, means = means_by_label(space, frames, learnt);
  for (Index label = 0; label < Index(means.size()); ++label) {
    if (std::count(learnt.begin(), learnt.end(), label)) centres.push_back(means[label]);
  }
  return assign(space, frames, centres, workers, cancellation).labels;
}

Labels merge_states(const SignatureSpace& space, std::vector<Signature> states,
                    std::vector<double> frames, Cancellation& cancellation) {
  struct Pair {
    Index first, second;
    bool is_alike;
    double loss;  // of log-likelihood, were they merged
  };
  std::vector<SignatureSpace::Centre> centres;
  const auto mixed = [&](Index a, Index b) {
    const double share = frames[a] / (frames[a] + frames[b]);
    return space.sum({centres[a].mean.data(), centres[b].mean.data()}, {share, 1 - share});
  };
  const auto compare = [&](Index a, Index b) -> Pair {
    cancellation.check();
    // Too few frames give a poor covariance, so they need only be inliers of the other state.
    const Index light = frames[a] < frames[b] ? a : b, heavy = a + b - light;
    const double seen = space.traces({centres[light].mean.data()}, centres[heavy].inverse)[0];
    const bool is_alike =
        (frames[light] < kFewestFrames && is_inlier(seen / double(space.channels))) ||
        !space.differ(centres[a].mean, centres[b].mean, kMergeRatio);
    return {std::min(a, b), std::max(a, b), is_alike,
            (frames[a] + frames[b]) * space.log_determinant(mixed(a, b)) -
                frames[a] * centres[a].log_determinant - frames[b] * centres[b].log_determinant};
  };
  Labels labels(states.size());
  std::iota(labels.begin(), labels.end(), 0);
  std::vector<Pair> pairs;
  for (const Index b : labels) {
    centres.push_back(space.centre(std::move(states[b])));
    for (Index a = 0; a < b; ++a) pairs.push_back(compare(a, b));
  }
  for (Index left = Index(labels.size()); left > 1; --left) {
    const Pair best =
        *std::min_element(pairs.begin(), pairs.end(), [](const Pair& a, const Pair& b) {
          return std::pair(!a.is_alike, a.loss) < std::pair(!b.is_alike, b.loss);
        });
    if (!best.is_alike && left <= kMostStates) break;
    centres[best.first] = space.centre(mixed(best.first, best.second));
    frames[best.first] += frames[best.second];
    std::replace(labels.begin(), labels.end(), best.second, best.first);
    const auto holds = [](const Pair& pair, Index state) {
      return pair.first == state || pair.second == state;
    };
    pairs.erase(std::remove_if(pairs.begin(), pairs.end(),
                               [&](const Pair& pair) { return holds(pair, best.second); }),
                pairs.end());
    for (Pair& pair : pairs) {
      if (holds(pair, best.first)) pair = compare(pair.first, pair.second);
    }
  }
  return labels;
}

}  // namespace multicoset
