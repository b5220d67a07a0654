// Whether a region is a tone that moves steadily in frequency.
#pragma once

#include <vector>

#include "transmissions/region.hpp"

namespace multicoset {

struct Sweeps {
  std::vector<Range> runs;  // of the region's frames: one for each tooth of a sawtooth, or none
  int way = 0;              // 1 if they rise, and -1 if they fall
};

Sweeps sweeps_of(const Page&, const Region&);

}  // namespace multicoset
