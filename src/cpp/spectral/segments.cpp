#include "spectral/segments.hpp"

#include <algorithm>
#include <cmath>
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

// A few long segments are cut into pieces, by a rule that ignores the number of threads.
Index pieces_per_segment(const SegmentJob& job, Index sums, double groups) {
  const double tasks =
      std::min({double(tuning::kTasksPerCall), groups * job.group_work / tuning::kWorkPerTask,
                groups / tuning::kFewestGroupsPerPiece,
                1 + tuning::kPieceLimitBytes / (8.0 * job.sum_size)});
  return std::max<Index>(1, Index(tasks) / sums);
}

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

  Buffer<double> later_pieces(sums * (pieces - 1) * size);
  const auto slot = [&](Index sum, Index piece) {
    return piece == 0 ? out + sum * size : &later_pieces[(sum * (pieces - 1) + piece - 1) * size];
  };
  std::vector<double> traces(sums * pieces);
  const double work = all_groups * job.group_work + sums * job.sum_work;
  run_tasks(sums * pieces, workers, work, cancellation, [&](TaskQueue& queue) {
    const auto correlator = job.make_correlator(longest);
    for (Index task; queue.pop(task);) {
      const Index sum = task / pieces, piece = task % pieces;
      const Index begin = edges[sum % segments], length = edges[sum % segments + 1] - begin;
      traces[task] =
          correlator->sum(sum / segments, begin + length * piece / pieces,
                          begin + length * (piece + 1) / pieces, cancellation, slot(sum, piece));
    }
  });

  for (Index sum = 0; sum < sums; ++sum) {
    for (Index piece = 1; piece < pieces; ++piece) {
      double* total = slot(sum, 0);
      std::transform(total, total + size, slot(sum, piece), total, std::plus<>());
    }
  }
  for (Index record = 0; record < samples.records(); ++record) {
    const double* first = &traces[record * segments * pieces];
    const double trace = std::accumulate(first, first + segments * pieces, 0.0);
    if (!is_in_range(samples, job, record, groups, trace)) return false;
  }
  return true;
}

}  // namespace multicoset
