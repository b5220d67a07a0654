#include "adaptive/adaptive.hpp"

#include "bindings/covariances.hpp"
#include "bindings/grid.hpp"

namespace multicoset::bindings {

namespace {

py::tuple adaptive(const Steering& steering, const py::array& given, const Doubles& snapshots,
                   const py::tuple& fields, int max_steps, int workers) {
  const Covariances covariances(steering, given, 4);
  const GridArrays arrays(fields, steering);
  const Grid& grid = arrays.grid;
  const Index count = snapshots.size(), bins = grid.bins, size = steering.unknowns();
  require(covariances.count == count && covariances.array.shape(1) == bins,
          "the covariances must match the grid");
  Doubles found({count, Index(kFindings), bins, size});
  const double* const counts = snapshots.data();
  double* const out = found.mutable_data();
  bool converged = false;
  without_gil([&](Cancellation& cancellation) {
    converged = solve_adaptive(steering, grid, covariances.data, counts, count, max_steps, workers,
                               cancellation, out);
  });
  return py::make_tuple(found, converged);
}

}  // namespace

void bind_adaptive(py::module_& module) { module.def("solve_adaptive", adaptive); }

}  // namespace multicoset::bindings
