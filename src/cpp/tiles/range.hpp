// A run of consecutive indices.
#pragma once

#include "kernels/kernels.hpp"

namespace multicoset {

struct Range {
  Index first, stop;

  Index size() const { return stop - first; }
  bool holds(Index index) const { return first <= index && index < stop; }
};

}  // namespace multicoset
