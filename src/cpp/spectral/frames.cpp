#include "spectral/frames.hpp"

#include <algorithm>
#include <cstdint>

#include "kernels/dispatch.hpp"
#include "spectral/sample_reader.hpp"
#include "tuning.hpp"

namespace multicoset {

namespace {

// Frames are too short for lanes across time, so snapshots take the place of one FFT bin's groups.
template <class Real>
class FrameCorrelator final : public Correlator {
 public:
  FrameCorrelator(const Samples& samples, const Kernels& target, Index length, Index hop)
      : samples_(samples),
        kernels_(sample_kernels<Real>(target)),
        reader_(samples, kernels_),
        length_(length),
        hop_(hop),
        columns_(ceil_div(samples.rows(), kernels_.lanes)),
        width_(columns_ * kernels_.lanes * 2 / samples.parts),
        // Reading each row in longer runs than one frame's keeps the prefetchers going.
        room_(hop <= length ? tuning::kFrameRunSnapshots : tuning::kMostZoomGroups),
        snapshots_(room_ * reader_.snapshot_pitch() + kernels_.lanes),
        rotations_(width_),
        scratch_(2 * tuning::kMostZoomGroups * width_ + 2 * kBinRowMultiple),
        packed_(round_up(samples.channels(), kBinRowMultiple) * width_ / 2),
        matrix_(2 * samples.channels() * samples.channels()) {
    // Real snapshots are their own mirror, which separates each pair of channels into 2A and 2jB.
    for (Index a = 0; a < samples.channels(); ++a) {
      const bool is_turned = samples.parts == 1 && a % 2;
      rotations_[2 * a + is_turned] = samples.parts == 2 ? 1 : is_turned ? Real(-0.5) : Real(0.5);
    }
  }

  double sum(Index record, const Runs& runs, Cancellation& cancellation, double* out) override {
    const Index q = samples_.channels(), pitch = width_ / 2, frame = runs[0].begin;
    for (Index done = 0; done < length_; done += tuning::kMostZoomGroups) {
      const Index count = std::min(tuning::kMostZoomGroups, length_ - done);
      const Real* values = snapshots(record, frame * hop_ + done, count);
      kernels_.spectra.multiply_bin(
          {values, samples_.parts == 1 ? values : nullptr, q, columns_, count, kernels_.lanes,
           reader_.snapshot_pitch(), rotations_.data(), scratch_.data(),
           reinterpret_cast<std::uintptr_t>(out), q * q * Index(sizeof(double))},
          done == 0, packed_.data());
      cancellation.check();
    }
    const double scale = samples_.scale * samples_.scale / double(length_);
    std::fill(out + q * q, out + round_up(q * q, kAlgebraPadding), 0.0);
    if (samples_.parts == 2) {
      double* const matrix = matrix_.data();
      const double trace =
          kernels_.spectra.unpack_hermitian(packed_.data(), pitch, q, scale, matrix);
      for (Index i = 0; i < q * q; ++i) out[i] = matrix[2 * i] + matrix[2 * i + 1];
      return trace;
    }
    double trace = 0;
    for (Index a = 0; a < q; ++a) {
      for (Index b = 0; b < q; ++b) out[a * q + b] = scale * packed_[a * pitch + b];
      trace += out[a * q + a];
    }
    return trace;
  }

 private:
  const Real* snapshots(Index record, Index first, Index count) {
    if (record != record_ || first < begin_ || first + count > end_) {
      record_ = record;
      begin_ = first;
      end_ = std::min(first + room_, samples_.length);
      reader_.read_snapshots(record, begin_, end_ - begin_, snapshots_.data());
    }
    return &snapshots_[(first - begin_) * reader_.snapshot_pitch()];
  }

  const Samples& samples_;
  const SampleKernels<Real>& kernels_;
  SampleReader<Real> reader_;
  Index length_, hop_, columns_, width_, room_;
  Index record_ = 0, begin_ = 0, end_ = 0;  // of `snapshots_`
  Buffer<Real> snapshots_, rotations_, scratch_;
  Buffer<double> packed_, matrix_;
};

}  // namespace

template <class Real>
SegmentJob frames_job(const Samples& samples, Index length, Index hop) {
  const Index size = round_up(samples.channels() * samples.channels(), kAlgebraPadding);
  return {size,
          double(size) * samples.parts * length,
          30.0 * size,
          kLeastPower<Real>,
          0,
          samples.length,
          [&samples, &target = active_target(), length, hop](Index) {
            return std::make_unique<FrameCorrelator<Real>>(samples, target, length, hop);
          },
          tuning::kFramesPerTask};
}

template SegmentJob frames_job<float>(const Samples&, Index, Index);
template SegmentJob frames_job<double>(const Samples&, Index, Index);

}  // namespace multicoset
