// What a check for clipping needs to know of stored integers.
#pragma once

#include "parallel.hpp"
#include "spectral/samples.hpp"

namespace multicoset {

// Over every part of every sample. They must be integers of at most 32 bits, whose type holds the
// limits.
Levels levels_of(const Samples& samples, std::int64_t low, std::int64_t high,
                 Cancellation& cancellation);

}  // namespace multicoset
