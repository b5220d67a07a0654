// Chooses an instruction set at run time.
#pragma once

#include <string>
#include <type_traits>
#include <vector>

#include "kernels/kernels.hpp"

namespace multicoset {

// The targets this CPU can run, the fastest last.
const std::vector<const Kernels*>& supported_targets();

// The fastest target, unless another was selected.
const Kernels& active_target();

// Throws std::invalid_argument if this CPU has no such target.
void select_target(const std::string& name);

template <class Real>
const SampleKernels<Real>& sample_kernels(const Kernels& target) {
  if constexpr (std::is_same_v<Real, float>) {
    return target.float32;
  } else {
    return target.float64;
  }
}

}  // namespace multicoset
