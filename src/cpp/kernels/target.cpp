// Compiled once per instruction set, with MULTICOSET_TARGET naming it.
#include "kernels/algebra.hpp"
#include "kernels/convert.hpp"
#include "kernels/correlate.hpp"
#include "kernels/correlate_bin.hpp"
#include "kernels/fft.hpp"
#include "kernels/filter.hpp"
#include "kernels/levels.hpp"
#include "kernels/likelihood.hpp"
#include "kernels/lines.hpp"
#include "kernels/projections.hpp"
#include "kernels/tiles.hpp"
#include "kernels/transpose.hpp"

#define MULTICOSET_QUOTE(name) #name
#define MULTICOSET_NAME(name) MULTICOSET_QUOTE(name)

namespace multicoset {

namespace {
template <class Real>
constexpr SampleKernels<Real> kSampleKernels{
    kLanes<Real>,
    kPeriodsPerTile,
    convert<Real>,
    subtract_each<Real>,
    mix_pairs<Real>,
    transpose<Real>,
    filter<Real>,
    multiply_rows<Real>,
    add_lanes<Real>,
    {transform<Real>, transform_in_place<Real>, multiply_bin<Real>, unpack_hermitian,
     add_lines<Real>, copy_bin<Real>},
    kCellKernels<Real>};
}

const Kernels MULTICOSET_TARGET::kKernels{MULTICOSET_NAME(MULTICOSET_TARGET),
                                          kSampleKernels<float>,
                                          kSampleKernels<double>,
                                          measure_levels,
                                          {dots, subtract, rotate, solve_transposed, solve},
                                          kLikelihoodKernels,
                                          kTileKernels,
                                          kProjectionKernels};

}  // namespace multicoset
