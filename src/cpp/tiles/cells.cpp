#include "tiles/cells.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/dispatch.hpp"
#include "spectral/sample_reader.hpp"

namespace multicoset {

namespace {

// Powers up to this, in the cells' unit, leave the solver room in single precision.
constexpr float kLoudest = 1e26f;
constexpr Index kBinsPerPrefetch = 8;

}  // namespace

double unit_for(const Samples& samples, Range snapshots, const Kernels& target) {
  const SampleReader<double> reader(samples, target.float64);
  // Any of the samples show their size, so only silence is read to its end.
  std::vector<double> values(std::min(snapshots.size(), tuning::kFrameRunSnapshots));
  double peak = 0;
  for (Index first = snapshots.first; first < snapshots.stop && !peak;
       first += Index(values.size())) {
    const Index count = std::min(Index(values.size()), snapshots.stop - first);
    for (Index row = 0; row < samples.rows(); ++row) {
      reader.read_row(0, row, first, count, values.data());
      for (Index i = 0; i < count; ++i) peak = std::max(peak, std::abs(values[i]));
    }
  }
  peak *= std::abs(samples.scale);
  if (!std::isfinite(peak * peak)) return peak * peak;
  return peak ? std::ldexp(1.0, std::max(std::ilogb(peak), -500)) : 0;
}

// One thread's buffers.
template <class Real>
class Cells::Transformer {
 public:
  Transformer(Cells& cells, const Samples& samples, const PackedZoom<Real>& tables)
      : cells_(cells),
        shape_(cells.bank_.shape()),
        tables_(tables),
        kernels_(sample_kernels<Real>(cells.target)),
        reader_(samples, kernels_),
        length_(samples.length),
        scale_(Real(cells.unit_ ? samples.scale / cells.unit_ : 0)),
        room_(std::max(tuning::kFrameRunSnapshots, extent(cells.most_windows))),
        spectrum_pitch_(odd_pitch<Real>(shape_.zoom * kernels_.lanes)),
        column_pitch_(odd_pitch<Real>(cells.most_windows * spectrum_pitch_)),
        snapshots_(room_ * reader_.snapshot_pitch() + kernels_.lanes),
        spectra_(tables.columns * column_pitch_),
        scratch_(tables.fft.scratch_vectors() * kernels_.lanes) {}

  void run(Index frame) {
    const auto [start, windows] = cells_.frames_[frame];
    const Index lanes = kernels_.lanes, pitch = reader_.snapshot_pitch();
    if (start < begin_ || start + extent(windows) > end_) {
      begin_ = start, end_ = std::min(start + room_, length_);
      reader_.read_snapshots(0, begin_, end_ - begin_, snapshots_.data());
    }
    for (Index column = 0; column < tables_.columns; ++column) {
      kernels_.spectra.transform(
          tables_.fft.plan(),
          {windows, &snapshots_[(start - begin_) * pitch + column * lanes], pitch,
           shape_.stride * pitch, tables_.angles.data(), &tables_.shifts[column * 2 * lanes],
           shape_.span, 0, 1, &spectra_[column * column_pitch_], spectrum_pitch_, scratch_.data()});
    }
    const auto at = [&](Index bin) { return &spectra_[tables_.fft.place(bin) * lanes]; };
    const bool is_real = cells_.parts_ == 1;
    double energy = 0;
    // Meanwhile, the samples that the next frame adds are fetched.
    const Index share = ceil_div(windows * shape_.stride * kBinsPerPrefetch, cells_.bins);
    for (Index bin = 0, wanted = start + room_; bin < cells_.bins; ++bin) {
      if (bin % kBinsPerPrefetch == 0) reader_.prefetch(wanted, share), wanted += share;
      float* const cell = &cells_.values_[(frame * cells_.bins + bin) * cells_.cell_pitch_];
      const double own = kernels_.spectra.copy_bin(
          {at(bin), is_real ? at(bin ? shape_.zoom - bin : 0) : nullptr, shape_.channels,
           tables_.columns, windows, column_pitch_, spectrum_pitch_,
           &tables_.rotations[bin * tables_.width], nullptr, 0, 0},
          scale_, cell, cells_.window_pitch_);
      std::fill(cell + windows * cells_.window_pitch_, cell + cells_.cell_pitch_, 0.0f);
      energy += is_real && 2 * bin % shape_.zoom ? 2 * own : own;
    }
    cells_.powers_[frame] = float(std::min(energy / double(windows * shape_.channels), 1e30));
  }

 private:
  Index extent(Index windows) const { return (windows - 1) * shape_.stride + shape_.span; }

  Cells& cells_;
  const ZoomShape& shape_;
  const PackedZoom<Real>& tables_;
  const SampleKernels<Real>& kernels_;
  SampleReader<Real> reader_;
  Index length_;
  Real scale_;
  Index room_, spectrum_pitch_, column_pitch_;
  Index begin_ = 0, end_ = 0;  // of `snapshots_`
  Buffer<Real> snapshots_, spectra_, scratch_;
};

Cells::Cells(ZoomBank& bank, Index parts, Index windows)
    : target(bank.target()),
      channels(bank.shape().channels),
      bins(bank.shape().bins(parts)),
      most_windows(windows),
      bank_(bank),
      parts_(parts),
      window_pitch_(bank.packed<float>(parts).width),
      cell_pitch_(windows * window_pitch_) {
  bank.packed<double>(parts);  // now, so that threads only read the bank
}

bool Cells::transform(const Samples& samples, std::vector<Frame> frames, double unit, int workers,
                      Cancellation& cancellation) {
  unit_ = unit, frames_ = std::move(frames);
  powers_.resize(frames_.size());
  const Index count = Index(frames_.size()), frame_size = bins * cell_pitch_;
  // Huge pages gain little here, and a virtual machine may have to fetch each one from its host.
  if (count > room_) values_ = Buffer<float>((room_ = count + count / 16) * frame_size, false);

  const Index run = ceil_div(tuning::kTransformedNumbers, frame_size);
  const auto work_through = [&](auto real, TaskQueue& queue) {
    using Real = decltype(real);
    Transformer<Real> transformer(*this, samples, bank_.packed<Real>(parts_));
    for (Index task; queue.pop(task); cancellation.check()) {
      for (Index frame = task * run; frame < std::min(count, task * run + run); ++frame) {
        transformer.run(frame);
      }
    }
  };
  const double ratio = unit_ / std::abs(samples.scale);
  const bool is_single = samples.fits_float() && ratio > 1e-30 && ratio < 1e30;
  run_tasks(
      ceil_div(count, run), workers, 20.0 * double(count * frame_size), cancellation,
      [&](TaskQueue& queue) { is_single ? work_through(0.0f, queue) : work_through(0.0, queue); });
  return std::all_of(powers_.begin(), powers_.end(), [](float power) { return power < kLoudest; });
}

void Cells::append_window_powers(Index frame, std::vector<float>& out) const {
  std::vector<float> sums(cell_pitch_);
  for (Index bin = 0; bin < bins; ++bin) {
    const float* const parts = cell(frame, bin);
    for (Index i = 0; i < cell_pitch_; ++i) sums[i] += parts[i] * parts[i];
  }
  for (auto window = sums.begin(); window < sums.end(); window += window_pitch_)
    out.push_back(std::reduce(window, window + 2 * channels) / float(channels));
}

std::vector<double> Cells::pooled(const std::vector<Index>& frames, int workers,
                                  Cancellation& cancellation) const {
  const SampleKernels<double>& kernels = target.float64;
  const Index q = channels, columns = ceil_div(2 * q, kernels.lanes);
  const Index width = columns * kernels.lanes, count = Index(frames.size());
  const Index run = ceil_div(tuning::kMostZoomGroups, most_windows);
  double windows = 0;
  for (const Index frame : frames) windows += double(frames_[frame].windows);
  std::vector<double> means(bins * 2 * q * q);
  const double work = 4 * windows * double(means.size());
  run_tasks(bins, workers, work, cancellation, [&](TaskQueue& queue) {
    Buffer<double> values(run * cell_pitch_), ones(width);
    Buffer<double> scratch(2 * run * most_windows * width + 2 * kBinRowMultiple);
    Buffer<double> packed(round_up(q, kBinRowMultiple) * width / 2);
    for (Index a = 0; a < q; ++a) ones[2 * a] = 1;
    for (Index bin; queue.pop(bin); cancellation.check()) {
      for (Index first = 0; first < count; first += run) {
        const Index taken = std::min(run, count - first);
        for (Index i = 0; i < taken; ++i) {
          std::copy_n(cell(frames[first + i], bin), cell_pitch_, &values[i * cell_pitch_]);
        }
        kernels.spectra.multiply_bin(
            {values.data(), nullptr, q, columns, taken * most_windows, kernels.lanes, window_pitch_,
             ones.data(), scratch.data(), 0, 0},
            first == 0, packed.data());
      }
      kernels.spectra.unpack_hermitian(packed.data(), width / 2, q, 1 / windows,
                                       &means[bin * 2 * q * q]);
    }
  });
  return means;
}

}  // namespace multicoset
