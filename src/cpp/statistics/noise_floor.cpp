// Mean shift from a low quantile to the nearest mode. That needs only a few quiet subbands, where a
// median would need half the band to be empty.
#include "statistics/noise_floor.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

namespace multicoset {

namespace {

// The search starts at this quantile, and gathers powers within this many standard errors of its
// current guess. The quantile lies inside a floor that covers a twentieth of the band, and the
// reach holds 99.7% of a normal cluster.
constexpr double kQuantile = 0.03;
constexpr double kReach = 3;
constexpr int kMaxSteps = 50;
// It stops once a step is this share of the level's error.
constexpr double kSettled = 1e-3;

// A weighted mean of powers.
struct Cluster {
  void add(double value, double variance) {
    const double weight = 1 / variance;
    ++members, weights += weight, sum += weight * value;
  }
  Index members = 0;
  double weights = 0, sum = 0;
};

}  // namespace

Floor noise_floor(const double* power, const double* errors, Index size, double snapshots,
                  int copies, Cancellation& cancellation) {
  double scale = 0;
  for (Index i = 0; i < size; ++i) scale = std::max(scale, std::abs(power[i]));
  if (scale == 0) return {0, 0};
  std::vector<double> values(size);
  for (Index i = 0; i < size; ++i) values[i] = power[i] / scale;
  std::vector<double> spreads(values);
  const auto start = spreads.begin() + Index(std::ceil(kQuantile * double(size - 1)));
  std::nth_element(spreads.begin(), start, spreads.end());
  double guess = *start, error = 0;
  for (Index i = 0; i < size; ++i) {
    spreads[i] = std::max(errors[i] / scale, std::numeric_limits<double>::epsilon());
    if (values[i] == guess) error = std::max(error, spreads[i]);
  }

  // An error grows with its power, so take the one that each would have at the floor.
  const double growth = 1 / std::sqrt(snapshots);
  const auto variance_at_floor = [&](Index i) {
    const double spread = std::max(spreads[i] + (guess - values[i]) * growth, spreads[i] / 2);
    return spread * spread;
  };
  const auto squared_gap = [&](Index i) { return (values[i] - guess) * (values[i] - guess); };
  for (int step = 0; step < kMaxSteps; ++step) {
    cancellation.check();
    Cluster near;
    for (Index i = 0; i < size; ++i) {
      const double variance = variance_at_floor(i);
      if (squared_gap(i) <= kReach * kReach * (variance + error * error)) {
        near.add(values[i], variance);
      }
    }
    if (near.members == 0) {  // then the nearest will do
      double least = std::numeric_limits<double>::infinity();
      for (Index i = 0; i < size; ++i) {
        const double variance = variance_at_floor(i);
        const double distance = squared_gap(i) / (variance + error * error);
        if (distance < least) least = distance, near = {};
        if (distance == least) near.add(values[i], variance);
      }
    }
    const double previous = guess;
    guess = near.sum / near.weights;
    error = std::sqrt(double(std::min<Index>(copies, near.members)) / near.weights);
    if (std::abs(guess - previous) <= kSettled * error) break;
  }
  return {scale * std::max(guess, 0.0), scale * error};
}

}  // namespace multicoset
