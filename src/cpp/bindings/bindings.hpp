// What the binding files share.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>
#include <exception>
#include <thread>

#include "parallel.hpp"

namespace multicoset::bindings {

namespace py = pybind11;

// Contiguous and aligned, by a copy if need be.
template <class T>
using Contiguous = py::array_t<T, py::array::c_style | py::array::forcecast |
                                      py::detail::npy_api::NPY_ARRAY_ALIGNED_>;
using Doubles = Contiguous<double>;
using Integers = Contiguous<std::int64_t>;
template <class T>
using Strided = py::array_t<T, py::array::forcecast | py::detail::npy_api::NPY_ARRAY_ALIGNED_>;

void bind_adaptive(py::module_& module);
void bind_band_filter(py::module_& module);
void bind_likelihood(py::module_& module);
void bind_nnls(py::module_& module);
void bind_patterns(py::module_& module);
void bind_spectral(py::module_& module);
void bind_states(py::module_& module);
void bind_statistics(py::module_& module);
void bind_tiles(py::module_& module);
void bind_survey(py::module_& module);

inline void require(bool condition, const char* message) {
  if (!condition) throw py::value_error(message);
}

// At exit, Python ends a daemon thread that asks for the GIL by unwinding its stack, which would
// abort the process from inside C++. Such a thread is parked instead.
inline void take_gil(PyThreadState* state) {
  struct Park {
    bool unwinding = true;
    ~Park() {
      while (unwinding) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } park;
  PyEval_RestoreThread(state);
  park.unwinding = false;
}

// Runs compute(cancellation) without the GIL. Signal handlers still run, so Ctrl-C stops it.
template <class Compute>
void without_gil(Compute compute) {
  PyThreadState* state = nullptr;
  Cancellation cancellation([&state] {
    take_gil(state);
    const bool raised = PyErr_CheckSignals() != 0;
    PyEval_SaveThread();
    return raised;
  });
  std::exception_ptr failure;
  state = PyEval_SaveThread();
  try {
    compute(cancellation);
  } catch (...) {
    failure = std::current_exception();
  }
  take_gil(state);
  if (PyErr_Occurred()) throw py::error_already_set();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace multicoset::bindings
