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

// Adds each sum's pieces in order, whichever thread finishes first.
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

// Each sum's runs, record after record.
class Plan {
 public:
  Plan(const Segments& segments, Index records) : segments_(segments) {
    const std::vector<Index>& edges = segments.edges;
    const Index count = Index(edges.size()) - 1;
    if (!segments.owners) return;
    owned_.resize(records * segments.sums);
    for (Index i = 0; i < records * count; ++i) {
      owned_[i / count * segments.sums + segments.owners[i]].push_back(
          {edges[i % count], edges[i % count + 1]});
    }
  }

  Index groups(Index sum) const {
    Index total = 0;
    for_each_run(sum, [&](Run run) { total += run.end - run.begin; });
    return total;
  }

  // Gives one of a sum's equal pieces.
  void cut(Index sum, Index piece, Index pieces, Runs& runs) const {
    const Index total = groups(sum);
    Index from = total * piece / pieces, to = total * (piece + 1) / pieces;
    runs.clear();
    for_each_run(sum, [&](Run run) {
      const Run part{run.begin + std::max<Index>(from, 0), std::min(run.begin + to, run.end)};
      if (part.begin < part.end) runs.push_back(part);
      from -= run.end - run.begin, to -= run.end - run.begin;
    });
  }

 private:
  template <class Visit>
  void for_each_run(Index sum, Visit visit) const {
    if (segments_.owners) return void(std::for_each(owned_[sum].begin(), owned_[sum].end(), visit));
    visit(Run{segments_.edges[sum % segments_.sums], segments_.edges[sum % segments_.sums + 1]});
  }

  const Segments& segments_;
  std::vector<Runs> owned_;
};

}  // namespace

bool sum_segments(const Samples& samples, const SegmentJob& job, const Segments& segments,
                  int workers, Cancellation& cancellation, double* out) {
  const Index sums = samples.records() * segments.sums;
  if (sums == 0) return true;
  const Index groups = segments.edges.back() - segments.edges.front(), size = job.sum_size;
  const double all_groups = double(groups) * samples.records();
  const Index pieces = pieces_per_segment(job, sums, all_groups);
  const Plan plan(segments, samples.records());
  Index longest = 1;
  for (Index sum = 0; sum < sums; ++sum) longest = std::max(longest, plan.groups(sum));

  Turns turns(pieces > 1 ? sums : 0);
  std::vector<double> traces(sums * pieces);
  const double work = all_groups * job.group_work + sums * job.sum_work;
  const Index affordable = 1 + tuning::kThreadSumsLimitBytes / (size * Index(sizeof(double)));
  workers = int(std::min<Index>(workers, affordable));
  const Index batches = ceil_div(sums, job.sums_per_task);
  run_tasks(batches * pieces, workers, work, cancellation, [&](TaskQueue& queue) {
    const auto correlator = job.make_correlator(longest);
    Buffer<double> later(pieces > 1 ? size : 0);
    Runs runs;
    for (Index task; queue.pop(task);) {
      // Neighbouring tasks belong to different sums, so that they seldom wait for each other.
      const Index first = task % batches * job.sums_per_task, piece = task / batches;
      for (Index sum = first; sum < std::min(first + job.sums_per_task, sums); ++sum) {
        double *total = out + sum * size, *own = piece ? later.data() : total;
        plan.cut(sum, piece, pieces, runs);
        if (runs.empty()) {
          std::fill_n(own, size, 0.0);
        } else {
          traces[sum * pieces + piece] =
              correlator->sum(sum / segments.sums, runs, cancellation, own);
        }
        if (pieces == 1) continue;
        turns.wait(sum, piece, cancellation);
        if (piece) std::transform(total, total + size, own, total, std::plus<>());
        turns.pass_on(sum);
      }
    }
  });

  for (Index record = 0; record < samples.records(); ++record) {
    const double* first = &traces[record * segments.sums * pieces];
    const double trace = std::accumulate(first, first + segments.sums * pieces, 0.0);
    if (!is_in_range(samples, job, record, groups, trace)) return false;
  }
  return true;
}

}  // namespace multicoset
