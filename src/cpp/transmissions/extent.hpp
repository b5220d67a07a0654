// Where a profile's energy lies.
#pragma once

#include <vector>

namespace multicoset {

// Entry k of a profile covers k - 1/2 to k + 1/2.
struct Interval {
  double low, high;

  double size() const { return high - low; }
  double middle() const { return (low + high) / 2; }
};

// Returns what is left once this share of the sum is cut from each end. The sum must be positive.
Interval trimmed(const std::vector<double>& profile, double share);

// Returns the band that holds 99% of what lies within kDepth of the peak and above the `noise`,
// less the spread of the Hann window through which the spectrum was seen.
Interval occupied_band(std::vector<double> profile, double noise = 0);

}  // namespace multicoset
