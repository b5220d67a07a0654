// The likelihood's inner loops.
#pragma once

#include "kernels/simd.hpp"

namespace multicoset {
namespace {

constexpr LikelihoodKernels kLikelihoodKernels{};

}  // namespace
}  // namespace multicoset
