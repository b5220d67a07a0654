// Brings samples into working precision, as rows or as snapshots. Each thread has its own.
#pragma once

#include "buffer.hpp"
#include "spectral/samples.hpp"

namespace multicoset {

template <class Real>
class SampleReader {
 public:
  SampleReader(const Samples& samples, const SampleKernels<Real>& kernels);

  // Whether channels lie side by side in memory, rather than one after another.
  bool is_interleaved() const { return interleaved_; }

  // Whether rows are already plain arrays of Real, which need no reading.
  bool holds_plain_rows() const;

  void read_row(Index record, Index row, Index first, Index count, Real* out) const;

  // Reads every row. Each may be overrun to the end of a vector.
  void read_rows(Index record, Index first, Index count, Real* out, Index pitch);

  // Reads snapshots, which hold one number from each row and lie snapshot_pitch() apart. Only these
  // are mixed with their conjugates: see Samples.
  void read_snapshots(Index record, Index first, Index count, Real* out);
  // Asks the cache for snapshots of the first record, as far as they exist.
  void prefetch(Index first, Index count) const;
  Index snapshot_pitch() const { return snapshot_pitch_; }

 private:
  void convert(const char* source, Index stride, Index count, Real* out) const;
  void read_tile_of_snapshots(Index record, Index first, Index count, Real* out);
  void read_packed(Index record, Index first, Index count, Real* out);
  Real* tile();

  const Samples& samples_;
  const SampleKernels<Real>& kernels_;
  bool interleaved_;
  bool packed_;      // the record is an unbroken run of snapshots
  Index run_parts_;  // the rows that are converted as one: 2 for unbroken complex channels
  Index snapshot_pitch_, tile_length_;
  Buffer<Real> tile_;
  Buffer<Real> dc_offsets_;  // as a tile of snapshots
  Buffer<Real> mixing_;  // for a few snapshots, each number's own factor, and then its partner's
  Index mixing_length_ = 0;
  Index longest_shift_;
  Buffer<Real> unshifted_;  // a tile of snapshots as they are stored
};

}  // namespace multicoset
