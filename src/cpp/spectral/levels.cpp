#include "spectral/levels.hpp"

#include <algorithm>
#include <limits>

#include "kernels/dispatch.hpp"

namespace multicoset {

Levels levels_of(const Samples& samples, std::int64_t low, std::int64_t high,
                 Cancellation& cancellation) {
  using Limits = std::numeric_limits<std::int64_t>;
  constexpr Index kNumbersPerCheck = 1 << 20;
  const Index together = samples.is_packed_in(samples.rows())  ? samples.rows()
                         : samples.is_packed_in(samples.parts) ? samples.parts
                                                               : 1;
  const Index count = samples.length * together, stride = samples.stride / together;
  Levels levels{Limits::max(), Limits::min(), 0, 0};
  for (Index record = 0; record < samples.records(); ++record) {
    for (Index row = 0; row < samples.rows(); row += together) {
      for (Index done = 0; done < count; done += kNumbersPerCheck) {
        active_target().measure_levels(samples.encoding,
                                       samples.address(record, row, 0) + done * stride, stride,
                                       std::min(kNumbersPerCheck, count - done), low, high, levels);
        cancellation.check();
      }
    }
  }
  return levels;
}

}  // namespace multicoset
