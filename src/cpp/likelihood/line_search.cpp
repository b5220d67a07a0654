#include "likelihood/line_search.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace multicoset {

namespace {

// The lengths double from 2^-30 to 1/4, and then go from 0.3 to 3 in tenths.
constexpr int kDoublings = 29, kTenths = 28, kTrials = kDoublings + kTenths;
constexpr std::array<double, kTrials> kLengths = [] {
  std::array<double, kTrials> lengths{0x1p-30};
  for (int i = 1; i < kDoublings; ++i) lengths[i] = 2 * lengths[i - 1];
  for (int i = 0; i < kTenths; ++i) lengths[kDoublings + i] = (3 + i) / 10.0;
  return lengths;
}();

// Pivots lie between about 1e-16 and 1e16, so a product of this many stays in range.
constexpr Index kPivotsPerLogarithm = 16;

}  // namespace

LineSearch::LineSearch(const Steering& steering, Algebra& algebra)
    : algebra_(algebra),
      change_(steering.square()),
      data_(steering.square()),
      tridiagonal_(steering.channels()),
      lengths_(padded(kTrials)),
      traces_(padded(kTrials)),
      pivots_(steering.channels() * padded(kTrials)),
      scratch_(steering.channels() * padded(kTrials)) {}

double LineSearch::best_length(Likelihood& likelihood, const double* step, double longest) {
  Index trials = 0;
  for (; trials < kTrials - 1 && kLengths[trials] < longest; ++trials) {
    lengths_[trials] = kLengths[trials];
  }
  lengths_[trials++] = std::min(longest, kLengths.back());

  likelihood.whitened_change(step, change_);
  data_.assign(likelihood.whitened_residual());
  data_.add_to_diagonal(1);
  tridiagonal_.reduce(algebra_, change_, &data_);
  algebra_.kernels.trace_along(tridiagonal_.diagonal(), tridiagonal_.off_diagonal(), data_.re[0],
                               data_.re.stride(), data_.rows, lengths_.data(), padded(trials),
                               pivots_.data(), scratch_.data(), traces_.data());

  double best = 0, lowest = data_.trace() * (1 - 4 * std::numeric_limits<double>::epsilon());
  for (Index trial = 0; trial < trials; ++trial) {
    const double cost = log_determinant(trial, padded(trials)) + traces_[trial];
    if (cost < lowest) best = lengths_[trial], lowest = cost;
  }
  return best;
}

double LineSearch::log_determinant(Index trial, Index count) const {
  double sum = 0;
  for (Index first = 0; first < data_.rows; first += kPivotsPerLogarithm) {
    double product = 1;
    for (Index i = first; i < std::min(first + kPivotsPerLogarithm, data_.rows); ++i) {
      const double pivot = pivots_[i * count + trial];
      if (!(pivot > 0)) return std::numeric_limits<double>::infinity();
      product *= pivot;
    }
    sum += std::log(product);
  }
  return sum;
}

}  // namespace multicoset
