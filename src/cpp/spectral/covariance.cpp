#include "spectral/covariance.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>

#include "kernels/dispatch.hpp"
#include "spectral/block_filter.hpp"
#include "tuning.hpp"

namespace multicoset {

namespace {

Index pair_count(Index rows) { return rows * (rows + 1) / 2; }

// One thread's sums over pairs of rows.
template <class Real>
class Correlator {
 public:
  Correlator(const Samples& samples, const FilterBank& bank)
      : samples_(samples),
        kernels_(sample_kernels<Real>(bank.target())),
        blocks_(samples, bank),
        scale_(1.0 / bank.shape().phases),
        pairs_(round_up(pair_count(samples.rows()), kernels_.lanes)),
        lane_sums_(pairs_ * kernels_.lanes),
        sums_(pairs_) {}

  void sum(Index record, Index begin, Index end, Cancellation& cancellation) {
    std::fill_n(sums_.data(), pairs_, 0.0);
    int pending = 0;
    while (begin < end) {
      const Index groups = std::min(blocks_.groups_per_block(), end - begin);
      const Index length = blocks_.filter(record, begin, groups);
      kernels_.multiply_rows(blocks_.output(), samples_.rows(), blocks_.output_stride(), length,
                             pending == 0, lane_sums_.data());
      begin += groups;
      if (++pending == tuning::kBlocksPerFlush || begin == end) {
        kernels_.add_lanes(lane_sums_.data(), pairs_, sums_.data());
        pending = 0;
        cancellation.check();
      }
    }
  }

  // Writes the sums as a full symmetric or Hermitian matrix.
  void write(double* out) const {
    const Index q = samples_.channels();
    for (Index a = 0; a < q; ++a) {
      if (samples_.parts == 1) {
        const double* row = products(a);
        for (Index b = a; b < q; ++b) out[a * q + b] = out[b * q + a] = scale_ * row[b];
        continue;
      }
      const double *re = products(2 * a), *im = products(2 * a + 1);
      for (Index b = a; b < q; ++b) {
        double *upper = out + 2 * (a * q + b), *lower = out + 2 * (b * q + a);
        upper[0] = lower[0] = scale_ * (re[2 * b] + im[2 * b + 1]);
        const double imaginary = a == b ? 0 : scale_ * (im[2 * b] - re[2 * b + 1]);
        lower[1] = -imaginary;
        upper[1] = imaginary;
      }
    }
  }

 private:
  // Indexed by the second row, from `row` up.
  const double* products(Index row) const {
    return sums_.data() + row * (2 * samples_.rows() - row - 1) / 2;
  }

  const Samples& samples_;
  const SampleKernels<Real>& kernels_;
  BlockFilter<Real> blocks_;
  double scale_;
  Index pairs_;
  Buffer<Real> lane_sums_;
  Buffer<double> sums_;
};

bool all_finite(const Samples& samples, const Kernels& target, Index record, Index begin,
                Index end) {
  constexpr Index kRun = 64;
  double values[kRun];
  for (Index row = 0; row < samples.rows(); ++row) {
    for (Index start = begin; start < end; start += kRun) {
      const Index count = std::min(kRun, end - start);
      target.float64.convert(samples.encoding, samples.address(record, row, start), samples.stride,
                             count, 0, values);
      if (!std::all_of(values, values + count, [](double x) { return std::isfinite(x); })) {
        return false;
      }
    }
  }
  return true;
}

// A NaN under a tap reaches the diagonal. Near the ends, some samples lie under no tap.
bool ends_are_finite(const Samples& samples, const FilterBank& bank,
                     const std::vector<Index>& edges, Index record) {
  const BankShape& shape = bank.shape();
  const Index head = std::min(edges.front() * shape.stride + shape.span, samples.length);
  const Index tail = std::max(head, (edges.back() - 1) * shape.stride);
  return all_finite(samples, bank.target(), record, 0, head) &&
         all_finite(samples, bank.target(), record, tail, samples.length);
}

template <class Real>
bool within_range(const Samples& samples, const std::vector<Index>& edges, const double* matrices) {
  using Limits = std::numeric_limits<Real>;
  const Index q = samples.channels();
  double trace = 0;
  for (Index matrix = 0; matrix + 1 < Index(edges.size()); ++matrix) {
    for (Index a = 0; a < q; ++a) trace += matrices[((matrix * q + a) * q + a) * samples.parts];
  }
  const double least = Limits::min() / Limits::epsilon() * q * (edges.back() - edges.front());
  return std::isfinite(trace) && (trace >= least || samples.encoding.scalar < Scalar::f16);
}

}  // namespace

template <class Real>
bool sum_covariances(const Samples& samples, const FilterBank& bank,
                     const std::vector<Index>& edges, int workers, Cancellation& cancellation,
                     double* out) {
  const Index segments = Index(edges.size()) - 1, matrices = samples.records() * segments;
  if (matrices == 0) return true;
  const Index matrix_size = samples.channels() * samples.rows();
  const double work =
      (filter_work(samples, bank) + double(pair_count(samples.rows())) * bank.shape().phases) *
      double(edges.back() - edges.front()) * samples.records();

  // A few long segments are cut into pieces, by a rule that ignores the number of threads.
  const Index tasks = Index(std::min<double>(tuning::kTasksPerCall, work / tuning::kWorkPerTask));
  const Index pieces = std::max<Index>(1, tasks / matrices);
  Buffer<double> later_pieces(matrices * (pieces - 1) * matrix_size);
  const auto slot = [&](Index matrix, Index piece) {
    return piece == 0 ? out + matrix * matrix_size
                      : &later_pieces[(matrix * (pieces - 1) + piece - 1) * matrix_size];
  };

  run_tasks(matrices * pieces, workers, work, cancellation, [&](TaskQueue& queue) {
    Correlator<Real> correlator(samples, bank);
    for (Index task; queue.pop(task);) {
      const Index matrix = task / pieces, piece = task % pieces;
      const Index begin = edges[matrix % segments], length = edges[matrix % segments + 1] - begin;
      correlator.sum(matrix / segments, begin + length * piece / pieces,
                     begin + length * (piece + 1) / pieces, cancellation);
      correlator.write(slot(matrix, piece));
    }
  });

  for (Index matrix = 0; matrix < matrices; ++matrix) {
    for (Index piece = 1; piece < pieces; ++piece) {
      double* total = slot(matrix, 0);
      std::transform(total, total + matrix_size, slot(matrix, piece), total, std::plus<>());
    }
  }
  for (Index record = 0; record < samples.records(); ++record) {
    if (!within_range<Real>(samples, edges, slot(record * segments, 0)) ||
        !ends_are_finite(samples, bank, edges, record)) {
      return false;
    }
  }
  return true;
}

template bool sum_covariances<float>(const Samples&, const FilterBank&, const std::vector<Index>&,
                                     int, Cancellation&, double*);
template bool sum_covariances<double>(const Samples&, const FilterBank&, const std::vector<Index>&,
                                      int, Cancellation&, double*);

}  // namespace multicoset
