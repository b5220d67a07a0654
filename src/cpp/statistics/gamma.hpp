// The gamma distribution, which a mean of powers has.
#pragma once

#include <algorithm>
#include <cmath>

namespace multicoset {

// Under a Hann window, powers one and two bins apart correlate by 4/9 and 1/36. That makes the
// variance of a long sum this many times as large.
constexpr float kHannCorrelation = 35.0f / 18;

// The mean of `looks` unit exponential variables is as likely to pass this as a normal variable is
// to pass `deviations`. It is Wilson and Hilferty's approximation, which overstates the quantile in
// the far upper tail.
inline double gamma_quantile(double looks, double deviations) {
  const double variance = 1 / (9 * looks);
  const double root = std::max(0.0, 1 - variance + deviations * std::sqrt(variance));
  return root * root * root;
}

// The standard deviations that a normal variable passes with this chance.
inline double normal_deviations(double chance) {
  double low = -40, high = 40;
  for (int step = 0; step < 40; ++step) {
    const double middle = (low + high) / 2;
    (std::erfc(middle / std::sqrt(2.0)) > 2 * chance ? low : high) = middle;
  }
  return high;
}

}  // namespace multicoset
