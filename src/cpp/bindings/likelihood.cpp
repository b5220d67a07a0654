#include "likelihood/likelihood.hpp"

#include "bindings/covariances.hpp"
#include "likelihood/scoring.hpp"

namespace multicoset::bindings {

namespace {

Steering make_steering(const Complexes& vectors, bool is_real, const Doubles& multiplicity,
                       Index rank, double doubt) {
  require(vectors.ndim() == 3 && vectors.size() > 0 && vectors.shape(0) <= 2 &&
              multiplicity.size() == vectors.shape(2) && 0 < rank && rank <= vectors.shape(2),
          "need vectors (1 or 2, q, n), n multiplicities, and a rank from 1 to n");
  return Steering(vectors.data(), vectors.shape(0), vectors.shape(1), vectors.shape(2), is_real,
                  multiplicity.data(), rank, doubt);
}

py::tuple maximise(const Steering& steering, const py::array& given, double snapshots,
                   int max_steps, int workers) {
  const Covariances covariances(steering, given);
  Doubles x({covariances.count, steering.unknowns()});
  double* const out = x.mutable_data();
  bool converged = false;
  without_gil([&](Cancellation& cancellation) {
    converged = maximise_likelihood(steering, covariances.data, covariances.count, snapshots,
                                    max_steps, workers, cancellation, out);
  });
  return py::make_tuple(x, converged);
}

py::tuple evaluate(const Steering& steering, const py::array& given, const Doubles& x) {
  const Covariances covariance(steering, given, 2);
  const Index size = steering.unknowns();
  require(x.size() == size, "need one value for each unknown");
  const double* const unknowns = x.data();
  Matrix fisher(steering.columns(), steering.columns()), gradient(1, steering.columns());
  double cost = 0, misfit = 0, floor = 0;
  bool is_definite = false;
  without_gil([&](Cancellation& cancellation) {
    Algebra algebra(cancellation);
    Likelihood likelihood(steering, algebra);
    is_definite = likelihood.observe(covariance.data) > 0 && likelihood.move_to(unknowns);
    if (!is_definite) return;
    cost = likelihood.cost(), misfit = likelihood.misfit(), floor = likelihood.floor();
    likelihood.gradient(gradient[0]);
    likelihood.fisher(fisher);
  });
  require(is_definite, "both covariances must be positive semidefinite, and the first not zero");
  constexpr Index bytes = sizeof(double);
  const py::array_t<double> matrix({size, size}, {fisher.stride() * bytes, bytes}, fisher[0]);
  return py::make_tuple(cost, Doubles(size, gradient[0]), matrix, misfit, floor);
}

}  // namespace

void bind_likelihood(py::module_& module) {
  py::class_<Steering>(module, "Steering")
      .def(py::init(&make_steering))
      .def("maximise_likelihood", maximise)
      .def("evaluate_likelihood", evaluate);
}

}  // namespace multicoset::bindings
