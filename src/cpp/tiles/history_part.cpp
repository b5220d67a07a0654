#include "tiles/history_part.hpp"

#include <algorithm>

namespace multicoset {

namespace {
// A tile is a guess once this many times more folds into its beam than in plain noise.
constexpr float kHidden = 3;
}  // namespace

HistoryPart::HistoryPart(Range nodes, Index most_rows, float folding)
    : origin_(nodes.first),
      nodes_(nodes.size()),
      most_rows_(most_rows + most_rows % 2),
      hidden_(kHidden * folding) {
  totals_.power = totals_.measured = totals_.variance = std::vector<double>(nodes_);
  totals_.highest.resize(nodes_);
}

void HistoryPart::add(const std::vector<TileFrame>& frames) {
  const Index count = Index(frames.size());
  for (Index first = 0, stop; first < count; first = stop) {
    double duration = 0, squared_weight = 0;
    for (stop = first; stop < count && frames[stop].block == frames[first].block; ++stop) {
      const double length = frames[stop].stop - frames[stop].start;
      duration += length, squared_weight += length * length / frames[stop].looks;
    }
    const TileBlock* const block = frames[first].block.get();
    if (block && block->method == Method::kBeams) add_quiet(*block, duration, squared_weight);
    for (Index done = first; done < stop;) {
      if (rows_.empty() || rows_.back().frames == frames_per_row_) {
        if (Index(rows_.size()) == most_rows_) halve();
        rows_.push_back({rows_.empty() ? frames[done].start : rows_.back().stop,
                         0,
                         0,
                         0,
                         std::vector<float>(nodes_),
                         {}});
      }
      const Index taken = std::min(stop - done, frames_per_row_ - rows_.back().frames);
      add_run(&frames[done], taken);
      done += taken;
    }
  }
}

// The tracks' nodes are counted here at the floor, and `add_run` makes up the difference.
void HistoryPart::add_quiet(const TileBlock& block, double duration, double squared_weight) {
  const float *const power = &block.quiet.power[origin_],
                     *const measured = &block.quiet.measured[origin_],
                     *const folded = &block.quiet.folded[origin_];
  for (Index node = 0; node < nodes_; ++node) {
    const double beam = power[node] + folded[node];
    totals_.power[node] += duration * power[node];
    totals_.measured[node] += duration * measured[node];
    totals_.variance[node] += squared_weight * beam * beam;
  }
  for (Index node = 0; node < nodes_; ++node)
    totals_.highest[node] = std::max(totals_.highest[node], power[node]);
}

void HistoryPart::guess(Index node, float share) {
  rows_.back().guessed.resize(nodes_);
  rows_.back().guessed[node] += share;
}

// Adds frames of one block to the last row. That holds running means, which stay in range.
void HistoryPart::add_run(const TileFrame* frames, Index count) {
  Row& row = rows_.back();
  double duration = 0, squared_weight = 0;
  for (Index i = 0; i < count; ++i) duration += frames[i].stop - frames[i].start;
  row.frames += count, row.stop = frames[count - 1].stop, row.seen += duration;
  const float share = float(duration / row.seen);
  for (float& value : row.guessed) value *= 1 - share;
  const TileBlock* const block = frames->block.get();
  const bool has_quiet = block && block->method == Method::kBeams;
  const auto track_at = [&](Index node) {
    return std::lower_bound(block->nodes.begin(), block->nodes.end(), node) - block->nodes.begin();
  };
  const Range own = block ? Range{track_at(origin_), track_at(origin_ + nodes_)} : Range{0, 0};
  if (has_quiet) {
    const float *const power = &block->quiet.power[origin_],
                       *const folded = &block->quiet.folded[origin_], hidden = hidden_;
    int guesses = 0;
    for (Index node = 0; node < nodes_; ++node)
      row.power[node] += share * (power[node] - row.power[node]);
    for (Index node = 0; node < nodes_; ++node) guesses += folded[node] > hidden * power[node];
    auto track = block->nodes.begin() + own.first;
    for (Index node = 0; guesses && node < nodes_; ++node) {
      if (track != block->nodes.end() && *track == origin_ + node) {
        ++track;
      } else if (folded[node] > hidden * power[node]) {
        guess(node, share);
      }
    }
  } else {
    for (float& value : row.power) value *= 1 - share;
  }
  const Index tracks = own.size();
  for (Index i = 0; block && !tracks && i < count; ++i)
    most_looks_ = std::max(most_looks_, frames[i].looks);
  if (!tracks) return;

  powers_.assign(tracks, 0), measured_.assign(tracks, 0), variances_.assign(tracks, 0);
  std::vector<float> highest(tracks), guessed(tracks);
  for (const TileFrame* frame = frames; frame < frames + count; ++frame) {
    const double length = frame->stop - frame->start, squared = length * length / frame->looks;
    const float weight = float(length / duration), hidden = hidden_;
    const float *const power = block->picture(frame->row) + own.first,
                       *const measured = block->measured(frame->row) + own.first,
                       *const folded = block->folded(frame->row) + own.first;
    squared_weight += squared;
    for (Index i = 0; i < tracks; ++i) powers_[i] += weight * power[i];
    for (Index i = 0; i < tracks; ++i) measured_[i] += weight * measured[i];
    for (Index i = 0; i < tracks; ++i) guessed[i] += folded[i] > hidden * power[i] ? weight : 0.0f;
    for (Index i = 0; i < tracks; ++i)
      variances_[i] += squared * (power[i] + folded[i]) * (power[i] + folded[i]);
    // A short frame is noisier than the others, and would set most of the maxima.
    most_looks_ = std::max(most_looks_, frame->looks);
    if (2 * frame->looks < most_looks_) continue;
    for (Index i = 0; i < tracks; ++i) highest[i] = std::max(highest[i], power[i]);
  }
  if (tracks == nodes_ && !has_quiet) {
    // These loops have no indirection, so they are vectorised.
    for (Index i = 0; i < tracks; ++i) row.power[i] += share * powers_[i];
    for (Index i = 0; i < tracks; ++i) totals_.power[i] += duration * powers_[i];
    for (Index i = 0; i < tracks; ++i) totals_.measured[i] += duration * measured_[i];
    for (Index i = 0; i < tracks; ++i) totals_.variance[i] += variances_[i];
    for (Index i = 0; i < tracks; ++i)
      totals_.highest[i] = std::max(totals_.highest[i], highest[i]);
    if (std::any_of(guessed.begin(), guessed.end(), [](float value) { return value > 0; })) {
      row.guessed.resize(nodes_);
      for (Index i = 0; i < tracks; ++i) row.guessed[i] += share * guessed[i];
    }
    return;
  }
  for (Index i = 0; i < tracks; ++i) {
    const Index node = block->nodes[own.first + i] - origin_;
    const float floor = has_quiet ? block->quiet.power[origin_ + node] : 0;
    const double noise = has_quiet ? floor + block->quiet.folded[origin_ + node] : 0;
    row.power[node] += share * (powers_[i] - floor);
    if (guessed[i] > 0) guess(node, share * guessed[i]);
    totals_.power[node] += duration * (powers_[i] - floor);
    totals_.measured[node] += duration * (measured_[i] - floor);
    totals_.variance[node] += variances_[i] - squared_weight * noise * noise;
    totals_.highest[node] = std::max(totals_.highest[node], highest[i]);
  }
}

void HistoryPart::write_times(double* times) const {
  for (const Row& row : rows_) *times++ = row.start, *times++ = row.stop, *times++ = row.seen;
}

void HistoryPart::write_rows(double scale, Index pitch, double* powers, bool* guessed) const {
  powers += origin_, guessed += origin_;
  for (const Row& row : rows_) {
    std::transform(row.power.begin(), row.power.end(), powers,
                   [scale](float value) { return scale * std::max(value, 0.0f); });
    if (row.guessed.empty()) std::fill_n(guessed, nodes_, false);
    std::transform(row.guessed.begin(), row.guessed.end(), guessed,
                   [](float share) { return share > 0.5f; });
    powers += pitch, guessed += pitch;
  }
}

void HistoryPart::halve() {
  const Index half = Index(rows_.size()) / 2;
  for (Index i = 0; i < half; ++i) {
    Row row = std::move(rows_[2 * i]);
    Row& next = rows_[2 * i + 1];
    row.stop = next.stop, row.frames += next.frames, row.seen += next.seen;
    const float share = float(next.seen / row.seen);
    if (row.guessed.size() != next.guessed.size())
      row.guessed.resize(nodes_), next.guessed.resize(nodes_);
    for (const auto image : {&Row::power, &Row::guessed}) {
      std::transform((row.*image).begin(), (row.*image).end(), (next.*image).begin(),
                     (row.*image).begin(),
                     [share](float a, float b) { return (1 - share) * a + share * b; });
    }
    rows_[i] = std::move(row);
  }
  rows_.resize(half);
  frames_per_row_ *= 2;
}

}  // namespace multicoset
