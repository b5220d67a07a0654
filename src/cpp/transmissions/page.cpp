#include "transmissions/page.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/dispatch.hpp"
#include "statistics/gamma.hpp"
#include "statistics/quantile.hpp"
#include "tiles/floor.hpp"
#include "transmissions/impulses.hpp"
#include "transmissions/lines.hpp"

namespace multicoset {

namespace {

// A frame has moved if its median is this many times the usual one, or as many times less.
constexpr float kMoved = 1.5f;
// The floor is what a coarse band has for at least this share of the time.
constexpr double kQuietTime = 0.2;
constexpr Index kSampledFrames = 256;

using Row = std::vector<float>;

// The coarse medians of each frame that is not silent. Frames that beams follow share their
// block's.
class CoarseRows {
 public:
  CoarseRows(const Page& page, const std::vector<Index>& heard) : index_(page.frames.size()) {
    const TileBlock* last = nullptr;
    for (const Index frame : heard) {
      const TileFrame& tiles = page.frames[frame];
      const TileBlock& block = *tiles.block;
      const bool has_quiet = block.method == Method::kBeams;
      if (!has_quiet || last != &block) {
        rows_.push_back(has_quiet ? block.medians
                                  : coarse_medians(block.picture(tiles.row), page.grid.nodes,
                                                   block.method == Method::kFrameFit));
        levels_.push_back(quantile(rows_.back(), 0.5));
      }
      index_[frame] = Index(rows_.size()) - 1, last = &block;
    }
  }

  const Row& row(Index frame) const { return rows_[index_[frame]]; }
  float level(Index frame) const { return levels_[index_[frame]]; }

 private:
  std::vector<Index> index_;
  std::vector<Row> rows_;
  Row levels_;
};

std::vector<Index> sampled(const std::vector<Index>& frames) {
  const Index count = Index(frames.size()), taken = std::min(count, kSampledFrames);
  std::vector<Index> some(taken);
  for (Index i = 0; i < taken; ++i) some[i] = frames[(2 * i + 1) * count / (2 * taken)];
  return some;
}

template <class Value>
Row values_of(const std::vector<Index>& frames, Value value) {
  Row values(frames.size());
  std::transform(frames.begin(), frames.end(), values.begin(), value);
  return values;
}

void follow_gain(Page& page, const CoarseRows& coarse) {
  const std::vector<Index>& heard = page.usable;
  const float usual =
      quantile(values_of(sampled(heard), [&](Index frame) { return coarse.level(frame); }), 0.5);
  const auto way = [&](Index frame) {
    return (coarse.level(frame) > kMoved * usual) - (kMoved * coarse.level(frame) < usual);
  };
  std::vector<Index> calm;
  std::copy_if(heard.begin(), heard.end(), std::back_inserter(calm),
               [&](Index frame) { return !way(frame); });
  if (calm.size() == heard.size()) return;
  calm = sampled(calm);
  Row reference(coarse.row(heard[0]).size());
  for (std::size_t band = 0; band < reference.size(); ++band) {
    reference[band] = std::max(
        quantile(values_of(calm, [&](Index frame) { return coarse.row(frame)[band]; }), 0.5),
        1e-34f);
  }
  const float usual_total =
      quantile(values_of(calm, [&](Index frame) { return float(page.total_power(frame)); }), 0.5);

  const Index count = Index(heard.size()), bands = Index(reference.size());
  for (Index first = 0, stop; first < count; first = stop) {
    const int direction = way(heard[first]);
    for (stop = first; stop < count && way(heard[stop]) == direction;) ++stop;
    Index as_gain = 0;
    for (Index i = first; direction && i < stop; ++i) {
      Row ratios(bands);
      std::transform(coarse.row(heard[i]).begin(), coarse.row(heard[i]).end(), reference.begin(),
                     ratios.begin(), std::divides());
      std::sort(ratios.begin(), ratios.end());
      const float middle = ratios[bands / 2],
                  straggler = ratios[direction > 0 ? bands / 32 : bands - 1 - bands / 32];
      const bool is_flat = std::max(middle, straggler) < kGate * std::min(middle, straggler);
      // Automatic gain control lowers the floor as the total power rises.
      const bool is_controlled = (page.total_power(heard[i]) - usual_total) * direction < 0;
      as_gain += is_flat || is_controlled;
      page.gains[heard[i]] = std::max(middle, 1e-30f);
    }
    const bool is_brief_rise = direction > 0 && stop - first <= kImpulseFrames;
    for (Index i = first; (is_brief_rise || 2 * as_gain <= stop - first) && i < stop; ++i)
      page.gains[heard[i]] = 1;
  }
}

Row quiet_medians(const Page& page, const CoarseRows& coarse) {
  const std::vector<Index> frames = sampled(page.usable);
  Row medians(coarse.row(frames[0]).size());
  for (std::size_t band = 0; band < medians.size(); ++band) {
    Row levels =
        values_of(frames, [&](Index frame) { return coarse.row(frame)[band] / page.gains[frame]; });
    const float most = kGate * quantile(levels, kQuietTime);
    levels.erase(
        std::remove_if(levels.begin(), levels.end(), [most](float level) { return level > most; }),
        levels.end());
    medians[band] = quantile(levels, 0.5);
  }
  return medians;
}

// Returns the standard deviation of the logarithm of the quiet coarse bands over the floor.
float clutter_of(const Page& page, const CoarseRows& coarse) {
  Row ratios;
  for (const Index frame : sampled(page.usable)) {
    const Row& row = coarse.row(frame);
    for (std::size_t band = 0; band < row.size(); ++band) {
      const float floor = page.floor[(2 * band + 1) * page.floor.size() / (2 * row.size())];
      const float ratio = row[band] / page.gains[frame] / floor;
      if (ratio > 0 && ratio < kGate) ratios.push_back(ratio);
    }
  }
  return ratios.empty() ? 0 : std::log(quantile(ratios, 0.84) / quantile(ratios, 0.5));
}

// A block takes a signal that fills most of the band for its floor, and only the page shows that it
// is not. Returns the block with a track for each such node.
std::shared_ptr<const TileBlock> with_raised_tracks(const TileBlock& block, const Row& floor,
                                                    float gain) {
  std::vector<Index> sources;  // each track's number in the block, or -1
  auto raised = std::make_shared<TileBlock>();
  for (Index node = 0, track = 0; node < Index(floor.size()); ++node) {
    const bool has_track = track < block.track_count() && block.nodes[track] == node;
    if (!has_track && !(block.quiet.power[node] > kGate * gain * floor[node])) continue;
    raised->nodes.push_back(std::int32_t(node)), sources.push_back(has_track ? track++ : -1);
  }
  raised->method = block.method, raised->rows = block.rows, raised->windows = block.windows;
  raised->quiet = block.quiet, raised->waveforms = block.waveforms;
  for (Index row = 0; row < block.rows; ++row) {
    for (std::size_t i = 0; i < sources.size(); ++i) {
      const Index from = sources[i], node = raised->nodes[i];
      raised->tracks.power.push_back(from < 0 ? block.quiet.power[node] : block.power(row)[from]);
      raised->tracks.measured.push_back(from < 0 ? block.quiet.power[node]
                                                 : block.measured(row)[from]);
      if (row) continue;
      raised->tracks.folded.push_back(block.quiet.folded[node]);
      raised->waveform_starts.push_back(from < 0 ? -1 : block.waveform_starts[from]);
    }
  }
  raised->tracks.resize(block.rows * raised->track_count(), raised->track_count());
  return raised;
}

void raise_tracks(Page& page) {
  std::shared_ptr<const TileBlock> last, replacement;
  for (const Index frame : page.usable) {
    std::shared_ptr<const TileBlock>& block = page.frames[frame].block;
    if (block->method != Method::kBeams) continue;
    if (block != last) {
      const float gate = kGate * page.gains[frame];
      int count = 0;
      for (Index node = 0; node < page.grid.nodes; ++node)
        count += block->quiet.power[node] > gate * page.floor[node];
      const bool is_quiet = count < kShelf;
      last = block,
      replacement = is_quiet ? block : with_raised_tracks(*block, page.floor, page.gains[frame]);
    }
    block = replacement;
  }
}

void scale_frames(Page& page) {
  const Index count = Index(page.frames.size());
  page.excess.resize(count), page.scales.resize(count), page.block_ends.assign(count, count);
  for (Index frame = count - 1; frame-- > 0;) {
    const bool goes_on = page.frames[frame].block == page.frames[frame + 1].block;
    page.block_ends[frame] = goes_on ? page.block_ends[frame + 1] : frame + 1;
  }
  for (const Index frame : page.usable) {
    const float gain = page.gains[frame];
    const double total = page.total_power(frame) / gain;
    // This power lies between the floor and the strongest tile.
    const double unit =
        std::sqrt(std::max(total, page.noise) * page.noise / double(page.grid.nodes));
    page.excess[frame] = total - page.noise;
    page.scales[frame] = {page.frames[frame].row, 1 / gain, 0, float(1 / unit),
                          float(page.length(frame)) * gain};
  }
  for (std::size_t i = 1; i < page.usable.size(); ++i) {
    const Index a = page.usable[i - 1], b = page.usable[i];
    const auto [lower, higher] = std::minmax(page.gains[a], page.gains[b]);
    if (higher <= kMoved * lower) continue;
    // The frame with the lower gain may hold some of the other's noise.
    for (const Index frame : {a, b}) {
      float& doubt = page.scales[frame].doubt;
      doubt = std::max({doubt, kGate, higher / page.gains[frame]});
    }
  }
}

}  // namespace

Page::Page(const TileGrid& tile_grid, std::vector<TileFrame> all_frames, double share)
    : grid(tile_grid),
      kernels(active_target().projections),
      frames(std::move(all_frames)),
      gains(frames.size(), 1) {
  // About four boxes of different sizes are tried for each tile.
  threshold = normal_deviations(share / (4 * double(grid.nodes) * double(frames.size())));
  for (Index frame = 0; frame < Index(frames.size()); ++frame) {
    if (frames[frame].block) usable.push_back(frame);
  }
  if (usable.empty()) return;
  const CoarseRows coarse(*this, usable);
  follow_gain(*this, coarse);
  floor = floor_under(without_plateaus(quiet_medians(*this, coarse), grid.is_real), grid.nodes,
                      grid.is_real);
  noise = std::accumulate(floor.begin(), floor.end(), 0.0);
  impulses = impulses_of(*this);
  const auto is_hit = [&](Index frame) {
    const auto next = std::partition_point(impulses.begin(), impulses.end(),
                                           [frame](Range one) { return one.stop <= frame; });
    return next != impulses.end() && next->holds(frame);
  };
  usable.erase(std::remove_if(usable.begin(), usable.end(), is_hit), usable.end());
  clutter = clutter_of(*this, coarse);
  raise_tracks(*this);
  scale_frames(*this);
}

}  // namespace multicoset
