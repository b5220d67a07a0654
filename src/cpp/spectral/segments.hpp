// What both front ends do around their arithmetic: share out the segments, and judge the sums.
#pragma once

#include <functional>
#include <limits>
#include <memory>
#include <vector>

#include "parallel.hpp"
#include "spectral/samples.hpp"

namespace multicoset {

// One thread's means of summing covariances.
class Correlator {
 public:
  virtual ~Correlator() = default;

  // Writes the sums over groups `begin` to `end`, and returns their trace.
  virtual double sum(Index record, Index begin, Index end, Cancellation&, double* out) = 0;
};

struct SegmentJob {
  Index sum_size;      // doubles in one segment's sums
  double group_work;   // multiply-adds for each group
  double sum_work;     // what writing one segment's sums is worth in multiply-adds
  double least_power;  // below this for each group and channel, products may have underflowed
  // A NaN among the samples from `seen_begin` to `seen_end` is sure to reach a trace.
  Index seen_begin, seen_end;
  // Its argument is the most groups that will be summed at a time.
  std::function<std::unique_ptr<Correlator>(Index)> make_correlator;
};

// Writes the sums of each record's segments, which are the groups from edges[s] to edges[s + 1].
// `out` is [record][segment][sum_size]. Its bits do not depend on `workers`.
//
// Returns false if the working precision lacked the range: a sum is not finite, or so small that
// products underflowed. A NaN or infinity anywhere in `samples` also returns false.
bool sum_segments(const Samples& samples, const SegmentJob& job, const std::vector<Index>& edges,
                  int workers, Cancellation& cancellation, double* out);

template <class Real>
constexpr double kLeastPower =
    std::numeric_limits<Real>::min() / std::numeric_limits<Real>::epsilon();

}  // namespace multicoset
