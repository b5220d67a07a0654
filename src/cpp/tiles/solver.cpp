#include "tiles/solver.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "tiles/impulses.hpp"

namespace multicoset {

TileSolver::TileSolver(const TileLayout& layout, const Steering& steering, ZoomBank& bank,
                       Index parts, double unit)
    : layout_(layout),
      bank_(bank),
      parts_(parts),
      unit_(unit),
      bands_(layout),
      crowded_cells_(bank, parts, layout.windows),
      frame_solver_(layout, steering, crowded_cells_) {}

bool TileSolver::find_unit(const SegmentBatch& segments) {
  const Frame& last = segments.frames[segments.own().stop - 1];
  const Index stop = last.start + (last.windows - 1) * bank_.shape().stride + bank_.shape().span;
  const double unit =
      unit_ ? unit_
            : unit_for(segments.samples, {segments.frames[segments.own().first].start, stop},
                       layout_.target);
  if (std::isfinite(unit)) unit_ = unit;
  return std::isfinite(unit);
}

std::unique_ptr<SegmentSolver> TileSolver::take_worker() {
  const std::lock_guard lock(mutex_);
  if (idle_workers_.empty())
    return std::make_unique<SegmentSolver>(layout_, *groups_, bank_, parts_);
  std::unique_ptr<SegmentSolver> worker = std::move(idle_workers_.back());
  idle_workers_.pop_back();
  return worker;
}

std::vector<Index> TileSolver::impulses_in(const Cells& cells, const SegmentBatch& segments,
                                           Index first, std::vector<Impulse>& out) const {
  std::vector<Index> hit =
      find_impulses(cells, segments.samples, bank_.shape(), &segments.frames[first]);
  // Clicks in most frames are the signal.
  if (4 * Index(hit.size()) > cells.frames()) return {};
  for (const Index frame : hit) {
    const Index way = 2 * frame < cells.frames() ? 1 : -1;
    Index calm = frame;
    while (std::binary_search(hit.begin(), hit.end(), calm)) calm += way;
    out.push_back(
        {first + frame, first + calm, std::max(cells.power(frame) - cells.power(calm), 0.0f)});
  }
  return hit;
}

void TileSolver::group_bins() {
  if (groups_) return;
  const bool has_bands = bands_.count();
  std::vector<bool> is_wanted(layout_.bins);
  for (Index bin = 0; bin < layout_.bins; ++bin)
    is_wanted[bin] = !has_bands || !BandOutput(bands_, 0).taps(bin).empty();
  groups_.emplace(layout_, is_wanted);
  sums_.resize(has_bands ? 0 : BlockFit::sums_size(layout_, *groups_));
}

bool TileSolver::is_crowded(const Samples& samples, const std::vector<Frame>& frames,
                            Cancellation& cancellation) {
  group_bins();
  const double unit = unit_for(samples, {frames.front().start, samples.length}, layout_.target);
  std::unique_ptr<SegmentSolver>& worker = idle_workers_.emplace_back(take_worker());
  return unit > 0 && std::isfinite(unit) &&
         worker->cells().transform(samples, frames, unit, 1, cancellation) &&
         worker->is_crowded(cancellation);
}

bool TileSolver::solve(const SegmentBatch& segments, TileFrame* out, float* floors, int workers,
                       Cancellation& cancellation) {
  if (!find_unit(segments)) return false;
  const bool has_bands = bands_.count();
  group_bins();
  for (Index band = 0; band < bands_.count(); ++band) bands_[band].prepare(segments.frames);
  const Index count = segments.count();
  segment_sums_.resize(std::max<Index>(count, segment_sums_.size()));
  std::vector<std::uint8_t> is_solved(count);
  std::vector<std::vector<Impulse>> impulses(count);
  std::atomic<bool> in_range = true;
  const Index frame_numbers = 2 * layout_.bins * layout_.channels * layout_.windows;
  const Index held = frame_numbers * (segments.edges[1] - segments.edges[0]) * Index(sizeof(float));
  const int threads = int(std::clamp<Index>(tuning::kThreadCellsLimitBytes / held, 1, workers));
  const double work = 32.0 * double(segments.own().size() * frame_numbers);
  run_tasks(count, threads, work, cancellation, [&](TaskQueue& queue) {
    std::unique_ptr<SegmentSolver> worker = take_worker();
    for (Index segment; queue.pop(segment) && in_range;) {
      const Index first = segments.edges[segment], stop = segments.edges[segment + 1];
      const auto frames = segments.frames.begin();
      if (!worker->cells().transform(segments.samples, {frames + first, frames + stop}, unit_, 1,
                                     cancellation)) {
        in_range = false;
        break;
      }
      const float sides = worker->cells().is_real() ? 2 : 1;
      for (Index frame = first; frame < stop; ++frame)
        out[frame].power = worker->cells().power(frame - first) / sides;
      std::vector<float>& sums = segment_sums_[segment];
      sums.assign(sums_.size(), 0);
      const BandOutput output(bands_, first);
      const bool is_blind = !has_bands && !layout_.keeps_every_sample();
      const std::vector<Index> hit =
          is_blind ? impulses_in(worker->cells(), segments, first, impulses[segment])
                   : std::vector<Index>();
      is_solved[segment] = worker->solve(hit, has_bands ? &output : nullptr, out + first,
                                         has_bands ? nullptr : sums.data(), cancellation);
      std::fill(floors + first, floors + stop, worker->noise_floor());
    }
    const std::lock_guard lock(mutex_);
    idle_workers_.push_back(std::move(worker));
  });
  if (!in_range) return false;
  for (Index segment = 0; segment < count; ++segment) {
    std::transform(sums_.begin(), sums_.end(), segment_sums_[segment].begin(), sums_.begin(),
                   std::plus());
    if (!is_solved[segment]) {
      solve_crowded(segments, segment, out, workers, cancellation);
      std::fill(floors + segments.edges[segment], floors + segments.edges[segment + 1],
                frame_solver_.noise_floor());
    }
    was_crowded_ = !is_solved[segment];
    for (const auto [frame, calm, power] : impulses[segment]) {
      show_impulse(out[frame], out[calm], layout_, bank_.shape().zoom, power);
    }
  }
  for (Index frame = segments.own().first; frame < segments.own().stop; ++frame) {
    out[frame].windows = segments.frames[frame].windows;
    out[frame].looks = layout_.window_worth * float(out[frame].windows);
  }
  return true;
}

void TileSolver::solve_crowded(const SegmentBatch& segments, Index segment, TileFrame* out,
                               int workers, Cancellation& cancellation) {
  const Index first = segments.edges[segment], stop = segments.edges[segment + 1],
              margin = FrameSolver::margin(layout_);
  const Index begin = std::max<Index>(0, first - margin),
              end = std::min(stop + margin, Index(segments.frames.size()));
  const auto frames = segments.frames.begin();
  if (!crowded_cells_.transform(segments.samples, {frames + begin, frames + end}, unit_, workers,
                                cancellation)) {
    // The next segment has the faulty samples, and will report them.
    crowded_cells_.transform(segments.samples, {frames + begin, frames + stop}, unit_, workers,
                             cancellation);
  }
  const BandOutput output(bands_, begin);
  frame_solver_.solve({first - begin, stop - begin}, was_crowded_ && first,
                      bands_.count() ? &output : nullptr, out + begin, workers, cancellation);
}

void TileSolver::write_covariances(std::complex<double>* out) const {
  const Index q = layout_.channels, lanes = layout_.target.float32.lanes;
  std::fill_n(out, layout_.bins * q * q, 0.0);
  for (Index bin = 0; !sums_.empty() && bin < layout_.bins; ++bin, out += q * q) {
    const double* sum = &sums_[bin / lanes * q * (q + 1) * lanes + bin % lanes];
    for (Index a = 0; a < q; ++a) {
      for (Index b = 0; b <= a; ++b, sum += 2 * lanes) {
        out[b * q + a] = {sum[0], a == b ? 0 : sum[lanes]};
        out[a * q + b] = std::conj(out[b * q + a]);
      }
    }
  }
}

}  // namespace multicoset
