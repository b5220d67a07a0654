// From a NumPy array to the core's view of samples.
#pragma once

#include <complex>
#include <optional>
#include <tuple>
#include <vector>

#include <pybind11/complex.h>

#include "bindings/bindings.hpp"
#include "spectral/samples.hpp"

namespace multicoset::bindings {

using Rows = std::optional<std::vector<Index>>;
using DcOffsets = std::optional<std::vector<std::complex<double>>>;
// Each channel's first sample, and its factors `direct` and `mirrored` or none: see Samples.
using Wiring = std::optional<std::tuple<std::vector<Index>, std::vector<std::complex<double>>,
                                        std::vector<std::complex<double>>>>;

// Views y, of shape (..., channels, N), or only its given rows. A dtype with two fields of one type
// is complex. Each part's value is (stored - zero) * scale, less its channel's DC offset.
Samples view_samples(const py::array& y, const Rows& rows = {}, const DcOffsets& dc = {},
                     double zero = 0, double scale = 1, const Wiring& wiring = {});

// Views a Python Block, which is (array, rows, origin, zero, scale). The tuple must outlive the
// view.
Samples view_block(const py::tuple& block, const DcOffsets& dc = {}, const Wiring& wiring = {});

}  // namespace multicoset::bindings
