#include "nnls/occupancy.hpp"

#include <algorithm>
#include <iterator>
#include <vector>

namespace multicoset {

Index occupancy(const double* spectra, const double* negligible, Index count, Index subbands,
                Index resolution) {
  Index most = 0;
  std::vector<double> rising;
  for (Index record = 0; record < count; ++record) {
    const double* power = spectra + record * subbands;
    rising.clear();
    std::copy_if(power, power + subbands, std::back_inserter(rising),
                 [](double value) { return value > 0; });
    std::sort(rising.begin(), rising.end());
    auto weakest = rising.begin();
    for (double sum = 0; weakest != rising.end() && (sum += *weakest) <= negligible[record];) {
      ++weakest;
    }
    if (weakest == rising.end()) continue;

    Index filled = 0, previous = -1;
    for (Index m = 0; m < subbands; ++m) {
      if (!(power[m] >= *weakest)) continue;
      filled += previous >= 0 && m - previous <= resolution ? m - previous : 1;
      previous = m;
    }
    most = std::max(most, filled);
  }
  return most;
}

}  // namespace multicoset
