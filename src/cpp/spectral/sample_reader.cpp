#include "spectral/sample_reader.hpp"

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <numeric>

#include "tuning.hpp"

namespace multicoset {

namespace {

// Tiles hold whole vectors of any target, and whole passes of the conversion's unrolled loops.
constexpr Index kTileMultiple = 32;

bool lies_side_by_side(const Samples& samples) {
  const auto [low, high] =
      std::minmax_element(samples.row_starts.begin(), samples.row_starts.end());
  return samples.channels() > 1 && *high - *low < std::abs(samples.stride);
}

template <int Width, class Real>
void copy_column(const Real* from, Index count, Index pitch, Real* to) {
#pragma GCC unroll 8
  for (Index i = 0; i < count; ++i)
    std::memcpy(to + i * pitch, from + i * pitch, Width * sizeof(Real));
}

}  // namespace

template <class Real>
SampleReader<Real>::SampleReader(const Samples& samples, const SampleKernels<Real>& kernels)
    : samples_(samples),
      kernels_(kernels),
      interleaved_(lies_side_by_side(samples)),
      packed_(samples.is_packed_in(samples.rows())),
      run_parts_(samples.is_packed_in(samples.parts) ? samples.parts : 1),
      snapshot_pitch_(packed_ ? samples.rows() : round_up(samples.rows(), kernels.lanes)),
      longest_shift_(samples.shifts.empty()
                         ? 0
                         : *std::max_element(samples.shifts.begin(), samples.shifts.end())) {
  const Index snapshot_bytes =
      std::max<Index>(snapshot_pitch_ * sizeof(Real), interleaved_ ? std::abs(samples.stride) : 0);
  tile_length_ = round_up(ceil_div(tuning::kTileBytes, snapshot_bytes), kTileMultiple);
  if (packed_ && longest_shift_) {
    unshifted_ = Buffer<Real>((tile_length_ + longest_shift_) * snapshot_pitch_);
  }
  if (!samples.direct.empty()) {
    mixing_length_ = std::lcm(snapshot_pitch_, kernels.lanes);
    mixing_ = Buffer<Real>(2 * mixing_length_);
    for (Index i = 0; i < mixing_length_; ++i) {
      const Index channel = i % snapshot_pitch_ / 2;
      if (channel >= samples.channels()) continue;
      const auto direct = samples.direct[channel], mirrored = samples.mirrored[channel];
      const double sign = i % 2 ? -1 : 1;
      mixing_[i] = Real(direct.real() + sign * mirrored.real());
      mixing_[mixing_length_ + i] = Real(mirrored.imag() - sign * direct.imag());
    }
  }
  if (samples.dc_offsets.empty()) return;
  dc_offsets_ = Buffer<Real>(tile_length_ * snapshot_pitch_);
  for (Index n = 0; n < tile_length_; ++n) {
    std::copy_n(samples.dc_offsets.begin(), samples.rows(), &dc_offsets_[n * snapshot_pitch_]);
  }
}

template <class Real>
bool SampleReader<Real>::holds_plain_rows() const {
  constexpr Index size = sizeof(Real);
  const auto aligned = [](const std::vector<Index>& starts) {
    return std::all_of(starts.begin(), starts.end(), [](Index start) { return start % size == 0; });
  };
  return samples_.encoding.scalar == (size == 4 ? Scalar::f32 : Scalar::f64) &&
         !samples_.encoding.byte_swapped && samples_.stride == size &&
         reinterpret_cast<std::uintptr_t>(samples_.data) % size == 0 &&
         aligned(samples_.record_starts) && aligned(samples_.row_starts) && samples_.zero == 0 &&
         samples_.dc_offsets.empty();
}

template <class Real>
void SampleReader<Real>::convert(const char* source, Index stride, Index count, Real* out) const {
  kernels_.convert(samples_.encoding, source, stride, count, Real(samples_.zero), out);
}

// Made on first use, since most layouts need none. It has room for either way round.
template <class Real>
Real* SampleReader<Real>::tile() {
  if (!tile_.data()) {
    const Index rows = round_up(samples_.rows(), kernels_.lanes);
    tile_ = Buffer<Real>(rows * odd_pitch<Real>(tile_length_) + kernels_.lanes);
  }
  return tile_.data();
}

template <class Real>
void SampleReader<Real>::read_row(Index record, Index row, Index first, Index count,
                                  Real* out) const {
  convert(samples_.address(record, row, first), samples_.stride, count, out);
  if (dc_offsets_.data()) kernels_.subtract(&dc_offsets_[row], 0, count, out);
}

template <class Real>
void SampleReader<Real>::read_rows(Index record, Index first, Index count, Real* out, Index pitch) {
  for (Index done = 0; done < count; done += tile_length_) {
    const Index length = std::min(tile_length_, count - done);
    if (packed_) {
      read_tile_of_snapshots(record, first + done, length, tile());
      kernels_.transpose(1, tile(), snapshot_pitch_, length, samples_.rows(), out + done, pitch);
      continue;
    }
    for (Index row = 0; row < samples_.rows(); ++row) {
      read_row(record, row, first + done, length, out + row * pitch + done);
    }
  }
}

template <class Real>
void SampleReader<Real>::read_snapshots(Index record, Index first, Index count, Real* out) {
  for (Index done = 0; done < count; done += tile_length_) {
    const Index length = std::min(tile_length_, count - done);
    Real* const snapshots = out + done * snapshot_pitch_;
    read_tile_of_snapshots(record, first + done, length, snapshots);
    if (mixing_length_) {
      kernels_.mix(mixing_.data(), mixing_length_, length * snapshot_pitch_, snapshots);
    }
  }
}

template <class Real>
void SampleReader<Real>::prefetch(Index first, Index count) const {
  const Index step = std::max<Index>(1, tuning::kCacheLine / std::max<Index>(samples_.stride, 1));
  const Index stop = std::min(first + count, samples_.length);
  const Index rows_in_line =
      interleaved_ ? tuning::kCacheLine / samples_.scalar_size : samples_.parts;
  for (Index row = 0; row < samples_.rows(); row += rows_in_line) {
    for (Index n = first; n < stop; n += step)
      __builtin_prefetch(samples_.address(0, row, n), 0, 2);
  }
}

template <class Real>
void SampleReader<Real>::read_packed(Index record, Index first, Index count, Real* out) {
  const char* const source = samples_.address(record, 0, first - samples_.shift(0));
  const Index pitch = snapshot_pitch_, parts = samples_.parts;
  if (!longest_shift_) return convert(source, samples_.scalar_size, count * pitch, out);
  convert(source, samples_.scalar_size, (count + longest_shift_) * pitch, unshifted_.data());
  for (Index row = 0; row < pitch; row += parts) {
    const Real* const from = &unshifted_[samples_.shift(row) * pitch + row];
    (parts == 2 ? copy_column<2, Real> : copy_column<1, Real>)(from, count, pitch, out + row);
  }
}

template <class Real>
void SampleReader<Real>::read_tile_of_snapshots(Index record, Index first, Index count, Real* out) {
  const Index numbers = count * snapshot_pitch_;
  if (packed_) {
    read_packed(record, first, count, out);
  } else {
    const Index lines = samples_.rows() / run_parts_;
    const Index pitch = odd_pitch<Real>(tile_length_ * run_parts_);
    for (Index line = 0; line < lines; ++line) {
      convert(samples_.address(record, line * run_parts_, first), samples_.stride / run_parts_,
              count * run_parts_, tile() + line * pitch);
    }
    kernels_.transpose(run_parts_, tile(), pitch, lines, count, out, snapshot_pitch_);
  }
  if (dc_offsets_.data()) kernels_.subtract(dc_offsets_.data(), 1, numbers, out);
}

template class SampleReader<float>;
template class SampleReader<double>;

}  // namespace multicoset
