#include "spectral/segments.hpp"

#include <algorithm>
#include <cmath>
#include <condition_variable>
#include <mutex>
#include <numeric>

#include "buffer.hpp"
#include "kernels/dispatch.hpp"
#include "tuning.hpp"

namespace multicoset {

namespace {

bool all_finite(const Samples& samples, Index record, Index begin, Index end) {
  if (samples.holds_integers()) return true;
  constexpr Index kRun = 64;
  double values[kRun];
  const auto convert = active_target().float64.convert;
  for (Index row = 0; row < samples.rows(); ++row) {
    for (Index start = begin; start < end; start += kRun) {
      const Index count = std::min(kRun, end - start);
      convert(samples.encoding, samples.address(record, row, start), samples.stride, count, 0,
              values);
      if (!std::all_of(values, values + count, [](double x) { return std::isfinite(x); })) {
        return false;
      }
    }
  }
  return true;
}

bool is_in_range(const Samples& samples, const SegmentJob& job, Index record, Index groups,
                 double trace) {
  const double least =
      job.least_power * samples.scale * samples.scale * samples.channels() * groups;
  const Index head = std::min(job.seen_begin, samples.length);
  return std::isfinite(trace) && (trace >= least || samples.holds_integers()) &&
         all_finite(samples, record, 0, head) &&
         all_finite(samples, record, std::max(head, job.seen_end), samples.length);
}

// A few long segments are cut into pieces, by a rule that ignores the number of threads. A power of
// two divides evenly among most.
Index pieces_per_segment(const SegmentJob& job, Index sums, double groups) {
  const double tasks =
      std::min({double(tuning::kTasksPerCall), groups * job.group_work / tuning::kWorkPerTask,
                groups / tuning::kFewestGroupsPerPiece});
  Index pieces = 1;
  while (2 * pieces * sums <= tasks) pieces *= 2;
  return pieces;
}

// Has each sum take in its pieces in order, whichever thread finishes first.
class Turns {
 public:
  explicit Turns(Index sums) : next_(sums) {}

  void wait(Index sum, Index piece, Cancellation& cancellation) {
    const std::chrono::milliseconds interval(tuning::kPollMilliseconds);
    for (;; cancellation.check()) {
      std::unique_lock lock(mutex_);
      if (changed_.wait_for(lock, interval, [&] { return next_[sum] == piece; })) return;
    }
  }

  void pass_on(Index sum) {
    const std::lock_guard lock(mutex_);
    ++next_[sum];
    changed_.notify_all();
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Index> next_;
};

}  // namespace

bool sum_segments(const Samples& samples, const SegmentJob& job, const std::vector<Index>& edges,
                  int workers, Cancellation& cancellation, double* out) {
  const Index segments = Index(edges.size()) - 1, sums = samples.records() * segments;
  if (sums == 0) return true;
  const Index groups = edges.back() - edges.front(), size = job.sum_size;
  const double all_groups = double(groups) * samples.records();
  const Index pieces = pieces_per_segment(job, sums, all_groups);
  Index longest = 1;
  for (Index s = 0; s < segments; ++s) longest = std::max(longest, edges[s + 1] - edges[s]);

  Turns turns(pieces > 1 ? sums : 0);
  std::vector<double> traces(sums * pieces);
  const double work = all_groups * job.group_work + sums * job.sum_work;
  const Index affordable = 1 + tuning::kThreadSumsLimitBytes / (size * Index(sizeof(double)));
  workers = int(std::min<Index>(workers, affordable));
  run_tasks(sums * pieces, workers, work, cancellation, [&](TaskQueue& queue) {
    const auto correlator = job.make_correlator(longest);
    Buffer<double> later(pieces > 1 ? size : 0);
    for (Index task; queue.pop(task);) {
      // Neighbouring tasks belong to different sums, so that they seldom wait for each other.
      const Index sum = task % sums, piece = task / sums;
      const Index begin = edges[sum % segments], length = edges[sum % segments + 1] - begin;
      double* total = out + sum * size;
      traces[sum * pieces + piece] = correlator->sum(
          sum / segments, begin + length * piece / pieces, begin + length * (piece + 1) / pieces,
          cancellation, piece ? later.data() : total);
      if (pieces == 1) continue;
      turns.wait(sum, piece, cancellation);
      if (piece) std::transform(total, total + size, later.data(), total, std::plus<>());
      turns.pass_on(sum);
    }
  });

  for (Index record = 0; record < samples.records(); ++record) {
    const double* first = &traces[record * segments * pieces];
    const double trace = std::accumulate(first, first + segments * pieces, 0.0);
    if (!is_in_range(samples, job, record, groups, trace)) return false;
  }
  return true;
}

}  // namespace multicoset
