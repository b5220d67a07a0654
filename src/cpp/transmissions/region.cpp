#include "transmissions/region.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

#include "statistics/gamma.hpp"
#include "tiles/floor.hpp"

namespace multicoset {

namespace {

constexpr Index kQuantileFrames = 31;
// Where more than so many floors fold into a beam, a frame's fit errs by this share of the rest,
// and so many tiles err together.
constexpr float kUsualNoise = 8, kFitError = 0.5f;
constexpr Index kMisfitTiles = 8;

typedef float Four __attribute__((vector_size(4 * sizeof(float))));

Four four_from(const float* values) {
  Four four;
  std::memcpy(&four, values, sizeof four);
  return four;
}

// A sum in eight parts, which the compiler can keep in vectors.
template <class Real, class Term>
double sum_of(Index count, Term term) {
  Real parts[8] = {};
  Index i = 0;
  for (; i + 8 <= count; i += 8) {
    for (Index k = 0; k < 8; ++k) parts[k] += term(i + k);
  }
  for (; i < count; ++i) parts[0] += term(i);
  return ((parts[0] + parts[1]) + (parts[2] + parts[3])) +
         ((parts[4] + parts[5]) + (parts[6] + parts[7]));
}

// One block's tracks within some nodes.
class Slice {
 public:
  Slice(const Page& page, const Region& region) : page_(page), region_(region) {}

  // `shift` takes a node to its position in the region's span.
  void select(const TileBlock& tiles, Range within, Index shift) {
    block = &tiles, nodes = within, offset = shift;
    const auto begin = tiles.nodes.begin();
    first_ = std::lower_bound(begin, tiles.nodes.end(), nodes.first) - begin;
    count = std::lower_bound(begin + first_, tiles.nodes.end(), nodes.stop) - begin - first_;
    if (Index(level_.size()) < count) {
      for (auto* row : {&floor, &level_, &gate_, &ceiling_, &own_, &gated, &raw})
        row->resize(count);
    }
    for (Index i = 0; i < count; ++i) {
      const Index node = tiles.nodes[first_ + i];
      const float under = region_.under ? (*region_.under)[node] : 0;
      floor[i] = page_.floor[node], level_[i] = floor[i] + under,
      gate_[i] = kGate * floor[i] + kOnTop * under;
      own_[i] = region_.own ? (*region_.own)[node] : 0;
      ceiling_[i] = region_.own ? gate_[i] + kOnTop * own_[i] : std::numeric_limits<float>::max();
    }
  }

  void read_gated(Index frame) {
    const float *const power = row_of(frame, &TileBlock::power), scale = 1 / page_.gains[frame];
    const float *const level = level_.data(), *const gate = gate_.data(), *const own = own_.data();
    const bool is_lower = bool(region_.own);
    const auto excess = [=](auto load) {
      const auto tile = scale * load(power), steady = load(level) + load(own);
      const auto value = !is_lower ? tile : tile > steady + load(own) ? steady : tile;
      return value > load(gate) ? value - load(level) : tile - tile;
    };
    Index i = 0;
    for (; i + 4 <= count; i += 4) {
      const Four four = excess([i](const float* values) { return four_from(values + i); });
      std::memcpy(&gated[i], &four, sizeof four);
    }
    for (; i < count; ++i) gated[i] = excess([i](const float* values) { return values[i]; });
  }

  void read_raw(Index frame) {
    const float *const power = row_of(frame, &TileBlock::power), *const measured = best_of(frame);
    const float *const level = level_.data(), *const ceiling = ceiling_.data(),
                       *const own = own_.data(), scale = 1 / page_.gains[frame];
    float* const __restrict excess = raw.data();
    for (Index i = 0, n = count; i < n; ++i) {
      const float found = scale * measured[i] - level[i], steady = own[i];
      excess[i] = scale * power[i] > ceiling[i] ? steady : found;
    }
  }

  // Squares are in `unit`, so that they stay in range.
  struct Sums {
    float raw = 0, beams = 0, noise = 0, all = 0, misfit = 0;
  };
  Sums sums_of(Index frame, float unit) const {
    const float *const power = row_of(frame, &TileBlock::power), *const best = best_of(frame);
    const float *const measured = row_of(frame, &TileBlock::measured), *const folded = row_of(
                                                                           frame,
                                                                           &TileBlock::folded);
    const float scale = 1 / page_.gains[frame], doubt = page_.doubts[frame], per_unit = 1 / unit;
    const float fit = block->method == Method::kFrameFit ? kFitError : 0;
    const auto square = [per_unit](auto value) { return (value * per_unit) * (value * per_unit); };
    const auto add = [&](auto load, auto& sums) {
      const auto level = load(level_.data()), noise = level + scale * load(folded),
                 zero = noise - noise;
      const auto is_covered = scale * load(power) > load(ceiling_.data());
      const auto excess = is_covered ? load(own_.data()) : scale * load(best) - level;
      const auto crowding = noise - kUsualNoise * load(floor.data());
      sums[0] += excess, sums[1] += is_covered ? excess : scale * load(measured) - level;
      sums[2] += square(noise), sums[3] += square(noise + excess);
      sums[4] += square(doubt * load(floor.data()) + fit * (crowding > zero ? crowding : zero));
    };
    Four parts[5] = {};
    float totals[5] = {};
    Index i = 0;
    for (; i + 4 <= count; i += 4)
      add([i](const float* values) { return four_from(values + i); }, parts);
    for (; i < count; ++i) add([i](const float* values) { return values[i]; }, totals);
    for (int k = 0; k < 5; ++k)
      totals[k] += (parts[k][0] + parts[k][1]) + (parts[k][2] + parts[k][3]);
    return {totals[0], totals[1], totals[2], totals[3], totals[4]};
  }

  Index position(Index track) const { return block->nodes[first_ + track] + offset; }

  // Calls visit(node) for those that have no track.
  template <class Visit>
  void for_each_quiet(Visit visit) const {
    if (block->method != Method::kBeams) return;
    for (Index node = nodes.first, track = 0; node < nodes.stop; ++node) {
      track < count && block->nodes[first_ + track] == node ? void(++track) : visit(node);
    }
  }

  const TileBlock* block = nullptr;
  Range nodes{};
  Index count = 0, offset = 0;
  std::vector<float> floor, gated, raw;  // [track]

 private:
  // A frame's own fit measures a crowded band better than its beams do.
  const float* best_of(Index frame) const {
    return row_of(frame,
                  block->method == Method::kFrameFit ? &TileBlock::power : &TileBlock::measured);
  }
  const float* row_of(Index frame, const float* (TileBlock::*image)(Index) const) const {
    return (block->*image)(page_.frames[frame].row) + first_;
  }

  const Page& page_;
  const Region& region_;
  Index first_ = 0;
  std::vector<float> level_, gate_, ceiling_, own_;
};

// Calls visit(slice, positions) for each run of the region's frames that share a block.
template <class Visit>
void for_each_slice(const Page& page, const Region& region, Visit visit) {
  Slice slice(page, region);
  const Index count = Index(region.frames.size()), origin = region.span().first,
              nodes = page.grid.nodes;
  for (Index first = 0, stop; first < count; first = stop) {
    const TileBlock* const block = page.frames[region.frames[first]].block.get();
    for (stop = first; stop < count && page.frames[region.frames[stop]].block.get() == block;)
      ++stop;
    for (const Range band : region.bands) {
      for (const Index turn : {Index(0), nodes}) {
        const Range part{std::max<Index>(band.first - turn, 0), std::min(band.stop - turn, nodes)};
        if (part.size() <= 0) continue;
        slice.select(*block, part, turn - origin);
        visit(slice, Range{first, stop});
      }
    }
  }
}

}  // namespace

Index Region::width() const {
  Index total = 0;
  for (const Range band : bands) total += band.size();
  return total;
}

std::vector<float> rms_profile(const Page& page, const Region& region) {
  std::vector<double> squares(region.span().size());
  std::vector<float> sums, scales;
  for_each_slice(page, region, [&](Slice& slice, Range run) {
    sums.assign(slice.count, 0), scales.resize(slice.count);
    for (Index k = 0; k < slice.count; ++k) scales[k] = 1 / slice.floor[k];
    for (Index i = run.first; slice.count && i < run.stop; ++i) {
      slice.read_gated(region.frames[i]);
      const float *const gated = slice.gated.data(), *const per_floor = scales.data();
      float* const __restrict out = sums.data();
      for (Index k = 0, n = slice.count; k < n; ++k) {
        const float floors = gated[k] * per_floor[k], value = floors < 1e17f ? floors : 1e17f;
        out[k] += value * value;
      }
    }
    for (Index k = 0; k < slice.count; ++k) squares[slice.position(k)] += sums[k];
  });
  std::vector<float> rms(squares.size());
  for (std::size_t k = 0; k < rms.size(); ++k) {
    if (squares[k] > 0) rms[k] = float(std::sqrt(squares[k] / double(region.frames.size())));
  }
  return rms;
}

std::vector<double> energy_profile(const Page& page, const Region& region) {
  std::vector<double> energy(region.span().size()), sums;
  for_each_slice(page, region, [&](Slice& slice, Range run) {
    sums.assign(slice.count, 0);
    double length = 0, gained = 0;
    for (Index i = run.first; i < run.stop; ++i) {
      const Index frame = region.frames[i];
      const double weight = page.length(frame) * page.gains[frame];
      length += page.length(frame), gained += weight;
      slice.read_raw(frame);
      for (Index k = 0, n = slice.count; k < n; ++k) sums[k] += weight * slice.raw[k];
    }
    for (Index k = 0; k < slice.count; ++k) energy[slice.position(k)] += sums[k];
    slice.for_each_quiet([&](Index node) {
      energy[node + slice.offset] +=
          length * slice.block->quiet.measured[node] - gained * page.floor[node];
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
  for_each_slice(page, some, [&](Slice& slice, Range run) {
    for (Index i = run.first; i < run.stop; ++i) {
      slice.read_gated(some.frames[i]);
      for (Index k = 0; k < slice.count; ++k)
        values[slice.position(k) * taken + i] = slice.gated[k];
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
  for_each_slice(page, region, [&](Slice& slice, Range run) {
    for (Index i = run.first; slice.count && i < run.stop; ++i) {
      slice.read_gated(region.frames[i]);
      gated[i] += float(
          sum_of<float>(slice.count, [values = slice.gated.data()](Index k) { return values[k]; }));
    }
  });
  return gated;
}

Envelope envelope_of(const Page& page, const Region& region) {
  const std::size_t count = region.frames.size();
  Envelope found{gated_envelope(page, region), std::vector<float>(count), std::vector<float>(count),
                 std::vector<double>(count), std::vector<double>(count)};
  for (const Range band : region.bands) {
    for (Index node = band.first; node < band.stop; ++node)
      found.floor += page.floor[node - (node >= page.grid.nodes) * page.grid.nodes];
  }
  for_each_slice(page, region, [&](Slice& slice, Range run) {
    double quiet = 0, floor = 0, quiet_squares = 0;
    slice.for_each_quiet([&](Index node) {
      const double noise = slice.block->quiet.power[node] + slice.block->quiet.folded[node];
      quiet += slice.block->quiet.measured[node], floor += page.floor[node],
          quiet_squares += noise * noise;
    });
    const double correlation = std::min<double>(kHannCorrelation, double(region.width()));
    for (Index i = run.first; i < run.stop; ++i) {
      const Index frame = region.frames[i];
      const double scale = 1 / page.gains[frame], share = correlation / page.frames[frame].looks;
      const float unit = page.units[frame];
      const Slice::Sums sums = slice.sums_of(frame, unit);
      const double rest = scale * scale * quiet_squares, squared = double(unit) * unit;
      found.raw[i] += float(scale * quiet - floor + sums.raw),
          found.beams[i] += float(scale * quiet - floor + sums.beams);
      found.noise_variance[i] +=
          share * (rest + squared * sums.noise) +
          squared * sums.misfit * double(std::min(region.width(), kMisfitTiles));
      found.variance[i] += share * (rest + squared * sums.all);
    }
  });
  return found;
}

Trace trace_of(const Page& page, const Region& region) {
  const std::size_t count = region.frames.size();
  std::vector<double> totals(count);
  Trace trace{totals, totals};
  for_each_slice(page, region, [&](Slice& slice, Range run) {
    for (Index i = run.first; i < run.stop; ++i) {
      slice.read_gated(region.frames[i]);
      for (Index k = 0; k < slice.count; ++k) {
        const double position = double(slice.position(k)), value = slice.gated[k];
        totals[i] += value, trace.centre[i] += value * position,
            trace.width[i] += value * position * position;
      }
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
