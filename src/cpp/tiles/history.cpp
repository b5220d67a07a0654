#include "tiles/history.hpp"

#include <algorithm>

namespace multicoset {

namespace {
// A tile is a guess once this many times more folds into its beam than in plain noise.
constexpr float kHidden = 3;
}  // namespace

History::History(Index nodes, Index most_rows, float folding)
    : nodes_(nodes),
      most_rows_(most_rows + most_rows % 2),
      hidden_(kHidden * folding),
      highest_(nodes) {}

// Each row holds running means, which stay in range however long it grows.
void History::add(const TileFrames& frames) {
  for (Index frame = 0; frame < frames.count; ++frame, ++frames_) {
    if (frames_ == most_rows_ * frames_per_row_) halve();
    const TileFrames row = frames.from(frame);
    if (frames_ % frames_per_row_ == 0) {
      edges_.push_back(0);
      powers_.resize(rows() * nodes_), guessed_.resize(rows() * nodes_);
    }
    edges_.back() = row.edges[1];
    const float share = float((row.edges[1] - row.edges[0]) / (row.edges[1] - edges_[rows() - 1]));
    float *const mean = &powers_[(rows() - 1) * nodes_], *const guessed =
                                                             &guessed_[(rows() - 1) * nodes_];
    const float hidden = hidden_;
    for (Index node = 0; node < nodes_; ++node) {
      mean[node] += share * (row.power[node] - mean[node]);
      guessed[node] +=
          share * ((row.folded[node] > hidden * row.power[node] ? 1.0f : 0.0f) - guessed[node]);
    }
    // A short frame is noisier than the others, and would set most of the maxima.
    most_looks_ = std::max(most_looks_, row.looks[0]);
    if (2 * row.looks[0] < most_looks_) continue;
    for (Index node = 0; node < nodes_; ++node)
      highest_[node] = std::max(highest_[node], row.power[node]);
  }
}

void History::halve() {
  const Index half = rows() / 2;
  for (Index row = 0; row < half; ++row) {
    const double* const edges = &edges_[2 * row];
    const float share = float((edges[2] - edges[1]) / (edges[2] - edges[0]));
    for (auto* image : {&powers_, &guessed_}) {
      const float* const first = &(*image)[2 * row * nodes_];
      for (Index node = 0; node < nodes_; ++node) {
        (*image)[row * nodes_ + node] = (1 - share) * first[node] + share * first[nodes_ + node];
      }
    }
    edges_[row] = edges[0];
  }
  edges_[half] = edges_.back();
  edges_.resize(half + 1), powers_.resize(half * nodes_), guessed_.resize(half * nodes_);
  frames_per_row_ *= 2;
}

void History::report(float* powers, float* guessed) const {
  std::copy(powers_.begin(), powers_.end(), powers);
  std::copy(guessed_.begin(), guessed_.end(), guessed);
}

}  // namespace multicoset
