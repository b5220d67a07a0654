#include "tiles/learner.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "statistics/quantile.hpp"

namespace multicoset {

namespace {

// A band is busy if under this share of its frames fit the steady spectrum.
constexpr float kBusyShare = 0.18f;
// The typical tile is this quantile of so many frames: near the median, as bursts only add power.
constexpr double kTypical = 0.44;
constexpr Index kSampledFrames = 64;
// The prior smooths weak lines out of single frames. This share of a Newton step on all the frames
// together puts them back. It uses the tiles within this factor of the steady spectrum.
constexpr double kNewtonShare = 0.5, kLeastInformation = 0.3;
constexpr float kNearSteady = 4;
// A frequency whose log power varies by this much has a steadiness of a half. None has less than
// this.
constexpr float kUnsteadySpread = 0.6f, kLeastSteadiness = 0.14f;
// The pooled spectrum's credit rises from 0 to 1 as the share of frames that fit it goes from the
// first of these to the second. While it is in use, it is solved again after so many segments.
constexpr float kDoubtedShare = 0.1f, kTrustedShare = 0.2f;
constexpr Index kPooledSegments = 16;
constexpr int kMostAdaptiveSteps = 100;
// The noise floor is this quantile of the steady spectrum, so that a crowded band still has one.
constexpr double kFloorQuantile = 0.05;
constexpr float kLowestPower = 1e-34f;

}  // namespace

Learner::Learner(const TileLayout& layout, const Steering& steering, const Cells& cells)
    : layout_(layout), steering_(steering), cells_(cells) {
  expected_.steady = expected_.mean = expected_.pooled = std::vector<float>(layout.width, 1);
  expected_.steadiness.assign(layout.width, kLeastSteadiness);
}

float Learner::noise_floor() const {
  const auto first = expected_.steady.begin();
  return pooled_age_ < 0 ? 0 : quantile({first, first + layout_.nodes}, kFloorQuantile);
}

std::vector<Index> Learner::heard_frames() const {
  std::vector<Index> heard;
  for (Index frame = first_; frame < stop_; ++frame) {
    if (!cells_.is_silent(frame)) heard.push_back(frame);
  }
  return heard;
}

bool Learner::prepare(Index first, Index stop, int workers, Cancellation& cancellation) {
  // The last segment's verdicts say whether the pooled spectrum is in use.
  const bool is_first = pooled_age_ < 0;
  const auto moving = std::count(verdicts_.begin(), verdicts_.end(), Verdict::kMoving);
  const bool is_stale = !is_first && ++pooled_age_ >= kPooledSegments && expected_.credit > 0 &&
                        float(moving) > kTrustedShare * float(verdicts_.size());
  first_ = first, stop_ = stop, sampling_step_ = ceil_div(stop - first, kSampledFrames);
  const std::vector<Index> heard = heard_frames();
  if (heard.empty() || !(is_first || is_stale)) return false;
  expected_.steady = expected_.pooled = pooled_spectrum(heard, workers, cancellation);
  if (is_first) expected_.mean = expected_.pooled;
  steady_frames_ = Index(heard.size()), pooled_age_ = 0, is_on_trial_ = true;
  return is_first;
}

void Learner::expect_blocks(Index blocks) {
  verdicts_.resize(stop_ - first_);
  sums_.assign(blocks * kSums * layout_.width, 0);
  sampled_.resize(kSampledFrames * layout_.width);
}

void Learner::note(Index block, Index frame, Verdict verdict, const TileRow& row, bool has_beams) {
  const Index i = frame - first_, width = layout_.width;
  verdicts_[i] = verdict;
  if (i % sampling_step_ == 0) std::copy_n(row.power, width, &sampled_[i / sampling_step_ * width]);
  if (!needs_fit(verdict)) return;
  float* const sums = &sums_[block * kSums * width];
  for (Index node = 0; node < width; ++node) sums[kPowers * width + node] += row.power[node];
  if (!has_beams) return;
  layout_.target.tiles.add_slopes(row, expected_.steady.data(), kNearSteady, sums + kSlopes * width,
                                  sums + kInformation * width);
}

double Learner::total(Sum sum, Index node) const {
  double value = 0;
  for (Index at = sum * layout_.width + node; at < Index(sums_.size());
       at += kSums * layout_.width) {
    value += sums_[at];
  }
  return value;
}

bool Learner::learn(int workers, Cancellation& cancellation) {
  const std::vector<Index> heard = heard_frames();
  if (heard.empty()) return false;
  std::vector<Index> fitting;
  std::copy_if(heard.begin(), heard.end(), std::back_inserter(fitting),
               [&](Index frame) { return verdicts_[frame - first_] != Verdict::kMoving; });
  const Index count = Index(fitting.size());
  const Index drifted = std::count(verdicts_.begin(), verdicts_.end(), Verdict::kDrifted);
  const float share = float(count) / float(heard.size());
  if (std::exchange(is_on_trial_, false)) {
    expected_.credit =
        std::clamp((share - kDoubtedShare) / (kTrustedShare - kDoubtedShare), 0.0f, 1.0f);
  }
  for (Index node = 0; node < layout_.nodes; ++node) {
    const double steady = double(count - drifted) * expected_.steady[node];
    expected_.mean[node] =
        std::max(float((total(kPowers, node) + steady) / double(heard.size())), kLowestPower);
  }
  // Where nearly every frame fits, the tiles have nothing to teach.
  if (share < 0.95f) learn_from_tiles(heard, share < kBusyShare);
  if (share < kBusyShare) return steady_frames_ = 0, true;

  // The frames that fit are pooled if they have drifted, or outnumber those that were pooled
  // before.
  if (4 * drifted < count && 2 * steady_frames_ >= count) return false;
  expected_.steady = pooled_spectrum(fitting, workers, cancellation);
  steady_frames_ = count;
  return true;
}

void Learner::learn_from_tiles(const std::vector<Index>& heard, bool is_busy) {
  std::vector<Index> rows;
  for (const Index frame : heard) {
    if ((frame - first_) % sampling_step_ == 0) rows.push_back((frame - first_) / sampling_step_);
  }
  std::vector<float> history(rows.size());
  for (Index node = 0; !rows.empty() && node < layout_.nodes; ++node) {
    std::transform(rows.begin(), rows.end(), history.begin(),
                   [&](Index row) { return sampled_[row * layout_.width + node]; });
    // The quantiles that lie one standard deviation either side of a normal variable's mean.
    const float spread =
        std::log(quantile(history, 0.84) / quantile(history, 0.16)) / (2 * kUnsteadySpread);
    expected_.steadiness[node] = std::max(kLeastSteadiness, 1 / (1 + spread * spread));
    if (!is_busy) continue;
    const double step =
        kNewtonShare * total(kSlopes, node) / (kLeastInformation + total(kInformation, node));
    expected_.steady[node] =
        quantile(history, kTypical) * float(step > 0 ? 1 + step : 1 / (1 - step));
  }
}

std::vector<float> Learner::pooled_spectrum(const std::vector<Index>& frames, int workers,
                                            Cancellation& cancellation) const {
  const Grid& grid = layout_.grid();
  const Index entries = grid.bins * steering_.unknowns();
  double snapshots = 0, power = 0;
  for (const Index frame : frames) {
    snapshots += layout_.window_worth * double(cells_.windows(frame));
    power += cells_.power(frame) / double(frames.size());
  }
  std::vector<double> found(kFindings * entries);
  solve_adaptive(steering_, grid, cells_.pooled(frames, workers, cancellation).data(), &snapshots,
                 1, kMostAdaptiveSteps, workers, cancellation, found.data());
  const double lowest = std::max<double>(1e-15 * power, kLowestPower);
  std::vector<float> spectrum(layout_.width, 1);
  for (Index i = 0; i < entries; ++i) {
    spectrum[grid.node[i]] = float(std::max(found[kPower * entries + i] / grid.share[i], lowest));
  }
  return spectrum;
}

}  // namespace multicoset
