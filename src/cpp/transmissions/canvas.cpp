#include "transmissions/canvas.hpp"

#include <cmath>

#include "statistics/gamma.hpp"

namespace multicoset {

namespace {

// A signal is off once it is 15 dB under its level, which puts its edge at about 10 dB under.
constexpr float kOffShare = 1.0f / 30;
// A tile that was taken away has this many times its power as its error.
constexpr float kTakenFactor = 8;

}  // namespace

float independent_nodes(Index count) { return std::max(1.0f, float(count) / kHannCorrelation); }

float Measure::score() const { return looks ? excess / null * std::sqrt(looks) : 0; }

float Measure::evidence(float level) const {
  const float off = null + kOffShare * level, on = null + level;
  return looks ? looks * ((null + excess) * (1 / off - 1 / on) - std::log(on / off)) : 0;
}

void Canvas::append(const TileFrames& added, const float* background, const float* allowance) {
  Index at = frames().stop * nodes_;
  for (auto* image : {&excess_, &null_, &slack_}) image->resize(at + added.count * nodes_);
  if (!edges_.empty()) edges_.pop_back();
  edges_.insert(edges_.end(), added.edges, added.edges + added.count + 1);
  looks_.insert(looks_.end(), added.looks, added.looks + added.count);
  for (Index frame = 0; frame < added.count; ++frame, at += nodes_) {
    const TileFrames row = added.from(frame);
    float *const excess = &excess_[at], *const null = &null_[at];
    for (Index node = 0; node < nodes_; ++node) {
      excess[node] = row.beam[node] - row.folded[node] - background[node];
    }
    for (Index node = 0; node < nodes_; ++node) {
      null[node] = row.folded[node] + background[node] + allowance[node];
    }
    std::copy_n(allowance, nodes_, &slack_[at]);
    is_silent_.push_back(row.power[0] == 0);
  }
}

void Canvas::drop_first(Index count) {
  const auto drop = [count](auto& values, Index each) {
    values.erase(values.begin(), values.begin() + count * each);
  };
  drop(excess_, nodes_), drop(null_, nodes_), drop(slack_, nodes_);
  drop(looks_, 1), drop(edges_, 1), drop(is_silent_, 1);
}

Measure Canvas::measure(Extent time, Extent band, float level) const {
  time = time.within(frames()), band = band.within(nodes());
  double weights = 0, squares = 0, excesses = 0, nulls = 0;
  for (Index frame = time.first; frame < time.stop; ++frame) {
    const float *const excess = this->excess(frame), *const null = this->null(frame);
    const double looks = looks_[frame];
    for (Index node = band.first; node < band.stop; ++node) {
      const double root = 1 / (null[node] + level), share = root * root, weight = looks * share;
      weights += weight, squares += weight * share;
      excesses += weight * excess[node], nulls += weight * null[node];
    }
  }
  if (!weights) return {};
  const float independent = independent_nodes(band.size()) / float(band.size());
  return {float(excesses / weights), float(nulls / weights),
          float(weights * weights / squares) * independent};
}

void Canvas::take(Index frame, Extent band, float most) {
  band = band.within(nodes());
  for (Index at = frame * nodes_ + band.first; at < frame * nodes_ + band.stop; ++at) {
    if (excess_[at] > most) continue;
    const float added = kTakenFactor * (null_[at] + std::max(excess_[at], 0.0f));
    excess_[at] = 0, null_[at] += added, slack_[at] += added;
  }
}

void Canvas::excuse(Index frame, const float* powers, float factor) {
  for (float* const row : {&null_[frame * nodes_], &slack_[frame * nodes_]}) {
    for (Index node = 0; node < nodes_; ++node) row[node] += factor * powers[node];
  }
}

}  // namespace multicoset
