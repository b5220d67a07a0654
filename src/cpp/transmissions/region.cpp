#include "transmissions/region.hpp"

#include <algorithm>
#include <cmath>

#include "statistics/gamma.hpp"
#include "transmissions/slice.hpp"

namespace multicoset {

namespace {
constexpr Index kQuantileFrames = 31;
// So many tiles of a frame's fit err together.
constexpr Index kMisfitTiles = 8;
}  // namespace

Index Region::width() const {
  Index total = 0;
  for (const Range band : bands) total += band.size();
  return total;
}

std::vector<float> rms_profile(const Page& page, const Region& region) {
  std::vector<double> squares(region.span().size());
  for_each_slice(page, region, [&](Slice& slice) {
    slice.for_each_sum(page.kernels.add_squares, slice.tracks(),
                       [&](Index k, float sum) { squares[k] += sum; });
  });
  std::vector<float> rms(squares.size());
  for (std::size_t k = 0; k < rms.size(); ++k) {
    if (squares[k] > 0) rms[k] = float(std::sqrt(squares[k] / double(region.frames.size())));
  }
  return rms;
}

std::vector<double> energy_profile(const Page& page, const Region& region) {
  std::vector<double> energy(region.span().size());
  for_each_slice(page, region, [&](Slice& slice) {
    slice.for_each_sum(page.kernels.add_energies, slice.tracks(),
                       [&](Index k, float sum) { energy[k] += sum; });
    double length = 0, gained = 0;
    for (Index i = slice.positions().first; i < slice.positions().stop; ++i) {
      length += page.length(region.frames[i]), gained += page.scales[region.frames[i]].weight;
    }
    slice.for_each_quiet([&](Index node, Index k) {
      energy[k] += length * slice.block().quiet.measured[node] - gained * page.floor[node];
    });
  });
  return energy;
}

std::vector<float> quantile_profile(const Page& page, const Region& region, double share) {
  const Index count = Index(region.frames.size()), taken = std::min(count, kQuantileFrames);
  Region some = region.during({0, 0});
  // Even steps could keep in step with a periodic signal, so each is offset by the golden ratio.
  for (Index i = 0; i < taken; ++i) {
    const Index first = i * count / taken, size = (i + 1) * count / taken - first;
    some.frames.push_back(
        region.frames[first + Index(std::fmod(0.618034 * double(i), 1.0) * double(size))]);
  }
  const Index width = region.span().size(), rank = Index(share * double(taken));
  std::vector<float> values(width * taken), profile(width);
  for_each_slice(page, some, [&](Slice& slice) {
    for (Index i = slice.positions().first; i < slice.positions().stop; ++i) {
      slice.for_each_sum(page.kernels.add_gated, slice.at(i),
                         [&](Index k, float gated) { values[k * taken + i] = gated; });
    }
  });
  for (Index k = 0; k < width; ++k) {
    float* const own = &values[k * taken];
    if (std::count(own, own + taken, 0.0f) > rank) continue;
    std::nth_element(own, own + rank, own + taken);
    profile[k] = own[rank];
  }
  return profile;
}

double equivalent_width(const std::vector<float>& profile) {
  double sum = 0, squares = 0;
  for (const double value : profile) sum += value, squares += value * value;
  return squares > 0 ? sum * sum / squares : 0;
}

std::vector<float> gated_envelope(const Page& page, const Region& region) {
  std::vector<float> gated(region.frames.size());
  for_each_slice(page, region, [&](Slice& slice) {
    if (!slice.tracks().track_count) return;
    page.kernels.sum_gated(slice.tracks(), &gated[slice.positions().first]);
  });
  return gated;
}

Envelope envelope_of(const Page& page, const Region& region) {
  const std::size_t count = region.frames.size();
  Envelope found{std::vector<float>(count), std::vector<float>(count), std::vector<float>(count),
                 std::vector<double>(count), std::vector<double>(count)};
  for (const Range band : region.bands) {
    for (Index node = band.first; node < band.stop; ++node)
      found.floor += page.floor[node - (node >= page.grid.nodes) * page.grid.nodes];
  }
  const double correlation = std::min<double>(kHannCorrelation, double(region.width()));
  const double erring = double(std::min(region.width(), kMisfitTiles));
  std::vector<FrameSums> by_frame;
  for_each_slice(page, region, [&](Slice& slice) {
    double quiet = 0, floor = 0, quiet_squares = 0;
    slice.for_each_quiet([&](Index node, Index) {
      const TilePowers& tiles = slice.block().quiet;
      const double noise = tiles.power[node] + tiles.folded[node];
      quiet += tiles.measured[node], floor += page.floor[node], quiet_squares += noise * noise;
    });
    by_frame.resize(slice.positions().size());
    page.kernels.sum_all(slice.tracks(), by_frame.data());
    Index i = slice.positions().first;
    for (const FrameSums& sums : by_frame) {
      const Index frame = region.frames[i];
      const double scale = page.scales[frame].per_gain, per_unit = page.scales[frame].per_unit;
      const double share = correlation / page.frames[frame].looks,
                   squared = 1 / (per_unit * per_unit);
      const double rest = scale * scale * quiet_squares, quiet_excess = scale * quiet - floor;
      found.gated[i] += sums.gated;
      found.raw[i] += float(quiet_excess + sums.raw);
      found.beams[i] += float(quiet_excess + sums.beams);
      found.noise_variance[i] +=
          share * (rest + squared * sums.noise) + squared * sums.misfit * erring;
      found.variance[i++] += share * (rest + squared * sums.noise_and_signal);
    }
  });
  return found;
}

Trace trace_of(const Page& page, const Region& region) {
  const std::size_t count = region.frames.size();
  std::vector<double> totals(count);
  Trace trace{totals, totals};
  for_each_slice(page, region, [&](Slice& slice) {
    for (Index i = slice.positions().first; i < slice.positions().stop; ++i) {
      slice.for_each_sum(page.kernels.add_gated, slice.at(i), [&](Index k, double gated) {
        totals[i] += gated, trace.centre[i] += gated * double(k);
        trace.width[i] += gated * double(k) * double(k);
      });
    }
  });
  for (std::size_t i = 0; i < count; ++i) {
    if (!(totals[i] > 0)) continue;
    trace.centre[i] /= totals[i];
    trace.width[i] =
        std::sqrt(std::max(trace.width[i] / totals[i] - trace.centre[i] * trace.centre[i], 0.0));
  }
  return trace;
}

}  // namespace multicoset
