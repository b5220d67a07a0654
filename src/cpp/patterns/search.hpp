// Local search for offsets whose lags occur a wanted number of times.
#pragma once

#include <cstdint>
#include <vector>

#include "parallel.hpp"

namespace multicoset {

// Each lag from 1 to `longest_lag` should occur between `least` and `most` times among the ordered
// pairs of offsets. The cost of a pattern is the sum of the amounts by which its lags miss that.
struct SearchGoal {
  int period;
  int longest_lag;
  int least, most;
  int spacing;  // least cyclic distance between offsets, which the start must respect
};

struct SearchResult {
  std::vector<int> offsets;
  std::int64_t cost;
};

// Moves one offset at a time until the cost is 0 or the moves run out, and returns the best
// pattern seen. Integer arithmetic throughout, so a seed gives one result on every machine.
SearchResult search_pattern(const SearchGoal& goal, std::vector<int> start, std::int64_t moves,
                            std::uint64_t seed, Cancellation& cancellation);

}  // namespace multicoset
