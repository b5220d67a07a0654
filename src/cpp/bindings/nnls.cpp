#include <algorithm>
#include <optional>

#include "bindings/bindings.hpp"
#include "nnls/dense.hpp"
#include "nnls/gram.hpp"
#include "nnls/occupancy.hpp"

namespace multicoset::bindings {

namespace {

py::tuple dense_nnls(const Strided<double>& a, const Doubles& b, Index max_iterations) {
  require(a.ndim() == 2 && b.ndim() == 1 && a.shape(0) == b.size(), "need A (m, n) and b (m,)");
  constexpr Index size = sizeof(double);
  const DenseMatrix matrix{a.data(), a.shape(0), a.shape(1), a.strides(0) / size,
                           a.strides(1) / size};
  Doubles x(matrix.columns);
  const double* right_side = b.data();
  double* solution = x.mutable_data();
  NnlsResult result{};
  without_gil([&](Cancellation& cancellation) {
    result = solve_dense_nnls(matrix, right_side, max_iterations, cancellation, solution);
  });
  return py::make_tuple(x, result.residual_norm, result.status != NnlsStatus::not_finite,
                        result.status == NnlsStatus::solved);
}

py::tuple gram_nnls(const GramMatrix& gram, const Doubles& right_sides,
                    const std::optional<Doubles>& start, int workers,
                    std::optional<Index> max_iterations) {
  require(right_sides.ndim() >= 1 && right_sides.shape(right_sides.ndim() - 1) == gram.size(),
          "the right sides' last axis must match the matrix");
  require(!start || start->size() == right_sides.size(), "start must match the right sides");
  Doubles x(
      std::vector<py::ssize_t>(right_sides.shape(), right_sides.shape() + right_sides.ndim()));
  const double* h = right_sides.data();
  double* solutions = x.mutable_data();
  const Index size = x.size();
  start ? std::copy_n(start->data(), size, solutions) : std::fill_n(solutions, size, 0.0);
  bool solved = false;
  without_gil([&](Cancellation& cancellation) {
    solved = solve_gram_nnls(gram, h, size / gram.size(), workers, cancellation, solutions,
                             max_iterations);
  });
  return py::make_tuple(x, solved);
}

Index most_occupied(const Doubles& spectra, const Doubles& negligible, Index resolution) {
  const Index subbands = spectra.ndim() ? spectra.shape(spectra.ndim() - 1) : 0;
  require(spectra.size() == negligible.size() * subbands, "need one negligible power per spectrum");
  return occupancy(spectra.data(), negligible.data(), negligible.size(), subbands, resolution);
}

GramMatrix dense_gram(const Doubles& entries, Index max_rank) {
  require(entries.ndim() == 2 && entries.size() > 0 && entries.shape(0) == entries.shape(1),
          "a Gram matrix must be square");
  return GramMatrix::dense(entries.data(), entries.shape(0), max_rank);
}

GramMatrix circulant_gram(const Doubles& column, bool folded, Index max_rank) {
  require(column.ndim() == 1 && column.size() > 0, "a circulant needs its first column");
  return (folded ? GramMatrix::folded : GramMatrix::circulant)(column.data(), column.size(),
                                                               max_rank);
}

}  // namespace

void bind_nnls(py::module_& module) {
  module.def("dense_nnls", dense_nnls);
  module.def("occupancy", most_occupied);
  py::class_<GramMatrix>(module, "GramMatrix")
      .def_static("dense", dense_gram)
      .def_static("circulant", circulant_gram)
      .def("nnls", gram_nnls, py::arg("right_sides"), py::arg("start"), py::arg("workers"),
           py::arg("max_iterations") = py::none());
}

}  // namespace multicoset::bindings
