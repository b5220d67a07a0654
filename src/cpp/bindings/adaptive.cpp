#include "adaptive/adaptive.hpp"

#include <algorithm>

#include "bindings/covariances.hpp"

namespace multicoset::bindings {

namespace {

py::tuple adaptive(const Steering& steering, const py::array& given, const Doubles& snapshots,
                   const Contiguous<std::int64_t>& node, const Doubles& share,
                   const Contiguous<std::uint8_t>& halved, bool is_closed, double scale,
                   int max_steps, int workers) {
  const Covariances covariances(steering, given, 4);
  const Index count = snapshots.size(), bins = halved.size(), size = steering.unknowns();
  require(bins > 0 && node.size() == bins * size && share.size() == node.size() &&
              covariances.count == count && covariances.array.shape(1) == bins,
          "the covariances and the grid must match the model");
  const auto [least, most] = std::minmax_element(node.data(), node.data() + node.size());
  require(*least == 0 && *most < node.size() && scale > 0, "the nodes must count from 0");
  const Grid grid{bins, *most + 1, is_closed, scale, node.data(), share.data(), halved.data()};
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
