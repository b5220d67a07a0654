// A view of the caller's samples, wherever and however they are stored.
#pragma once

#include <vector>

#include "kernels/kernels.hpp"

namespace multicoset {

// A complex channel is two real rows, its real part and then its imaginary part, so that the
// kernels handle real numbers only. All offsets and strides are in bytes.
struct Samples {
  const char* data;
  Encoding encoding;
  Index scalar_size;
  Index parts;                       // rows per channel: 1 if real, 2 if complex
  Index length;                      // samples per row
  Index stride;                      // from one sample of a row to the next
  std::vector<Index> record_starts;  // one per entry of the leading batch dimensions
  std::vector<Index> row_starts;     // relative to a record
  std::vector<double> dc_offsets;    // to subtract, one per row

  Index records() const { return Index(record_starts.size()); }
  Index rows() const { return Index(row_starts.size()); }
  Index channels() const { return rows() / parts; }
  const char* address(Index record, Index row, Index sample) const {
    return data + record_starts[record] + row_starts[row] + sample * stride;
  }
};

}  // namespace multicoset
