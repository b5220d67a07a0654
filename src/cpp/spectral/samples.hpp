// A view of the caller's samples, wherever and however they are stored.
#pragma once

#include <complex>
#include <vector>

#include "kernels/kernels.hpp"

namespace multicoset {

// A complex channel is two real rows, its real part and then its imaginary part. All starts and
// strides are in bytes.
//
// A number's value is (stored - zero - dc_offsets[row]) * scale. The kernels leave out the scale,
// which is applied to their sums. A complex channel's value v then becomes
// direct * v + mirrored * conj(v), which undoes a phase and a mixer's image.
struct Samples {
  const char* data;
  Encoding encoding;
  Index scalar_size;
  Index parts;                       // rows per channel: 1 if real, 2 if complex
  Index length;                      // samples per row
  Index stride;                      // from one sample of a row to the next
  std::vector<Index> record_starts;  // one per entry of the leading batch dimensions
  std::vector<Index> row_starts;     // relative to a record
  std::vector<double> dc_offsets;    // one per row, or none
  std::vector<Index> shifts;         // the stored sample that each channel starts with, or none
  std::vector<std::complex<double>> direct, mirrored;  // one per channel, or none
  double zero = 0, scale = 1;

  Index records() const { return Index(record_starts.size()); }
  Index rows() const { return Index(row_starts.size()); }
  Index channels() const { return rows() / parts; }
  bool holds_integers() const { return encoding.scalar < Scalar::f16; }
  // Whether float holds every value exactly.
  bool fits_float() const { return scalar_size <= 2 || encoding.scalar == Scalar::f32; }
  Index shift(Index row) const { return shifts.empty() ? 0 : shifts[row / parts]; }
  const char* address(Index record, Index row, Index sample) const {
    return data + record_starts[record] + row_starts[row] + (sample + shift(row)) * stride;
  }

  // Whether each `count` rows, from the first on, fill an unbroken run of memory by turns.
  bool is_packed_in(Index count) const {
    for (Index row = 0; row < rows(); ++row) {
      if (row % count && row_starts[row] != row_starts[row - 1] + scalar_size) return false;
    }
    return stride == count * scalar_size;
  }
};

}  // namespace multicoset
