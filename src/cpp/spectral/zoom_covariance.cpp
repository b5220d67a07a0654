#include "spectral/zoom_covariance.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/dispatch.hpp"
#include "spectral/sample_reader.hpp"
#include "tuning.hpp"

namespace multicoset {

namespace {

template <class Real>
class ZoomCorrelator final : public Correlator {
 public:
  ZoomCorrelator(const Samples& samples, const ZoomBank& bank, const PackedZoom<Real>& tables,
                 Index origin, Index longest)
      : samples_(samples),
        shape_(bank.shape()),
        tables_(tables),
        kernels_(sample_kernels<Real>(bank.target())),
        reader_(samples, kernels_),
        origin_(origin),
        spectrum_pitch_(odd_pitch<Real>(shape_.zoom * kernels_.lanes)),
        packed_size_(round_up(shape_.channels, kBinRowMultiple) * tables.width / 2) {
    using namespace tuning;
    const Index group_bytes = tables.columns * shape_.zoom * kernels_.lanes * Index(sizeof(Real));
    const Index wanted =
        std::clamp(kZoomBlockBytes / group_bytes, kFewestZoomGroups, kMostZoomGroups);
    block_ = std::min({wanted, ceil_div(kZoomBlockLimitBytes, group_bytes), longest});
    batch_ = std::min(ceil_div(kFftBatchBytes * tables.columns, group_bytes), block_);
    run_rows_ = reader_.is_interleaved() ? samples.rows() : samples.parts;
    runs_ = samples.rows() / run_rows_;
    exceeds_cache_ = group_bytes * block_ > kZoomBlockBytes;
    column_pitch_ = odd_pitch<Real>(block_ * spectrum_pitch_);
    snapshots_ = Buffer<Real>(extent(batch_) * reader_.snapshot_pitch() + kernels_.lanes);
    spectra_ = Buffer<Real>(tables.columns * column_pitch_);
    scratch_ = Buffer<Real>(std::max(tables.fft.scratch_vectors() * kernels_.lanes,
                                     2 * block_ * tables.width + 2 * kBinRowMultiple));
    // Sums that one block completes never wait for another.
    packed_ = Buffer<double>(packed_size_ * (longest > block_ ? Index(tables.bins.size()) : 1));
  }

  double sum(Index record, const Runs& runs, Cancellation& cancellation, double* out) override {
    const Index matrix_size = 2 * shape_.channels * shape_.channels;
    const Index bins = Index(tables_.bins.size());
    double trace = 0;
    auto run = runs.begin();
    Index next = run->begin;
    for (bool is_first = true, is_last = false; !is_last; is_first = false) {
      // Short runs share a block.
      Index groups = 0;
      while (groups < block_ && !is_last) {
        const Index count = std::min(block_ - groups, run->end - next);
        transform(record, next, count, groups, next > run->begin, cancellation);
        groups += count, next += count;
        if (next < run->end) continue;
        is_last = ++run == runs.end();
        if (!is_last) next = run->begin;
      }
      const bool is_one_block = is_first && is_last;
      const Index next_block = (next - origin_) * shape_.stride * samples_.stride;
      const Index share = groups * shape_.stride * samples_.stride / bins;
      for (Index i = 0; i < bins; ++i) {
        const Index bin = tables_.bins[i];
        double* packed = &packed_[is_one_block ? 0 : i * packed_size_];
        BinProducts<Real> job = products(bin, groups);
        if (!exceeds_cache_) {
          want_samples(record, next_block + i * share, share, job);
        } else if (is_last) {
          job.wanted = reinterpret_cast<std::uintptr_t>(out + bin * matrix_size);
          job.wanted_bytes = matrix_size * Index(sizeof(double));
        }
        kernels_.spectra.multiply_bin(job, is_first, packed);
        if (is_last) {
          trace += kernels_.spectra.unpack_hermitian(packed, tables_.width / 2, shape_.channels,
                                                     samples_.scale * samples_.scale,
                                                     out + bin * matrix_size);
        }
        if (exceeds_cache_ && i % 16 == 0) cancellation.check();
      }
      cancellation.check();
    }
    return trace;
  }

 private:
  Index extent(Index groups) const { return (groups - 1) * shape_.stride + shape_.span; }

  // Fills `spectra_` from `place` on. If the groups `continue` the last ones, their overlap is not
  // read again.
  void transform(Index record, Index first, Index groups, Index place, bool continues,
                 Cancellation& cancellation) {
    const Index lanes = kernels_.lanes, pitch = reader_.snapshot_pitch();
    const Index hop = shape_.stride * pitch;
    for (Index done = 0; done < groups; done += batch_) {
      const Index count = std::min(batch_, groups - done), group = first + done;
      const Index kept = continues || done ? shape_.span - shape_.stride : 0;
      std::copy_n(&snapshots_[last_batch_ * hop], kept * pitch, snapshots_.data());
      reader_.read_snapshots(record, (group - origin_) * shape_.stride + kept, extent(count) - kept,
                             &snapshots_[kept * pitch]);
      last_batch_ = count;
      for (Index column = 0; column < tables_.columns; ++column) {
        kernels_.spectra.transform(
            tables_.fft.plan(),
            {count, &snapshots_[column * lanes], pitch, hop, tables_.angles.data(),
             &tables_.shifts[column * shape_.phases * 2 * lanes], shape_.span,
             group & (shape_.phases - 1), shape_.phases,
             &spectra_[column * column_pitch_ + (place + done) * spectrum_pitch_], spectrum_pitch_,
             scratch_.data(), shape_.half_step});
      }
      if (exceeds_cache_) cancellation.check();
    }
  }

  // Prefetches part of the next block, since hardware prefetchers are idle during a bin's products.
  // Runs of memory take turns, so each turn covers the shares of all the bins until its next.
  void want_samples(Index record, Index offset, Index share, BinProducts<Real>& job) {
    job.wanted = reinterpret_cast<std::uintptr_t>(samples_.address(record, next_row_, 0)) + offset;
    job.wanted_bytes = share * runs_;
    next_row_ = next_row_ + run_rows_ < samples_.rows() ? next_row_ + run_rows_ : 0;
  }

  BinProducts<Real> products(Index bin, Index groups) {
    const auto at = [&](Index k) { return &spectra_[tables_.fft.place(k) * kernels_.lanes]; };
    return {at(bin),
            samples_.parts == 1 ? at(shape_.mirror(bin)) : nullptr,
            shape_.channels,
            tables_.columns,
            groups,
            column_pitch_,
            spectrum_pitch_,
            &tables_.rotations[bin * tables_.width],
            scratch_.data(),
            reinterpret_cast<std::uintptr_t>(scratch_.data()),
            0};
  }

  const Samples& samples_;
  const ZoomShape& shape_;
  const PackedZoom<Real>& tables_;
  const SampleKernels<Real>& kernels_;
  SampleReader<Real> reader_;
  Index origin_;  // the group that the samples start with
  Index spectrum_pitch_, column_pitch_, packed_size_;
  Index block_, batch_;    // groups that are correlated at a time, and transformed at a time
  Index run_rows_, runs_;  // the rows that share a run of memory, and the number of runs
  Index last_batch_ = 0, next_row_ = 0;
  bool exceeds_cache_;  // which also makes a whole block too long for Ctrl-C to wait
  Buffer<Real> snapshots_, scratch_;
  Buffer<Real> spectra_;   // [column][group][place][lane]
  Buffer<double> packed_;  // each bin's sums so far
};

}  // namespace

template <class Real>
SegmentJob zoom_job(const Samples& samples, ZoomBank& bank, const std::vector<Index>& edges) {
  const ZoomShape& shape = bank.shape();
  const PackedZoom<Real>& tables = bank.packed<Real>(samples.parts);
  const Index origin = edges.front(), groups = edges.back() - origin;
  const Index size = shape.bins(samples.parts) * 2 * shape.channels * shape.channels;
  // A point takes about four operations for each halving, and memory as long as 30 for each number.
  const double fft_work = 4.0 * samples.rows() * shape.zoom * std::log2(shape.zoom);
  return {size,
          fft_work + double(size),
          30.0 * size,
          kLeastPower<Real>,
          0,
          groups ? (groups - 1) * shape.stride + shape.span : 0,
          [&samples, &bank, &tables, origin](Index longest) {
            return std::make_unique<ZoomCorrelator<Real>>(samples, bank, tables, origin, longest);
          }};
}

template SegmentJob zoom_job<float>(const Samples&, ZoomBank&, const std::vector<Index>&);
template SegmentJob zoom_job<double>(const Samples&, ZoomBank&, const std::vector<Index>&);

}  // namespace multicoset
