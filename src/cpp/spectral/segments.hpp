// What both front ends do around their arithmetic: share out segments, and check for overflow.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <vector>

#include "parallel.hpp"
#include "spectral/samples.hpp"

namespace multicoset {

// The groups from `begin` to `end`.
struct Run {
  Index begin, end;
};
using Runs = std::vector<Run>;

// One thread's means of summing covariances.
class Correlator {
 public:
  virtual ~Correlator() = default;

  // Writes the sums over some runs, none of which is empty, and returns their trace.
  virtual double sum(Index record, const Runs&, Cancellation&, double* out) = 0;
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
  Index sums_per_task = 1;  // more, if neighbouring sums share their samples
};

// Segment s is the groups from edges[s] to edges[s + 1]. Each has a sum of its own, unless there
// are `owners`, [record][segment], to say which of the `sums` it is part of.
struct Segments {
  const std::vector<Index>& edges;
  const std::int64_t* owners = nullptr;
  Index sums = Index(edges.size()) - 1;
};

// Writes each record's sums to `out`, [record][sum][sum_size]. Its bits do not depend on `workers`.
//
// Returns false if the working precision lacked the range: a sum is not finite, or so small that
// products underflowed. A NaN or infinity anywhere in `samples` also returns false.
bool sum_segments(const Samples& samples, const SegmentJob& job, const Segments&, int workers,
                  Cancellation& cancellation, double* out);

template <class Real>
constexpr double kLeastPower =
    std::numeric_limits<Real>::min() / std::numeric_limits<Real>::epsilon();

}  // namespace multicoset
