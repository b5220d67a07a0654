// Walks a region a block at a time, and lays out each block's part of it for the kernels.
#pragma once

#include <algorithm>
#include <vector>

#include "transmissions/region.hpp"

namespace multicoset {

// One block's tracks within some nodes, in a run of the region's frames.
class Slice {
 public:
  Slice(const Page& page, const Region& region) : page_(page), region_(region) {}

  // `shift` takes a node to its position in the region's span.
  void select(Range positions, Range nodes, Index shift);

  const TileBlock& block() const { return *block_; }
  const TrackSlice& tracks() const { return tracks_; }
  Range positions() const { return positions_; }
  // The same tracks in one of the region's frames.
  TrackSlice at(Index position) const;

  // Runs a kernel that adds to each track, and calls visit(position in the span, sum).
  template <class Visit>
  void for_each_sum(void (*kernel)(const TrackSlice&, float*), const TrackSlice& tracks,
                    Visit visit) {
    std::fill_n(sums_, padded_, 0.0f);
    kernel(tracks, sums_);
    for (Index i = 0; i < tracks.track_count; ++i)
      visit(block_->nodes[first_ + i] + shift_, sums_[i]);
  }

  // Calls visit(node, position in the span) for those that have no track.
  template <class Visit>
  void for_each_quiet(Visit visit) const {
    if (block_->method != Method::kBeams) return;
    for (Index node = nodes_.first, track = 0; node < nodes_.stop; ++node) {
      const bool has_track = track < tracks_.track_count && block_->nodes[first_ + track] == node;
      has_track ? void(++track) : visit(node, node + shift_);
    }
  }

 private:
  const Page& page_;
  const Region& region_;
  const TileBlock* block_ = nullptr;
  Range positions_{}, nodes_{};
  Index first_ = 0, shift_ = 0, padded_ = 0;
  TrackSlice tracks_{};
  std::vector<float> rows_;  // those of `tracks_`, and then `sums_`
  float* sums_ = nullptr;
};

// Calls visit(slice) for each band of each run of the region's frames that share a block.
template <class Visit>
void for_each_slice(const Page& page, const Region& region, Visit visit) {
  Slice slice(page, region);
  const Index count = Index(region.frames.size()), origin = region.span().first;
  const Index nodes = page.grid.nodes;
  for (Index first = 0, stop; first < count; first = stop) {
    const Index end = page.block_ends[region.frames[first]];
    stop =
        std::lower_bound(&region.frames[first], &region.frames.back() + 1, end) - &region.frames[0];
    for (const Range band : region.bands) {
      for (const Index turn : {Index(0), nodes}) {
        const Range part{std::max<Index>(band.first - turn, 0), std::min(band.stop - turn, nodes)};
        if (part.size() <= 0) continue;
        slice.select({first, stop}, part, turn - origin);
        visit(slice);
      }
    }
  }
}

}  // namespace multicoset
