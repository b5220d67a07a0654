#include "tiles/history.hpp"

#include <algorithm>

namespace multicoset {

namespace {
// A tile is a guess once this many times more folds into its beam than in plain noise.
constexpr float kHidden = 3;
}  // namespace

History::History(Index nodes, Index most_rows, float folding)
    : nodes_(nodes), most_rows_(most_rows + most_rows % 2), hidden_(kHidden * folding) {
  totals_.power = totals_.measured = totals_.variance = std::vector<double>(nodes);
  totals_.highest.resize(nodes);
}

void History::add(const std::vector<TileFrame>& frames) {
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
void History::add_quiet(const TileBlock& block, double duration, double squared_weight) {
  const TilePowers& quiet = block.quiet;
  for (Index node = 0; node < nodes_; ++node) {
    const double beam = quiet.power[node] + quiet.folded[node];
    totals_.power[node] += duration * quiet.power[node];
    totals_.measured[node] += duration * quiet.measured[node];
    totals_.variance[node] += squared_weight * beam * beam;
  }
  for (Index node = 0; node < nodes_; ++node)
    totals_.highest[node] = std::max(totals_.highest[node], quiet.power[node]);
}

void History::guess(Index node, float share) {
  rows_.back().guessed.resize(nodes_);
  rows_.back().guessed[node] += share;
}

// Adds frames of one block to the last row. That holds running means, which stay in range.
void History::add_run(const TileFrame* frames, Index count) {
  Row& row = rows_.back();
  double duration = 0, squared_weight = 0;
  for (Index i = 0; i < count; ++i) duration += frames[i].stop - frames[i].start;
  row.frames += count, row.stop = frames[count - 1].stop, row.seen += duration;
  const float share = float(duration / row.seen);
  for (float& value : row.guessed) value *= 1 - share;
  const TileBlock* const block = frames->block.get();
  const bool has_quiet = block && block->method == Method::kBeams;
  if (has_quiet) {
    const float *const power = block->quiet.power.data(),
                       *const folded = block->quiet.folded.data(), hidden = hidden_;
    int guesses = 0;
    for (Index node = 0; node < nodes_; ++node)
      row.power[node] += share * (power[node] - row.power[node]);
    for (Index node = 0; node < nodes_; ++node) guesses += folded[node] > hidden * power[node];
    auto track = block->nodes.begin();
    for (Index node = 0; guesses && node < nodes_; ++node) {
      if (track != block->nodes.end() && *track == node) {
        ++track;
      } else if (folded[node] > hidden * power[node]) {
        guess(node, share);
      }
    }
  } else {
    for (float& value : row.power) value *= 1 - share;
  }
  if (!block) return;

  const Index tracks = block->track_count();
  powers_.assign(tracks, 0), measured_.assign(tracks, 0), variances_.assign(tracks, 0);
  std::vector<float> highest(tracks), guessed(tracks);
  for (const TileFrame* frame = frames; frame < frames + count; ++frame) {
    const double length = frame->stop - frame->start, squared = length * length / frame->looks;
    const float weight = float(length / duration), hidden = hidden_;
    const float *const power = block->picture(frame->row),
                       *const measured = block->measured(frame->row),
                       *const folded = block->folded(frame->row);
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
    const Index node = block->nodes[i];
    const float floor = has_quiet ? block->quiet.power[node] : 0;
    const double noise = has_quiet ? floor + block->quiet.folded[node] : 0;
    row.power[node] += share * (powers_[i] - floor);
    if (guessed[i] > 0) guess(node, share * guessed[i]);
    totals_.power[node] += duration * (powers_[i] - floor);
    totals_.measured[node] += duration * (measured_[i] - floor);
    totals_.variance[node] += variances_[i] - squared_weight * noise * noise;
    totals_.highest[node] = std::max(totals_.highest[node], highest[i]);
  }
}

void History::write_rows(double scale, double* times, double* powers, bool* guessed) const {
  for (const Row& row : rows_) {
    *times++ = row.start, *times++ = row.stop, *times++ = row.seen;
    powers = std::transform(row.power.begin(), row.power.end(), powers,
                            [scale](float value) { return scale * std::max(value, 0.0f); });
    if (row.guessed.empty()) std::fill_n(guessed, nodes_, false);
    std::transform(row.guessed.begin(), row.guessed.end(), guessed,
                   [](float share) { return share > 0.5f; });
    guessed += nodes_;
  }
}

void History::halve() {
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
