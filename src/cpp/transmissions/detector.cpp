#include "transmissions/detector.hpp"

#include <algorithm>

#include "transmissions/cutter.hpp"
#include "transmissions/parts.hpp"
#include "transmissions/strips.hpp"

namespace multicoset {

namespace {

// A page's tiles take at most this many floats, and the next page has at least this share of its
// frames, so that a record does not end on one too short to show its floor.
constexpr Index kPageFloats = 1 << 24, kShortestShare = 8;

// A complex spectrum's ends are neighbours, so it is opened where nothing crosses it.
Region whole_of(const Page& page) {
  const Index nodes = page.grid.nodes;
  Region region{page.usable, {{0, nodes}}, nullptr, nullptr};
  if (page.grid.is_real) return region;
  const std::vector<float> ends = rms_profile(page, region.within({{nodes - 1, nodes + 1}}));
  const float level = std::min(ends[0], ends[1]);
  if (!(level > 0)) return region;
  const std::vector<float> rms = rms_profile(page, region);
  const Index seam = std::min_element(rms.begin(), rms.end()) - rms.begin();
  if (kOnTop * rms[seam] < level) region.bands = {{seam, seam + nodes}};
  return region;
}

}  // namespace

std::vector<PageResult> Detector::add(const std::vector<TileFrame>& frames, int workers,
                                      Cancellation& cancellation) {
  std::vector<PageResult> results;
  for (const TileFrame& frame : frames) {
    // A block's size is spread over its frames.
    if (const TileBlock* const block = frame.block.get()) floats_ += block->floats() / block->rows;
    frames_.push_back(frame);
    const Index count = Index(frames_.size());
    if (!full_at_ && (floats_ >= kPageFloats || count >= most_frames_))
      full_at_ = count, floats_ = 0;
    if (!full_at_ || count < full_at_ + full_at_ / kShortestShare) continue;
    results.push_back(search(full_at_, workers, cancellation));
    frames_.erase(frames_.begin(), frames_.begin() + full_at_);
    full_at_ = 0, ++pages_;
  }
  return results;
}

std::vector<PageResult> Detector::peek(int workers, Cancellation& cancellation) const {
  if (frames_.empty()) return {};
  return {search(Index(frames_.size()), workers, cancellation)};
}

PageResult Detector::search(Index frames, int workers, Cancellation& cancellation) const {
  // These shares add up to 1, however many pages follow.
  const Page page(grid_, {frames_.begin(), frames_.begin() + frames},
                  false_alarm_ / double(pages_ + 1) / double(pages_ + 2));
  PageResult result{page.frames.front().start, page.frames.back().stop, {}};
  if (page.usable.empty()) return result;
  const Region whole = whole_of(page);
  const std::vector<std::vector<Range>> strips = cut_in_frequency(page, whole, true);
  std::vector<std::vector<Region>> bursts_by_strip(strips.size());
  std::vector<Region> bursts;
  const double work = 100 * double(frames) * double(grid_.nodes);
  const auto measure_all = [&](std::size_t count, auto pieces_of) {
    std::vector<std::vector<Transmission>> found(count);
    run_tasks(Index(count), workers, work, cancellation, [&](TaskQueue& queue) {
      for (Index task; queue.pop(task);) {
        for (const Piece& piece : pieces_of(task))
          measure(page, piece.region, piece.envelope, found[task]);
      }
    });
    for (const auto& some : found)
      result.transmissions.insert(result.transmissions.end(), some.begin(), some.end());
  };
  measure_all(strips.size(), [&](Index i) {
    return pieces_of_strip(page, whole.within(strips[i]), bursts_by_strip[i], cancellation);
  });
  for (std::vector<Region>& some : bursts_by_strip)
    std::move(some.begin(), some.end(), std::back_inserter(bursts));
  measure_all(bursts.size(),
              [&](Index i) { return pieces_of_burst(page, bursts[i], cancellation); });
  absorb_parts(result.transmissions, page.length(frames / 2));
  for (const Range impulse : page.impulses) {
    if (const Transmission one = measure_impulse(page, impulse); one.energy > 0)
      result.transmissions.push_back(one);
  }
  return result;
}

}  // namespace multicoset
