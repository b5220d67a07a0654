// Memory that a kernel asks the cache for as it computes. Plain data only, as in kernels.hpp.
#pragma once

#include <cstddef>
#include <cstdint>

namespace multicoset {

// The addresses lie `step` bytes apart, and need not be valid. The kernel says when it takes a
// `burst` of them.
struct Prefetch {
  std::uintptr_t next;
  std::ptrdiff_t step;
  std::ptrdiff_t burst;
};

}  // namespace multicoset
