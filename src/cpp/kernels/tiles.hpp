// The tile solver's work on whole images: its prior, and the steps of its fit.
#pragma once

#include "kernels/cells.hpp"

namespace multicoset {
namespace {

using Floats = Vector<float>;
using Integers = Vector<std::int32_t>;
constexpr Index kFloats = kLanes<float>;
static_assert(kMostLanes % kFloats == 0);

constexpr float kLog2 = 0.69314718f;
constexpr int kMantissaBits = 23;

MULTICOSET_INLINE Floats above(Floats v, float least) {
  return at_least<float>(v, Floats{} + least);
}

MULTICOSET_INLINE Floats within(Floats v, float limit) { return -above(-above(v, -limit), -limit); }

// Good to 3e-6, for arguments within ±80.
MULTICOSET_INLINE Floats exponential(Floats x) {
  constexpr float rounder = 3 << (kMantissaBits - 1);
  x = within(x, 80);
  const Floats shifted = x * (1 / kLog2) + rounder, r = x - (shifted - rounder) * kLog2;
  const Floats series = 1 + r * (1 + r * (0.5f + r * (1.f / 6 + r * (1.f / 24 + r * (1.f / 120)))));
  return Floats(Integers(series) + Integers(Vector<std::uint32_t>(shifted) << kMantissaBits));
}

// Good to 2e-6 of its value, for positive normal numbers.
MULTICOSET_INLINE Floats logarithm(Floats x) {
  constexpr std::int32_t root_half = 0x3f3504f3;
  const Integers exponent = (Integers(x) - root_half) >> kMantissaBits;
  const Floats mantissa = Floats(Integers(x) - exponent * (1 << kMantissaBits));
  const Floats s = (mantissa - 1) / (mantissa + 1), square = s * s;
  return __builtin_convertvector(exponent, Floats) * kLog2 +
         s * (2 + square * (2.f / 3 + square * 0.41f));
}

inline void exponentials(const float* values, Index count, float* out) {
  for (Index i = 0; i < count; i += kFloats) store(out + i, exponential(load(values + i)));
}

inline void logarithms(const float* values, Index count, float* out) {
  for (Index i = 0; i < count; i += kFloats) store(out + i, logarithm(load(values + i)));
}

inline void add_slopes(const TileRow& given, const float* steady, float most, float* slopes,
                       float* information) {
  const TileRow row = given;
  for (Index i = 0; i < row.width; i += kFloats) {
    const Floats gain =
        load(row.power + i) < most * load(steady + i) ? load(row.gain + i) : Floats{};
    store(slopes + i, load(slopes + i) + gain * (within(load(row.ratio + i), most) - 1));
    store(information + i, load(information + i) + gain * gain);
  }
}

inline void report_tiles(const TileRow& given, float* expected, float* beam, float* folded) {
  const TileRow row = given;
  float level = 1;
  if (row.has_own_level) {
    Floats sums[2] = {};
    for (Index i = 0; i < row.width; i += kFloats) {
      sums[0] += load(row.gain + i) * load(row.ratio + i), sums[1] += load(row.gain + i);
    }
    const Floats totals = sum_lanes<float>(sums);
    if (totals[0] > 0) level = totals[0] / totals[1];
  }
  for (Index i = 0; i < row.width; i += kFloats) {
    const Floats power = level * load(row.power + i), ratio = load(row.ratio + i) * (1 / level);
    const Floats gain = above(load(row.gain + i), 1e-20f), rest = above(1 - gain, 0);
    store(expected + i, power * (rest + gain * ratio));
    store(beam + i, power / gain * ratio);
    store(folded + i, power / gain * rest);
  }
}

// A quadratic in theta: precision * theta^2 / 2 - pull * theta.
struct Parabola {
  Floats precision, pull;

  MULTICOSET_INLINE void add(Floats weight, Floats towards) {
    precision += weight, pull += weight * towards;
  }
};

// A tile that the data barely resolve moves this many times as far as its ratio says, at the most.
constexpr float kLongestReach = 4;
// No step aims further down than this many nepers.
constexpr float kDeepestFall = 8;

// The likelihood's slope is K g (ratio - 1). Its curvature is taken such that a tile which the data
// resolve, g = 1, goes to its measured power in one step.
MULTICOSET_INLINE Parabola likelihood_term(Floats theta, Floats gain, Floats ratio, Floats looks) {
  const Floats reach = 1 / above(gain, 1 / kLongestReach);
  Floats excess = above(ratio, 1e-4f) - 1;
  excess = excess * excess < 1e-6f ? Floats{} + 1e-3f : excess;
  Floats change = logarithm(1 + (excess > 0 ? excess * reach : excess));
  change = excess > 0 ? change : above(change * reach, -kDeepestFall);
  const Floats curvature = looks * gain * excess / change + 1e-4f;
  return {curvature, curvature * (theta + change)};
}

// A step is expected to be one of two, the second with the chance `share`. These are the IRLS
// weights of that mixture of Student-t densities, given the distances from each.
struct MixtureWeights {
  MULTICOSET_INLINE MixtureWeights(StudentT prior, float share, Floats to_first, Floats to_second) {
    const Floats a = prior.width + to_first * to_first, b = prior.width + to_second * to_second;
    const Floats unit = prior.weight / (((1 - share) * b + share * a) * a * b);
    first = (1 - share) * b * b * unit, second = share * a * a * unit;
  }
  Floats first, second;
};

// What each tile's own data, its neighbours in time and the known spectra say of it. The Student-t
// prior is replaced by its quadratic majoriser, as in IRLS.
MULTICOSET_INLINE Parabola local_terms(const TileStep& job, Index node) {
  const TilePrior& prior = job.prior;
  const Index at = node * kFloats;
  const Floats theta = load(job.theta + at);
  const Floats steady = Floats{} + prior.steady[node], pooled = Floats{} + prior.pooled[node];
  Parabola sum =
      likelihood_term(theta, load(job.gains + at), load(job.ratios + at), load(job.looks));
  const auto tie = [&](const TileNeighbour& neighbour) {
    const Floats other = load(neighbour.steady) > 0 ? steady : load(neighbour.theta + at);
    const Floats step = other - theta;
    sum.add(load(neighbour.link) * prior.in_time.weight / (prior.in_time.width + step * step),
            other);
  };
  tie(job.earlier), tie(job.later);
  const MixtureWeights anchors({prior.anchor.weight * prior.steadiness[node], prior.anchor.width},
                               prior.pooled_share, steady - theta, pooled - theta);
  sum.add(anchors.first, steady), sum.add(anchors.second, pooled);
  return sum;
}

// The step into a node that the known spectra have. The one nearer to the tiles counts for more.
MULTICOSET_INLINE Floats known_step(const TilePrior& prior, Index node, Floats sum_of_ends) {
  const float *const steady = prior.steady + node, *const pooled = prior.pooled + node;
  const Floats a = sum_of_ends - (steady[0] + steady[-1]),
               b = sum_of_ends - (pooled[0] + pooled[-1]);
  const Floats for_pooled = prior.pooled_share * (a * a + 1);
  const Floats for_steady = (1 - prior.pooled_share) * (b * b + 1);
  return (for_steady * (steady[0] - steady[-1]) + for_pooled * (pooled[0] - pooled[-1])) /
         (for_steady + for_pooled);
}

// The terms along frequency make a tridiagonal system, which the Thomas algorithm solves.
inline void step_tiles(const TileStep& given) {
  const TileStep job = given;
  Floats hidden = {};
  for (Index node = 0; node < job.nodes; ++node) {
    hidden += load(job.gains + node * kFloats) < job.hidden_gain ? Floats{} + 1 : Floats{};
    const Parabola own = local_terms(job, node);
    store(job.gains + node * kFloats, own.precision), store(job.ratios + node * kFloats, own.pull);
  }
  Parabola below{load(job.gains), load(job.ratios)};
  for (Index node = 1; node < job.nodes; ++node) {
    const Index at = node * kFloats;
    const Floats here = load(job.theta + at), before = load(job.theta + at - kFloats);
    const Floats known = known_step(job.prior, node, here + before), step = here - before;
    const MixtureWeights weights(job.prior.in_frequency, job.prior.shaped_share, step,
                                 step - known);
    const Floats weight = weights.first + weights.second, force = weights.second * known;
    const Floats inverse = 1 / (weight + below.precision), follows = weight * inverse;
    store(job.gains + at - kFloats, follows);
    store(job.ratios + at - kFloats, (below.pull - force) * inverse);
    below = {load(job.gains + at) + follows * below.precision,
             load(job.ratios + at) + follows * below.pull + below.precision * force * inverse};
  }
  const Floats lowest = load(job.lowest);
  Floats theta = below.pull / below.precision, moved = {};
  for (Index at = (job.nodes - 1) * kFloats;; at -= kFloats) {
    const Floats kept = at_least<float>(theta, lowest), change = kept - load(job.theta + at);
    moved += change * change;
    store(job.theta + at, kept);
    if (!at) break;
    theta = load(job.ratios + at - kFloats) + load(job.gains + at - kFloats) * theta;
  }
  store(job.moved, moved / float(job.nodes)), store(job.hidden, hidden / float(job.nodes));
}

constexpr TileKernels kTileKernels{exponentials, logarithms, step_tiles, add_slopes, report_tiles};

}  // namespace
}  // namespace multicoset
