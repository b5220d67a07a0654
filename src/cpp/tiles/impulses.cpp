#include "tiles/impulses.hpp"

#include <algorithm>
#include <numeric>

#include "spectral/sample_reader.hpp"

namespace multicoset {

namespace {

// A click raises its frame's power by this factor, over the frames two before and two after.
constexpr float kRise = 1.1f;
// Its period has this many times the energy of those on either side, and of the others' mean.
constexpr double kContrast = 10;

bool has_click(const Samples& samples, const Kernels& target, Range snapshots) {
  const SampleReader<double> reader(samples, target.float64);
  const Index q = samples.channels(), count = snapshots.size() * q;
  // The running sum of the energies, in the order in which they were sampled.
  std::vector<double> values(snapshots.size()), sums(count + 1);
  for (Index row = 0; row < samples.rows(); ++row) {
    reader.read_row(0, row, snapshots.first, snapshots.size(), values.data());
    for (Index i = 0; i < snapshots.size(); ++i)
      sums[1 + i * q + row / samples.parts] += values[i] * values[i];
  }
  std::partial_sum(sums.begin(), sums.end(), sums.begin());
  const auto period_from = [&](Index first) {
    return sums[std::max<Index>(std::min(first + q, count), 0)] -
           sums[std::max<Index>(std::min(first, count), 0)];
  };
  Index best = 0;
  for (Index first = 1; first + q <= count; ++first)
    best = period_from(first) > period_from(best) ? first : best;
  const double peak = period_from(best), others = (sums[count] - peak) / double(snapshots.size());
  return peak > kContrast * std::max({period_from(best - q), period_from(best + q), others});
}

}  // namespace

std::vector<Index> find_impulses(const Cells& cells, const Samples& samples, const ZoomShape& shape,
                                 const Frame* frames) {
  std::vector<Index> found;
  for (Index frame = 0, count = cells.frames(); count > 4 && frame < count; ++frame) {
    const float before = cells.power(frame < 2 ? frame + 2 : frame - 2),
                after = cells.power(frame + 2 < count ? frame + 2 : frame - 2);
    if (!(cells.power(frame) > kRise * std::max(before, after))) continue;
    // A click at either end of the frame's windows is judged with what lies beyond them.
    const Index stop =
        frames[frame].start + (frames[frame].windows - 1) * shape.stride + shape.span;
    const Range snapshots{std::max<Index>(frames[frame].start - 2, 0),
                          std::min(stop + 2, samples.length)};
    if (has_click(samples, cells.target, snapshots)) found.push_back(frame);
  }
  return found;
}

void show_impulse(TileFrame& frame, const TileFrame& calm, const TileLayout& layout, Index zoom,
                  float power) {
  const Index nodes = layout.shown.size();
  power /= layout.folding * float(layout.channels * zoom);
  const auto block = std::make_shared<TileBlock>();
  block->rows = 1, block->windows = layout.windows;
  block->nodes.resize(nodes);
  std::iota(block->nodes.begin(), block->nodes.end(), 0);
  TilePowers& tiles = block->tracks;
  tiles.resize(nodes, nodes);
  std::fill_n(tiles.folded.begin(), nodes, (layout.folding - 1) * power);
  if (calm.block) calm.block->write_picture(calm.row, tiles.power.data());
  for (float& value : tiles.power) value += power;
  tiles.measured = tiles.power;
  frame.block = block, frame.row = 0;
}

}  // namespace multicoset
