#include "adaptive/adaptive.hpp"

#include <algorithm>
#include <complex>

#include "bindings/bindings.hpp"

namespace multicoset::bindings {

namespace {

template <class T>
using ArrayOf = py::array_t<T, py::array::c_style | py::array::forcecast |
                                   py::detail::npy_api::NPY_ARRAY_ALIGNED_>;

py::tuple adaptive(const Steering& steering, const py::array& given, const Doubles& snapshots,
                   const ArrayOf<std::int64_t>& node, const Doubles& share,
                   const ArrayOf<std::uint8_t>& halved, bool is_closed, double scale, int max_steps,
                   int workers) {
  const py::array covariances = steering.is_real()
                                    ? py::array(Doubles(given))
                                    : py::array(ArrayOf<std::complex<double>>(given));
  const Index count = snapshots.size(), bins = halved.size(), size = steering.unknowns();
  require(bins > 0 && node.size() == bins * size && share.size() == node.size() &&
              covariances.size() == count * bins * steering.channels() * steering.channels(),
          "the covariances and the grid must match the model");
  const auto [least, most] = std::minmax_element(node.data(), node.data() + node.size());
  require(*least == 0 && *most < node.size() && scale > 0, "the nodes must count from 0");
  const Grid grid{bins, *most + 1, is_closed, scale, node.data(), share.data(), halved.data()};
  Doubles found({count, Index(kFindings), bins, size});
  const double *const data = static_cast<const double*>(covariances.data()), *const counts =
                                                                                 snapshots.data();
  double* const out = found.mutable_data();
  bool converged = false;
  without_gil([&](Cancellation& cancellation) {
    converged =
        solve_adaptive(steering, grid, data, counts, count, max_steps, workers, cancellation, out);
  });
  return py::make_tuple(found, converged);
}

}  // namespace

void bind_adaptive(py::module_& module) { module.def("solve_adaptive", adaptive); }

}  // namespace multicoset::bindings
