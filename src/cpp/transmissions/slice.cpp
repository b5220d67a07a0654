#include "transmissions/slice.hpp"

#include <limits>

#include "buffer.hpp"
#include "tiles/floor.hpp"

namespace multicoset {

namespace {
// Where more than so many floors fold into a beam, a frame's fit errs by this share of the rest.
constexpr float kUsualNoise = 8, kFitError = 0.5f;
}  // namespace

void Slice::select(Range positions, Range nodes, Index shift) {
  block_ = page_.frames[region_.frames[positions.first]].block.get();
  positions_ = positions, nodes_ = nodes, shift_ = shift;
  const auto begin = block_->nodes.begin(), end = block_->nodes.end();
  first_ = std::lower_bound(begin, end, nodes.first) - begin;
  const Index count = std::lower_bound(begin + first_, end, nodes.stop) - begin - first_;
  padded_ = round_up(count, kMostLanes);
  rows_.assign(6 * padded_, 0);
  float *const floor = rows_.data(), *const level = floor + padded_, *const gate = level + padded_,
               *const ceiling = gate + padded_, *const own = ceiling + padded_;
  sums_ = own + padded_;
  for (Index i = 0; i < count; ++i) {
    const Index node = block_->nodes[first_ + i];
    const float under = region_.under ? (*region_.under)[node] : 0;
    floor[i] = page_.floor[node], level[i] = floor[i] + under;
    gate[i] = kGate * floor[i] + kOnTop * under;
    own[i] = region_.own ? (*region_.own)[node] : 0;
    ceiling[i] = region_.own ? gate[i] + kOnTop * own[i] : std::numeric_limits<float>::max();
  }
  // A frame's own fit measures a crowded band better than its beams do.
  const bool is_fitted = block_->method == Method::kFrameFit;
  const float *const power = block_->power(0) + first_, *const measured =
                                                            block_->measured(0) + first_;
  tracks_ = {page_.scales.data(),
             &region_.frames[positions.first],
             positions.size(),
             count,
             power,
             measured,
             is_fitted ? power : measured,
             block_->folded(0) + first_,
             block_->track_count(),
             is_fitted ? block_->track_count() : 0,
             floor,
             level,
             gate,
             ceiling,
             own,
             bool(region_.own),
             is_fitted ? kFitError : 0,
             kUsualNoise};
}

TrackSlice Slice::at(Index position) const {
  TrackSlice one = tracks_;
  one.frames = &region_.frames[position], one.frame_count = 1;
  return one;
}

}  // namespace multicoset
