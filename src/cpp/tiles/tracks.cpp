#include "tiles/tracks.hpp"

#include <algorithm>
#include <cmath>

#include "statistics/gamma.hpp"
#include "tiles/floor.hpp"

namespace multicoset {

namespace {

// A tile stands out from its beam's noise at this many standard deviations.
constexpr double kDeviations = 4;
// Three frames of three neighbouring tiles are worth this many independent ones.
constexpr double kPooledTiles = 5.4;

// Fills in each tile's best power. One that stands out, alone or with its neighbours, has what was
// measured. The others have the block's fit if the track is steady, and else the floor.
void estimate_powers(TileBlock& block, const std::vector<Track>& tracks,
                     const std::vector<float>& looks, const std::vector<float>& floors,
                     const BlockSpectrum& spectrum) {
  const Index count = block.track_count(), rows = Index(looks.size());
  const float *const folded = block.folded(0), *const floor = floors.data();
  std::vector<float> means(count), per_noise(count), steady(count), has_left(count + 1);
  for (Index i = 0; i < count; ++i) {
    per_noise[i] = 1 / (folded[i] + floor[i]), steady[i] = tracks[i].is_steady,
    means[i] = spectrum.power[tracks[i].place];
    has_left[i] = i && block.nodes[i - 1] + 1 == block.nodes[i];
  }
  // The excess over the floor in units of the noise, with a border of zeros.
  const Index pitch = count + 2;
  std::vector<float> excess((rows + 2) * pitch), pooled(pitch);
  for (Index row = 0; row < rows; ++row) {
    const float* const measured = block.measured(row);
    float* const out = &excess[(row + 1) * pitch + 1];
    for (Index i = 0; i < count; ++i) out[i] = (measured[i] - floor[i]) * per_noise[i];
  }
  const bool is_direct = block.method == Method::kDirect;
  for (Index row = 0; row < rows; ++row) {
    const float alone = float(gamma_quantile(looks[row], kDeviations)) - 1;
    const float together = float(gamma_quantile(looks[row] * kPooledTiles, kDeviations)) - 1;
    const float *const above = &excess[row * pitch], *const here = above + pitch,
                       *const below = here + pitch;
    // A strong neighbour is left out, or it would spread beyond its edges.
    const auto weak = [alone](float value) { return value > alone ? 0.0f : value; };
    for (Index i = 0; i < pitch; ++i) pooled[i] = weak(above[i]) + weak(here[i]) + weak(below[i]);
    const float* const measured = block.measured(row);
    float* const out = block.tracks.power.data() + row * count;
    for (Index i = 0; i < count; ++i) {
      const float near =
          (pooled[i + 1] + has_left[i] * pooled[i] + has_left[i + 1] * pooled[i + 2]) / 9;
      const bool is_on = here[i + 1] > alone || (near > together && here[i + 1] > 0) ||
                         (here[i + 1] > alone / 2 && std::max(above[i + 1], below[i + 1]) > alone);
      // A weak burst leaves each of its tracks steady by itself, but shows in several together.
      const float level = floor[i] + near / per_noise[i];
      const float usual =
          level - means[i] > 0.75f * together * (means[i] + folded[i]) ? level : means[i];
      const float prior =
          steady[i] ? usual : std::max(is_on ? measured[i] : 0, std::min(floor[i], means[i]));
      // The expected power of these very samples, as the frame fit reports it.
      const float gain = prior / (prior + folded[i]);
      out[i] =
          is_direct ? std::min(prior, measured[i]) : prior + gain * gain * (measured[i] - prior);
    }
  }
}

}  // namespace

bool is_steady(const float* powers, Index rows, float looks) {
  float mean = 0, most = 0, scatter = 0;
  for (Index row = 0; row < rows; ++row)
    mean += powers[row] / float(rows), most = std::max(most, powers[row]);
  if (!(mean > 0)) return true;
  for (Index row = 0; row < rows; ++row)
    scatter += (powers[row] / mean - 1) * (powers[row] / mean - 1);
  return most < mean * gamma_quantile(looks, kDeviations) &&
         scatter * looks < float(rows) * gamma_quantile(0.35 * double(rows), 2.5);
}

std::shared_ptr<TileBlock> block_of(const TileLayout& layout, const BinGroups& groups,
                                    Tracks& tracks, const std::vector<float>& looks,
                                    const BlockSpectrum& spectrum,
                                    const std::vector<float>& floor) {
  std::vector<Track>& list = tracks.list;
  const auto is_hidden = [&](const Track& track) {
    return !layout.shown.holds(groups.nodes[track.place]);
  };
  list.erase(std::remove_if(list.begin(), list.end(), is_hidden), list.end());
  std::sort(list.begin(), list.end(),
            [](const Track& a, const Track& b) { return a.place < b.place; });
  const Index count = Index(list.size()), rows = Index(looks.size());

  const auto block = std::make_shared<TileBlock>();
  block->method = layout.keeps_every_sample() ? Method::kDirect : Method::kBeams;
  block->rows = rows, block->windows = layout.windows, block->waveforms = tracks.waveforms;
  block->tracks.resize(rows * count, count);
  if (block->method == Method::kBeams) {
    const auto shown = [&](const std::vector<float>& row) {
      return std::vector<float>(row.begin() + layout.shown.first, row.begin() + layout.shown.stop);
    };
    block->quiet = {shown(spectrum.power), shown(spectrum.measured), shown(spectrum.folded)};
    block->medians = coarse_medians(block->quiet.power.data(), layout.shown.size());
  }
  std::vector<float> floors;
  for (Index i = 0; i < count; ++i) {
    const Track& track = list[i];
    const auto node = std::int32_t(track.place - layout.shown.first);
    block->nodes.push_back(node), block->waveform_starts.push_back(track.waveform);
    block->tracks.folded[i] = track.folded, floors.push_back(floor[track.place]);
    for (Index row = 0; row < rows; ++row) {
      block->tracks.measured[row * count + i] = tracks.powers[track.powers + row] - track.folded;
    }
    if (block->method != Method::kBeams) continue;
    block->quiet.power[node] = block->quiet.measured[node] = floors.back();
    block->quiet.folded[node] = track.folded;
  }
  estimate_powers(*block, list, looks, floors, spectrum);
  return block;
}

}  // namespace multicoset
