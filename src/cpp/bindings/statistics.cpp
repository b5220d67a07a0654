#include <algorithm>
#include <optional>
#include <tuple>

#include "bindings/covariances.hpp"
#include "statistics/least_squares.hpp"
#include "statistics/likelihood_errors.hpp"
#include "statistics/noise_floor.hpp"

namespace multicoset::bindings {

namespace {

using Integers = Contiguous<std::int64_t>;

py::tuple of_likelihood(const Steering& steering, const std::tuple<Integers, Doubles>& table,
                        const Doubles& x, const py::array& given,
                        const std::optional<std::tuple<py::array, Doubles, Doubles>>& parts,
                        int workers) {
  const auto& [sources, shares] = table;
  const Covariances covariances(steering, given);
  const Index count = covariances.count, size = steering.unknowns();
  require(x.size() == count * size, "need one answer for each covariance");
  require(sources.ndim() == 2 && sources.size() > 0 && shares.size() == sources.size() &&
              std::all_of(sources.data(), sources.data() + sources.size(),
                          [&](std::int64_t j) { return 0 <= j && j < size; }),
          "the readout needs a share for each of its unknowns");
  const Readout readout{sources.data(), shares.data(), sources.shape(0), sources.shape(1)};
  const Answers answers{x.data(), covariances.data, count};
  std::optional<Covariances> sums;
  Stretches stretches{};
  if (parts) {
    const auto& [given_sums, scales, weights] = *parts;
    sums.emplace(steering, given_sums, 4);
    require(sums->count == count && scales.size() == count && weights.size() > 0 &&
                sums->array.shape(1) == weights.size(),
            "need sums and a scale for each covariance, and a weight for each stretch");
    stretches = {sums->data, scales.data(), weights.data(), weights.size()};
  }
  Doubles variances({count, readout.subbands});
  Contiguous<bool> is_delicate(count);
  double* const out = variances.mutable_data();
  bool* const flags = is_delicate.mutable_data();
  without_gil([&](Cancellation& cancellation) {
    likelihood_variances(steering, readout, answers, sums ? &stretches : nullptr, workers,
                         cancellation, out, flags);
  });
  return py::make_tuple(variances, is_delicate);
}

Doubles of_least_squares(const Steering& steering, const py::array& given, const Doubles& influence,
                         double shift, int workers) {
  const Covariances covariances(steering, given);
  require(influence.ndim() == 2 && influence.shape(0) == steering.unknowns(),
          "need a row of influence for each unknown");
  const Index subbands = influence.shape(1);
  Doubles variances({covariances.count, subbands});
  const double* const weights = influence.data();
  double* const out = variances.mutable_data();
  without_gil([&](Cancellation& cancellation) {
    least_squares_variances(steering, covariances.data, covariances.count, weights, subbands, shift,
                            workers, cancellation, out);
  });
  return variances;
}

Complexes terms_of_least_squares(const Integers& offsets, Index period, bool is_real,
                                 const Complexes& covariances, int workers) {
  const Index channels = offsets.size();
  require(period > 0 && channels > 0 && covariances.ndim() == 3 &&
              covariances.shape(1) == channels && covariances.shape(2) == channels,
          "need a period, q offsets and covariances (count, q, q)");
  const Index count = covariances.shape(0);
  Complexes terms({count, period});
  const auto* const marks = offsets.data();
  const auto* const in = covariances.data();
  auto* const out = terms.mutable_data();
  without_gil([&](Cancellation& cancellation) {
    least_squares_variance_terms(marks, channels, period, is_real, in, count, workers, cancellation,
                                 out);
  });
  return terms;
}

py::tuple noise_floors(const Doubles& power, const Doubles& errors, double snapshots, int copies) {
  require(power.ndim() == 2 && errors.size() == power.size(), "need powers and errors (count, n)");
  const Index count = power.shape(0), size = power.shape(1);
  Doubles levels(count), level_errors(count);
  const double *const values = power.data(), *const spreads = errors.data();
  double *const level = levels.mutable_data(), *const error = level_errors.mutable_data();
  without_gil([&](Cancellation& cancellation) {
    for (Index i = 0; i < count; ++i) {
      const Floor floor =
          noise_floor(values + i * size, spreads + i * size, size, snapshots, copies, cancellation);
      level[i] = floor.level, error[i] = floor.error;
    }
  });
  return py::make_tuple(levels, level_errors);
}

}  // namespace

void bind_statistics(py::module_& module) {
  module.def("likelihood_variances", of_likelihood);
  module.def("least_squares_variances", of_least_squares);
  module.def("least_squares_variance_terms", terms_of_least_squares);
  module.def("noise_floors", noise_floors);
}

}  // namespace multicoset::bindings
