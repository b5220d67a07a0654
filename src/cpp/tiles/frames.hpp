// Frames of tiles, as the tile solver gives them. Powers are in the square of its unit.
#pragma once

#include <algorithm>
#include <complex>
#include <cstdint>
#include <memory>
#include <vector>

#include "kernels/kernels.hpp"

namespace multicoset {

// What found a block's tiles.
enum class Method : std::uint8_t {
  kBeams,     // MVDR beams follow some nodes, and the others keep to the block's spectrum
  kFrameFit,  // each frame has a fit of its own, whose beams may be far noisier than its powers
  kDirect     // every sample was kept, so `measured` is the STFT's own power
};

// Three powers for each tile.
struct TilePowers {
  std::vector<float> power;     // the best estimate
  std::vector<float> measured;  // an MVDR beam's power less `folded`, which is noisy but unbiased
  std::vector<float> folded;    // what that beam takes in from other frequencies

  // Makes room for so many tracks' tiles, and for the vector that kernels read beyond the last.
  void resize(Index count, Index folded_count) {
    power.resize(count + kMostLanes), measured.resize(count + kMostLanes);
    folded.resize(folded_count + kMostLanes);
  }
};

// The tiles of some frames. A track is a node that has a value in each of them.
struct TileBlock {
  Method method = Method::kFrameFit;
  Index rows = 0, windows = 0;      // the second at most, in a frame
  std::vector<std::int32_t> nodes;  // of the tracks, in order
  TilePowers tracks;                // [row][track]; beams have one row of `folded` for all
  TilePowers quiet;                 // [node], with the floor under each track; only with beams
  std::vector<float> medians;       // the `coarse_medians` of the block's fit; only with beams

  // The beams' outputs, as [row][window], for the tracks that are narrow or not steady.
  std::vector<Index> waveform_starts;  // [track], or -1; empty after a frame fit
  std::vector<std::complex<float>> waveforms;
  // After a frame fit, there is only the whole band's power, as [row][window].
  std::vector<float> window_powers;

  Index track_count() const { return Index(nodes.size()); }
  const float* power(Index row) const { return tracks.power.data() + row * track_count(); }
  const float* measured(Index row) const { return tracks.measured.data() + row * track_count(); }
  const float* folded(Index row) const {
    return tracks.folded.data() + (method == Method::kFrameFit ? row * track_count() : 0);
  }
  const float* picture(Index row) const {
    return method == Method::kDirect ? measured(row) : power(row);
  }
  void write_picture(Index row, float* out) const {
    std::copy(quiet.power.begin(), quiet.power.end(), out);
    for (Index i = 0; i < track_count(); ++i) out[nodes[i]] = picture(row)[i];
  }
  Index floats() const {
    return Index(3 * (tracks.power.size() + quiet.power.size()) + 2 * waveforms.size());
  }
};

struct TileFrame {
  std::shared_ptr<const TileBlock> block;  // null in digital silence
  Index row = 0, windows = 0;
  float looks = 0;  // the independent windows
  float power = 0;  // of its samples, which is what its nodes should add up to
  // These are set by whoever knows the record's clock, in snapshots.
  double start = 0, stop = 0;
  double first_window = 0;  // where that starts
};

}  // namespace multicoset
