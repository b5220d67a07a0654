#include "tiles/frame_solver.hpp"

#include <algorithm>
#include <numeric>

namespace multicoset {

namespace {

// A part has about this many tiles, within these many frames, and this many more on either side.
constexpr Index kPartTiles = 1 << 16, kFewestPartFrames = 4, kMostPartFrames = 128, kMargin = 3;
// The first segment has only itself to learn from, so it is fitted up to this often.
constexpr int kFirstPasses = 3;

}  // namespace

Index frames_per_fit(const TileLayout& layout) {
  return std::clamp(kPartTiles / layout.nodes / kMostLanes * kMostLanes, kFewestPartFrames,
                    kMostPartFrames);
}

void report_frames(const TileLayout& layout, const Cells& cells, const std::vector<Index>& frames,
                   const std::function<TileRow(Index)>& row_of, TileFrame* out) {
  const auto block = std::make_shared<TileBlock>();
  const Index count = layout.shown.size(), rows = Index(frames.size());
  block->rows = rows, block->windows = layout.windows;
  block->nodes.resize(count);
  std::iota(block->nodes.begin(), block->nodes.end(), 0);
  TilePowers& tiles = block->tracks;
  tiles.resize(rows * count, rows * count);
  std::vector<float> images(3 * layout.width);
  float *const power = images.data(), *const beam = power + layout.width,
               *const folded = beam + layout.width;
  for (Index row = 0; row < rows; ++row) {
    layout.target.tiles.report(row_of(frames[row]), power, beam, folded);
    const Index first = layout.shown.first, at = row * count;
    std::copy_n(power + first, count, &tiles.power[at]);
    std::copy_n(folded + first, count, &tiles.folded[at]);
    std::transform(beam + first, beam + first + count, folded + first, &tiles.measured[at],
                   std::minus());
    cells.append_window_powers(frames[row], block->window_powers);
    out[frames[row]].block = block, out[frames[row]].row = row;
  }
}

FrameSolver::Worker::Worker(const TileLayout& layout, const Cells& cells, Index most_frames)
    : batches(layout, cells),
      screen(layout, cells, batches, most_frames),
      fit(layout, cells, batches, most_frames) {}

TileRow FrameSolver::Worker::row(Index frame) const {
  return needs_fit(screen.verdict(frame)) ? fit.row(frame) : screen.row(frame);
}

FrameSolver::FrameSolver(const TileLayout& layout, const Steering& steering, const Cells& cells)
    : layout_(layout), cells_(cells), learner_(layout, steering, cells) {}

Index FrameSolver::margin(const TileLayout& layout) {
  return frames_per_fit(layout) > kFewestPartFrames ? kMargin : 1;
}

void FrameSolver::solve(Range own, bool follows_on, const BandOutput* bands, TileFrame* out,
                        int workers, Cancellation& cancellation) {
  const bool may_be_outdated = !follows_on && learner_.is_steady();
  bool is_first = learner_.prepare(own.first, own.stop, workers, cancellation);
  if (may_be_outdated) {
    // The band may have changed meanwhile, and is then learnt afresh.
    fit_parts(own, bands, out, workers, cancellation);
    if (!learner_.learn(workers, cancellation)) return;
    learner_.forget();
    is_first = learner_.prepare(own.first, own.stop, workers, cancellation);
  }
  for (int pass = is_first ? kFirstPasses : 1; pass > 0; --pass) {
    fit_parts(own, bands, out, workers, cancellation);
    if (!learner_.learn(workers, cancellation)) break;
  }
}

void FrameSolver::fit_parts(Range own, const BandOutput* bands, TileFrame* out, int workers,
                            Cancellation& cancellation) {
  // The last part takes in up to half of one more.
  const Index length = frames_per_fit(layout_), margin = FrameSolver::margin(layout_);
  const Index parts = std::max<Index>(1, (own.size() + length / 2) / length);
  learner_.expect_blocks(parts);
  const double work =
      64.0 * double(own.size() * layout_.bins * layout_.channels * layout_.channels);
  run_tasks(parts, workers, work, cancellation, [&](TaskQueue& queue) {
    std::unique_lock lock(mutex_);
    if (idle_workers_.empty()) {
      idle_workers_.push_back(
          std::make_unique<Worker>(layout_, cells_, length + length / 2 + 2 * margin));
    }
    std::unique_ptr<Worker> worker = std::move(idle_workers_.back());
    idle_workers_.pop_back();
    lock.unlock();
    for (Index part; queue.pop(part); cancellation.check()) {
      const Index first = own.first + part * length,
                  stop = part + 1 < parts ? first + length : own.stop;
      worker->screen.run(first, stop, learner_.expected(), bands);
      worker->fit.run(worker->screen, margin, learner_.expected(), bands, cancellation);
      std::vector<Index> heard;
      for (Index frame = first; frame < stop; ++frame) {
        learner_.note(part, frame, worker->screen.verdict(frame), worker->row(frame), !bands);
        if (!cells_.is_silent(frame)) heard.push_back(frame);
      }
      if (!bands)
        report_frames(layout_, cells_, heard, [&](Index frame) { return worker->row(frame); }, out);
    }
    lock.lock();
    idle_workers_.push_back(std::move(worker));
  });
}

}  // namespace multicoset
