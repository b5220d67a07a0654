// Covariances as the likelihood and the error bars take them.
#pragma once

#include <complex>

#include "bindings/bindings.hpp"
#include "likelihood/steering.hpp"

namespace multicoset::bindings {

using Complexes = Contiguous<std::complex<double>>;

// An array (count, ..., q, q), as the doubles that the model expects.
struct Covariances {
  Covariances(const Steering& steering, const py::array& given, Index dimensions = 3)
      : Covariances(steering.channels(), steering.is_real(), given, dimensions) {}

  Covariances(Index channels, bool is_real, const py::array& given, Index dimensions = 3)
      : array(is_real ? py::array(Doubles(given)) : py::array(Complexes(given))),
        data(static_cast<const double*>(array.data())) {
    require(array.ndim() == dimensions && array.shape(dimensions - 1) == channels &&
                array.shape(dimensions - 2) == channels,
            "the covariances must match the model");
    count = array.shape(0);
  }

  py::array array;
  const double* data;
  Index count;
};

}  // namespace multicoset::bindings
