// Compiled once per instruction set, with MULTICOSET_TARGET naming it.
#include "kernels/algebra.hpp"
#include "kernels/convert.hpp"
#include "kernels/correlate.hpp"
#include "kernels/filter.hpp"
#include "kernels/likelihood.hpp"

#define MULTICOSET_QUOTE(name) #name
#define MULTICOSET_NAME(name) MULTICOSET_QUOTE(name)

namespace multicoset {

namespace {
template <class Real>
constexpr SampleKernels<Real> kSampleKernels{kLanes<Real>, kPeriodsPerTile,     convert<Real>,
                                             filter<Real>, multiply_rows<Real>, add_lanes<Real>};
}

const Kernels MULTICOSET_TARGET::kKernels{MULTICOSET_NAME(MULTICOSET_TARGET),
                                          kSampleKernels<float>,
                                          kSampleKernels<double>,
                                          {dots, subtract, rotate, solve_transposed, solve},
                                          kLikelihoodKernels};

}  // namespace multicoset
