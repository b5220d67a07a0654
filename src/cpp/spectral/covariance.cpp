#include "spectral/covariance.hpp"

#include <algorithm>

#include "kernels/dispatch.hpp"
#include "spectral/block_filter.hpp"
#include "tuning.hpp"

namespace multicoset {

namespace {

Index pair_count(Index rows) { return rows * (rows + 1) / 2; }

// One thread's sums over pairs of rows.
template <class Real>
class RowCorrelator final : public Correlator {
 public:
  RowCorrelator(const Samples& samples, const FilterBank& bank)
      : samples_(samples),
        kernels_(sample_kernels<Real>(bank.target())),
        blocks_(samples, bank),
        scale_(samples.scale * samples.scale / bank.shape().phases),
        pairs_(round_up(pair_count(samples.rows()), kernels_.lanes)),
        lane_sums_(pairs_ * kernels_.lanes),
        sums_(pairs_) {}

  double sum(Index record, const Runs& runs, Cancellation& cancellation, double* out) override {
    std::fill_n(sums_.data(), pairs_, 0.0);
    int pending = 0;
    for (auto [begin, end] : runs) {
      while (begin < end) {
        const Index groups = std::min(blocks_.groups_per_block(), end - begin);
        const Index length = blocks_.filter(record, begin, groups);
        kernels_.multiply_rows(blocks_.output(), samples_.rows(), blocks_.output_stride(), length,
                               pending == 0, lane_sums_.data());
        begin += groups;
        if (++pending == tuning::kBlocksPerFlush || begin == runs.back().end) {
          kernels_.add_lanes(lane_sums_.data(), pairs_, sums_.data());
          pending = 0;
          cancellation.check();
        }
      }
    }
    write(out);
    if (!samples_.direct.empty()) mix(reinterpret_cast<std::complex<double>*>(out));
    double trace = 0;
    for (Index row = 0; row < samples_.rows(); ++row) trace += products(row)[row];
    return scale_ * trace;
  }

 private:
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

  // The filters are real, so mixing the sums is the same as mixing the samples.
  void mix(std::complex<double>* out) const {
    const Index q = samples_.channels();
    const auto &u = samples_.direct, &v = samples_.mirrored;
    for (Index a = 0; a < q; ++a) {
      const double *re = products(2 * a), *im = products(2 * a + 1);
      for (Index b = a; b < q; ++b) {
        const std::complex<double> plain = out[a * q + b];
        const std::complex<double> unconjugated(
            scale_ * (re[2 * b] - im[2 * b + 1]),
            scale_ * (re[2 * b + 1] + (a == b ? re[2 * b + 1] : im[2 * b])));
        auto mixed = std::conj(u[b]) * (u[a] * plain + v[a] * std::conj(unconjugated)) +
                     std::conj(v[b]) * (u[a] * unconjugated + v[a] * std::conj(plain));
        if (a == b) mixed.imag(0);
        out[a * q + b] = mixed, out[b * q + a] = std::conj(mixed);
      }
    }
  }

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

}  // namespace

template <class Real>
SegmentJob filter_job(const Samples& samples, const FilterBank& bank,
                      const std::vector<Index>& edges) {
  const BankShape& shape = bank.shape();
  const double pairs = double(pair_count(samples.rows()));
  // A segment ends with the sum of each pair's lanes, worth about 60 more outputs. Near the ends of
  // the groups, some samples lie under no tap.
  return {
      samples.channels() * samples.rows(),
      filter_work(samples, bank) + pairs * shape.phases,
      60 * pairs,
      kLeastPower<Real>,
      edges.front() * shape.stride + shape.span,
      (edges.back() - 1) * shape.stride,
      [&samples, &bank](Index) { return std::make_unique<RowCorrelator<Real>>(samples, bank); }};
}

template SegmentJob filter_job<float>(const Samples&, const FilterBank&, const std::vector<Index>&);
template SegmentJob filter_job<double>(const Samples&, const FilterBank&,
                                       const std::vector<Index>&);

}  // namespace multicoset
