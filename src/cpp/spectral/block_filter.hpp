// Converts and filters one cache-sized block of every row. Each thread has its own.
#pragma once

#include <vector>

#include "buffer.hpp"
#include "spectral/filter_bank.hpp"
#include "spectral/sample_reader.hpp"

namespace multicoset {

template <class Real>
class BlockFilter {
 public:
  BlockFilter(const Samples& samples, const FilterBank& bank);

  Index groups_per_block() const { return groups_per_block_; }

  // Filters up to groups_per_block() groups, and returns the length of an output row once it is
  // padded with zeros to whole vectors.
  Index filter(Index record, Index first_group, Index groups);

  const Real* output() const { return output_.data(); }
  Index output_stride() const { return output_stride_; }

 private:
  void stage(Index record, Index row, Index rows, Index begin, Index end);
  void plan_prefetch();

  const Samples& samples_;
  const BankShape& shape_;
  const PackedBank<Real>& bank_;
  const SampleKernels<Real>& kernels_;
  SampleReader<Real> reader_;
  bool interleaved_, in_place_;
  Index groups_per_block_, input_stride_, output_stride_;
  Buffer<Real> input_, output_;
  std::vector<Prefetch> prefetches_;  // by row, relative to the next block
};

// Multiply-adds to filter one group of every row.
double filter_work(const Samples& samples, const FilterBank& bank);

}  // namespace multicoset
