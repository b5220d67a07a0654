#include "transmissions/seeds.hpp"

#include <cmath>

#include "buffer.hpp"
#include "statistics/gamma.hpp"

namespace multicoset {

namespace {

// A rectangle has one of these lengths, and a width that is a power of four up to this. Those of
// one size do not overlap, so there are under this many tests for each tile.
constexpr Index kLengths[] = {1, 4, 8, 16, 32, 64}, kWidest = 64;
constexpr double kTestsPerTile = 2;

// The normal deviate that is passed with this probability.
double deviate(double probability) {
  double low = 0, high = 40;
  while (high - low > 1e-3) {
    const double middle = (low + high) / 2;
    (std::erfc(middle / std::sqrt(2.0)) / 2 > probability ? low : high) = middle;
  }
  return high;
}

void add_ratios(const Canvas& canvas, Index frame, Extent band, float* sums) {
  const float *const excess = canvas.excess(frame), *const null = canvas.null(frame);
  const float* const slack = canvas.slack(frame);
  for (Index node = band.first; node < band.stop; ++node) {
    sums[node - band.first] += 1 + (excess[node] - slack[node]) / null[node];
  }
}

}  // namespace

SeedFinder::SeedFinder(const Canvas& canvas, Index frames, double false_alarm)
    : canvas_(canvas),
      frames_(frames),
      deviations_(deviate(false_alarm / (kTestsPerTile * double(frames * canvas.nodes().stop)))) {}

// Of the sum of the ratios. A short frame has fewer looks, and the least sets the bound for all.
float SeedFinder::threshold(Extent time, Index nodes) const {
  const float looks = std::min(canvas_.looks(time.first), canvas_.looks(time.stop - 1));
  const double shape = looks * float(time.size()) * independent_nodes(nodes);
  return float(double(time.size() * nodes) * gamma_quantile(shape, deviations_));
}

bool SeedFinder::holds(const Seed& seed) const {
  float sums[kWidest] = {}, total = 0;
  for (Index frame = seed.time.first; frame < seed.time.stop; ++frame) {
    add_ratios(canvas_, frame, seed.band, sums);
  }
  for (Index i = 0; i < seed.band.size(); ++i) total += sums[i];
  return total > threshold(seed.time, seed.band.size());
}

// Adds the strongest rectangle of each run that passes.
void SeedFinder::add_runs(const float* sums, Index count, Extent time, Index width,
                          std::vector<Seed>& seeds) const {
  const float least = threshold(time, width);
  int passing = 0;
  for (Index i = 0; i < count; ++i) passing += sums[i] > least;
  const bool is_single = time.size() * width == 1;
  for (Index i = 0, last = -2; passing; ++i) {
    if (!(sums[i] > least)) continue;
    // Tiles go by their power, and rectangles by how far they pass.
    const float strength = is_single ? canvas_.excess(time.first)[i]
                                     : (sums[i] - least) / std::sqrt(float(time.size() * width));
    const Seed seed{time, {i * width, (i + 1) * width}, strength};
    if (i > last + 1) seeds.push_back(seed);
    if (strength > seeds.back().strength) seeds.back() = seed;
    last = i, --passing;
  }
}

std::vector<Seed> SeedFinder::find(bool are_single) const {
  const Index nodes = canvas_.nodes().stop, levels = are_single ? 1 : Index(std::size(kLengths));
  const Index widest = are_single ? 1 : std::min(kWidest, nodes);
  std::vector<Seed> seeds;
  std::vector<float> by_length(levels * nodes), merged(nodes);
  for (Index frame = 0; frame < frames_; ++frame) {
    add_ratios(canvas_, frame, canvas_.nodes(), by_length.data());
    for (Index level = 0; level < levels; ++level) {
      const Index length = kLengths[level];
      if ((frame + 1) % length && frame + 1 < frames_) break;
      float* const sums = &by_length[level * nodes];
      const Extent time{frame / length * length, frame + 1};
      add_runs(sums, nodes, time, 1, seeds);
      const float* finer = sums;
      for (Index width = 4; width <= widest; width *= 4) {
        for (Index i = 0; i < nodes / width; ++i) {
          merged[i] = (finer[4 * i] + finer[4 * i + 1]) + (finer[4 * i + 2] + finer[4 * i + 3]);
        }
        add_runs(finer = merged.data(), nodes / width, time, width, seeds);
      }
      for (Index node = 0; level + 1 < levels && node < nodes; ++node)
        sums[nodes + node] += sums[node];
      std::fill_n(sums, nodes, 0.0f);
    }
  }
  std::stable_sort(seeds.begin(), seeds.end(),
                   [](const Seed& a, const Seed& b) { return a.strength > b.strength; });
  return seeds;
}

}  // namespace multicoset
