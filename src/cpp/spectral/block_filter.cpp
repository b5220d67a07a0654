#include "spectral/block_filter.hpp"

#include <algorithm>
#include <cstdint>
#include <numeric>

#include "kernels/dispatch.hpp"
#include "tuning.hpp"

namespace multicoset {

template <class Real>
BlockFilter<Real>::BlockFilter(const Samples& samples, const FilterBank& bank)
    : samples_(samples),
      shape_(bank.shape()),
      bank_(bank.packed<Real>()),
      kernels_(sample_kernels<Real>(bank.target())),
      reader_(samples, kernels_),
      interleaved_(reader_.is_interleaved()),
      in_place_(reader_.holds_plain_rows()) {
  const Index period_outputs = bank_.groups_per_period * shape_.phases;
  const Index most = ceil_div(tuning::kBlockVectors, bank_.vectors_per_period);
  const Index whole = std::lcm(kernels_.periods_per_tile, kFilterPeriodMultiple);
  const Index periods = most < whole ? round_up(most, kFilterPeriodMultiple) : most / whole * whole;
  groups_per_block_ = periods * bank_.groups_per_period;
  input_stride_ = odd_pitch<Real>(groups_per_block_ * shape_.stride + bank_.reach_end -
                                  bank_.reach_begin + kernels_.lanes);
  output_stride_ = odd_pitch<Real>(periods * period_outputs);
  input_ = Buffer<Real>(input_stride_ * (interleaved_ ? samples.rows() : 1));
  output_ = Buffer<Real>(output_stride_ * samples.rows());
  plan_prefetch();
}

// Reads samples `begin` to `end` of one row or of all, with zeros where they lie outside the
// record.
template <class Real>
void BlockFilter<Real>::stage(Index record, Index row, Index rows, Index begin, Index end) {
  const Index first = std::clamp<Index>(0, begin, end);
  const Index last = std::clamp(samples_.length, first, end);
  if (rows == 1) {
    reader_.read_row(record, row, first, last - first, &input_[first - begin]);
  } else {
    reader_.read_rows(record, first, last - first, &input_[first - begin], input_stride_);
  }
  for (Real* out = input_.data(); rows > 0; --rows, out += input_stride_) {
    std::fill(out, out + (first - begin), Real(0));
    std::fill(out + (last - begin), out + (end - begin), Real(0));
  }
}

// Each row fetches its share of the next block while it filters this one. Hardware prefetchers
// follow too few rows, and stop at page boundaries.
template <class Real>
void BlockFilter<Real>::plan_prefetch() {
  const Index sharers = interleaved_ ? samples_.rows() : samples_.parts;
  const bool worthwhile = samples_.stride > 0 && samples_.stride <= sharers * tuning::kCacheLine;
  const Index bytes =
      worthwhile ? groups_per_block_ * shape_.stride * samples_.stride / sharers : 0;
  const Index periods = groups_per_block_ / bank_.groups_per_period;
  const Index tiles = ceil_div(periods, kernels_.periods_per_tile) * bank_.vectors_per_period;
  const Index combs = bank_.groups_per_period * shape_.stride;
  const Index lines = std::max(combs, ceil_div(bytes, tiles * tuning::kCacheLine));
  for (Index row = 0; row < samples_.rows(); ++row) {
    const Index start = samples_.row_starts[row] + row % sharers * bytes;
    prefetches_.push_back({std::uintptr_t(start), ceil_div(bytes, tiles * lines), lines - combs});
  }
}

template <class Real>
Index BlockFilter<Real>::filter(Index record, Index first_group, Index groups) {
  const Index periods = round_up(ceil_div(groups, bank_.groups_per_period), kFilterPeriodMultiple);
  const Index period_inputs = bank_.groups_per_period * shape_.stride;
  const Index origin = first_group * shape_.stride;
  const Index begin = origin + bank_.reach_begin;
  const Index end = origin + (periods - 1) * period_inputs + bank_.reach_end;
  const bool in_place = in_place_ && begin >= 0 && end <= samples_.length;
  const Index outputs = groups * shape_.phases, padded = round_up(outputs, kernels_.lanes);
  const std::uintptr_t next_block = reinterpret_cast<std::uintptr_t>(samples_.data) +
                                    samples_.record_starts[record] + end * samples_.stride;

  if (interleaved_) stage(record, 0, samples_.rows(), begin, end);
  for (Index row = 0; row < samples_.rows(); ++row) {
    const Real* input;
    if (interleaved_) {
      input = &input_[row * input_stride_ - bank_.reach_begin];
    } else if (in_place) {
      input = reinterpret_cast<const Real*>(samples_.address(record, row, origin));
    } else {
      stage(record, row, 1, begin, end);
      input = &input_[-bank_.reach_begin];
    }
    Prefetch prefetch = prefetches_[row];
    prefetch.next += next_block;
    Real* output = &output_[row * output_stride_];
    const Index channel = samples_.parts == 2 ? row / 2 : row;
    const auto* filters = &bank_.filters[channel * bank_.vectors_per_period];
    for (Index v = 0; v < bank_.vectors_per_period; ++v) {
      kernels_.filter(filters[v], input, periods, output + v * kernels_.lanes, prefetch);
    }
    std::fill(output + outputs, output + padded, Real(0));
  }
  return padded;
}

double filter_work(const Samples& samples, const FilterBank& bank) {
  return double(samples.rows()) * bank.shape().phases * bank.shape().span;
}

template class BlockFilter<float>;
template class BlockFilter<double>;

}  // namespace multicoset
