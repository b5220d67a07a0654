#include "tiles/segment_solver.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

namespace multicoset {

namespace {

// A block has this many windows, or this many for each channel, unless its cells would pass this
// many numbers. It has at least this many windows for each channel.
constexpr Index kBlockWindows = 256, kWindowsPerChannel = 8, kMostBlockNumbers = 1 << 24,
                kFewestPerChannel = 2;
// Beams must describe this share of a segment. That is first judged after so many blocks.
constexpr float kLeastSolved = 0.65f;
constexpr Index kTrialBlocks = 3;
// A block is fitted again without its deviant frames this often.
constexpr int kMostRefits = 1;
// Each null costs a waveform about 1/q of its SNR, so extraction nulls signals that come and go
// with at most this share of the channels.
constexpr float kMostUnsteady = 0.2f;

Index fewest_frames(const TileLayout& layout) {
  return std::max<Index>(4, ceil_div(kFewestPerChannel * layout.channels, layout.windows));
}

}  // namespace

Index SegmentSolver::block_frames(const TileLayout& layout) {
  const Index wanted = std::max(kBlockWindows, kWindowsPerChannel * layout.channels);
  const Index most = kMostBlockNumbers / (2 * layout.channels * layout.bins);
  return std::max(std::min(wanted, most) / layout.windows, fewest_frames(layout));
}

SegmentSolver::SegmentSolver(const TileLayout& layout, const BinGroups& groups, ZoomBank& bank,
                             Index parts)
    : layout_(layout),
      groups_(groups),
      fewest_frames_(fewest_frames(layout)),
      cells_(bank, parts, layout.windows),
      batches_(layout, cells_),
      fit_(layout, groups, cells_, batches_),
      beams_(layout, groups, cells_, batches_) {}

bool SegmentSolver::solve(const std::vector<Index>& skipped, const BandOutput* bands,
                          TileFrame* out, float* sums, Cancellation& cancellation) {
  bands_ = bands, out_ = out, cancellation_ = &cancellation, solved_ = 0, noise_floor_ = 0;
  left_over_.clear();
  least_.assign(groups_.places(), std::numeric_limits<float>::max());
  total_.assign(groups_.places(), 0);
  std::vector<Index> heard;
  for (Index frame = 0; frame < cells_.frames(); ++frame) {
    if (!cells_.is_silent(frame) && !std::binary_search(skipped.begin(), skipped.end(), frame))
      heard.push_back(frame);
    if (cells_.is_silent(frame) && bands) bands->silence(frame);
  }
  if (sums && !skipped.empty()) fit_.correlate(skipped, sums, cancellation);
  if (heard.empty()) return true;
  const Index count = Index(heard.size()), length = block_frames(layout_);
  const Index blocks = std::max<Index>(1, (count + length / 2) / length);
  // The first few blocks are spread over the segment.
  const Index stride = ceil_div(blocks, kTrialBlocks);
  const auto has_failed = [&] {
    return float(solved_) < kLeastSolved * float(solved_ + Index(left_over_.size()));
  };
  for (Index phase = 0; phase < stride; ++phase) {
    const bool is_given_up = phase && has_failed();
    for (Index block = phase; block < blocks; block += stride) {
      const std::vector<Index> frames(heard.begin() + block * count / blocks,
                                      heard.begin() + (block + 1) * count / blocks);
      if (!is_given_up) {
        solve_block(frames, sums, 0);
      } else if (sums) {
        fit_.correlate(frames, sums, cancellation);
      }
    }
  }
  if (has_failed()) return false;
  fit_left_over();
  return true;
}

bool SegmentSolver::is_crowded(Cancellation& cancellation) {
  std::vector<Index> frames(cells_.frames());
  std::iota(frames.begin(), frames.end(), 0);
  fit_.correlate(frames, nullptr, cancellation);
  return !beams_.choose(fit_.fit(cancellation));
}

void SegmentSolver::solve_block(const std::vector<Index>& frames, float* sums, int refits) {
  const Index count = Index(frames.size());
  const bool is_short = count < fewest_frames_;
  if (!is_short || sums) fit_.correlate(frames, sums, *cancellation_);
  if (is_short) return void(left_over_.insert(left_over_.end(), frames.begin(), frames.end()));
  const BlockSpectrum& spectrum = fit_.fit(*cancellation_);
  if (!beams_.choose(spectrum)) return halve(frames);
  beams_.follow(frames, bands_, *cancellation_);
  const bool costs_too_much = bands_ && !layout_.keeps_every_sample() &&
                              beams_.unsteady_tracks() > kMostUnsteady * float(layout_.channels);
  std::vector<Index> usual, deviant;
  for (Index row = 0; row < count; ++row)
    (beams_.is_deviant(row) ? deviant : usual).push_back(frames[row]);
  if (costs_too_much || usual.size() < deviant.size()) return halve(frames);
  if (deviant.empty() || refits == kMostRefits) {
    accept(frames, spectrum);
  } else {
    solve_block(usual, nullptr, refits + 1);
  }
  if (!deviant.empty()) solve_block(deviant, nullptr, kMostRefits);
}

void SegmentSolver::halve(const std::vector<Index>& frames) {
  if (Index(frames.size()) < 4 * fewest_frames_) {
    return void(left_over_.insert(left_over_.end(), frames.begin(), frames.end()));
  }
  const auto middle = frames.begin() + frames.size() / 2;
  solve_block({frames.begin(), middle}, nullptr, 0);
  solve_block({middle, frames.end()}, nullptr, 0);
}

void SegmentSolver::accept(const std::vector<Index>& frames, const BlockSpectrum& spectrum) {
  const std::shared_ptr<const TileBlock> block = bands_ ? nullptr : beams_.block();
  Index count = 0;
  for (Index row = 0; row < Index(frames.size()); ++row) {
    if (beams_.is_deviant(row)) continue;
    out_[frames[row]].block = block, out_[frames[row]].row = row, ++count;
  }
  solved_ += count;
  const std::vector<float>& floor = beams_.floor();
  for (Index place = 0; place < groups_.places(); ++place) {
    least_[place] = std::min(least_[place], std::max(spectrum.power[place], floor[place]));
    total_[place] += float(count) * spectrum.power[place];
  }
  const float lowest = *std::min_element(floor.begin(), floor.end());
  noise_floor_ += (lowest - noise_floor_) * float(count) / float(solved_);
}

void SegmentSolver::fit_left_over() {
  if (left_over_.empty()) return;
  // Tiles that no block has fitted are expected at the floor.
  Expectation expected;
  expected.steady = expected.mean = std::vector<float>(layout_.width, noise_floor_);
  expected.steadiness.assign(layout_.width, 0.5f);
  std::sort(left_over_.begin(), left_over_.end());
  const Index count = Index(left_over_.size());
  for (Index place = 0; place < groups_.places(); ++place) {
    expected.steady[groups_.nodes[place]] = least_[place];
    expected.mean[groups_.nodes[place]] = total_[place] / float(solved_);
  }
  expected.pooled = expected.steady;
  const Index length = std::max(frames_per_fit(layout_), groups_.lanes);
  if (!frame_fit_) frame_fit_.emplace(layout_, cells_, batches_, length);
  for (Index first = 0; first < count; first += length) {
    const std::vector<Index> frames(left_over_.begin() + first,
                                    left_over_.begin() + std::min(first + length, count));
    // A crowded block is unlike those that were solved, so it starts from its own spectrum.
    const Index size = Index(frames.size());
    if (size >= fewest_frames_ && frames.back() - frames.front() < 2 * size) {
      fit_.correlate(frames, nullptr, *cancellation_);
      const BlockSpectrum& own = fit_.fit(*cancellation_);
      for (Index place = 0; place < groups_.places(); ++place)
        expected.mean[groups_.nodes[place]] = own.power[place];
    }
    frame_fit_->run(frames, expected, bands_, *cancellation_);
    if (!bands_)
      report_frames(
          layout_, cells_, frames, [&](Index frame) { return frame_fit_->row(frame); }, out_);
  }
}

}  // namespace multicoset
