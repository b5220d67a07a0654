// The likelihood's part of the table of hot loops. Plain data only, as in kernels.hpp.
#pragma once

namespace multicoset {

struct LikelihoodKernels {};

}  // namespace multicoset
