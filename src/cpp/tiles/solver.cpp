#include "tiles/solver.hpp"

#include <algorithm>

namespace multicoset {

namespace {

// A block has about this many tiles, within these many frames, and this many more on either side.
constexpr Index kBlockTiles = 1 << 16, kFewestBlockFrames = 4, kMostBlockFrames = 128, kMargin = 3;
// The first epoch has only itself to learn from, so it is fitted up to this often.
constexpr int kFirstPasses = 3;

}  // namespace

TileSolver::Worker::Worker(const TileLayout& layout, const Cells& cells, Index most_frames)
    : batches(layout, cells),
      screen(layout, cells, batches, most_frames),
      fit(layout, cells, batches, most_frames) {}

TileRow TileSolver::Worker::row(Index frame) const {
  return needs_fit(screen.verdict(frame)) ? fit.row(frame) : screen.row(frame);
}

TileSolver::TileSolver(const TileLayout& layout, const Steering& steering, ZoomBank& bank,
                       Index parts)
    : layout_(layout),
      block_frames_(std::clamp(kBlockTiles / layout.nodes / kMostLanes * kMostLanes,
                               kFewestBlockFrames, kMostBlockFrames)),
      margin_(block_frames_ > kFewestBlockFrames ? kMargin : 1),
      cells_(layout, bank, parts),
      learner_(layout, steering, cells_) {}

bool TileSolver::solve(const Epoch& epoch, const TileImages& out, int workers,
                       Cancellation& cancellation) {
  if (!cells_.transform(epoch.samples, epoch.frames, workers, cancellation)) return false;
  const auto report = [&](const Worker& worker, Index first, Index stop) {
    for (Index frame = first; frame < stop; ++frame) {
      const Index at = (frame - epoch.first) * layout_.width;
      layout_.target.tiles.report(worker.row(frame), out.power + at, out.beam + at,
                                  out.folded + at);
    }
  };
  run(epoch, nullptr, report, workers, cancellation);
  return true;
}

bool TileSolver::extract(const Epoch& epoch, BandSynthesiser& band, std::pair<bool, bool> overhangs,
                         int workers, Cancellation& cancellation, std::complex<float>* out,
                         BandLevels* levels) {
  if (!cells_.transform(epoch.samples, epoch.frames, workers, cancellation)) return false;
  band.prepare(cells_);
  const Index count = epoch.stop - epoch.first, overlap = band.overlap();
  std::vector<Index> starts(count + 1);
  for (Index i = 0; i < count; ++i) {
    starts[i + 1] = starts[i] + band.hop() * cells_.windows(epoch.first + i);
  }
  // Each block's last window reaches into the next block, and is added once both are done.
  std::vector<std::complex<float>> tails(count * overlap);
  const auto synthesise = [&](const Worker&, Index first, Index stop) {
    if (overhangs.first && first == epoch.first) band.temper(first, first + 1);
    if (overhangs.second && stop == epoch.stop) band.temper(stop - 1, stop - 2);
    Buffer<float> scratch(band.scratch_size());
    for (Index frame = first; frame < stop; ++frame) {
      band.transform(frame, scratch);
      levels[frame - epoch.first] = band.levels(frame);
    }
    const Index begin = starts[first - epoch.first], length = starts[stop - epoch.first] - begin;
    std::vector<std::complex<float>> samples(length + overlap);
    band.add_up(first, stop, samples.data());
    std::copy_n(samples.begin(), length, out + begin);
    std::copy_n(&samples[length], overlap, &tails[(stop - 1 - epoch.first) * overlap]);
  };
  run(epoch, &band, synthesise, workers, cancellation);
  std::fill_n(out + starts[count], overlap, 0.0f);
  const std::vector<Index> edges = block_edges(epoch);
  for (auto edge = edges.begin() + 1; edge < edges.end(); ++edge) {
    const Index done = *edge - epoch.first;
    for (Index n = 0; n < overlap; ++n) out[starts[done] + n] += tails[(done - 1) * overlap + n];
  }
  return true;
}

// Whole blocks, except that the last takes in up to half of one more.
std::vector<Index> TileSolver::block_edges(const Epoch& epoch) const {
  std::vector<Index> edges{epoch.first};
  while (epoch.stop - edges.back() >= block_frames_ + block_frames_ / 2) {
    edges.push_back(edges.back() + block_frames_);
  }
  edges.push_back(epoch.stop);
  return edges;
}

void TileSolver::run(const Epoch& epoch, BandSynthesiser* band, const Deliver& deliver, int workers,
                     Cancellation& cancellation) {
  const bool may_be_outdated = epoch.first == 0 && learner_.is_steady();
  bool is_first = learner_.prepare(epoch.first, epoch.stop, workers, cancellation);
  if (may_be_outdated) {
    // The band may have changed in the gap before a capture, which is then learnt afresh.
    fit_blocks(epoch, band, deliver, workers, cancellation);
    if (!learner_.learn(workers, cancellation)) return;
    learner_.forget();
    is_first = learner_.prepare(epoch.first, epoch.stop, workers, cancellation);
  }
  for (int pass = is_first ? kFirstPasses : 1; pass > 0; --pass) {
    fit_blocks(epoch, band, deliver, workers, cancellation);
    if (!learner_.learn(workers, cancellation)) break;
  }
}

void TileSolver::fit_blocks(const Epoch& epoch, BandSynthesiser* band, const Deliver& deliver,
                            int workers, Cancellation& cancellation) {
  const std::vector<Index> edges = block_edges(epoch);
  const Index blocks = Index(edges.size()) - 1, count = epoch.stop - epoch.first;
  learner_.expect_blocks(blocks);
  const double work = 64.0 * double(count * layout_.bins * layout_.channels * layout_.channels);
  run_tasks(blocks, workers, work, cancellation, [&](TaskQueue& queue) {
    std::unique_lock lock(mutex_);
    if (idle_workers_.empty()) {
      const Index most = block_frames_ + block_frames_ / 2 + 2 * margin_;
      idle_workers_.push_back(std::make_unique<Worker>(layout_, cells_, most));
    }
    std::unique_ptr<Worker> worker = std::move(idle_workers_.back());
    idle_workers_.pop_back();
    lock.unlock();
    Index evaluations = 0;
    for (Index block; queue.pop(block); cancellation.check()) {
      const Index first = edges[block], stop = edges[block + 1];
      worker->screen.run(first, stop, learner_.expected(), band);
      worker->fit.run(worker->screen, margin_, learner_.expected(), band, cancellation);
      deliver(*worker, first, stop);
      evaluations += worker->fit.evaluations();
      for (Index frame = first; frame < stop; ++frame) {
        learner_.note(block, frame, worker->screen.verdict(frame), worker->row(frame), !band);
      }
    }
    lock.lock();
    evaluations_ += evaluations;
    idle_workers_.push_back(std::move(worker));
  });
}

}  // namespace multicoset
