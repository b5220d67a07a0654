// Quantiles, without interpolation.
#pragma once

#include <algorithm>
#include <vector>

namespace multicoset {

// `values` must not be empty, and `share` must be under 1.
template <class Real = float>
Real quantile(std::vector<Real> values, double share) {
  const auto place = values.begin() + std::ptrdiff_t(share * double(values.size()));
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

}  // namespace multicoset
