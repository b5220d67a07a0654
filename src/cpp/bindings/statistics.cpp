#include <algorithm>
#include <optional>
#include <tuple>

#include "bindings/covariances.hpp"
#include "statistics/least_squares.hpp"
#include "statistics/likelihood_errors.hpp"
#include "statistics/noise_floor.hpp"

namespace multicoset::bindings {

namespace {

using StretchParts = std::tuple<py::array, Doubles, Doubles>;

// Sums (count, stretches, q, q), scales and weights. The sums are copied only if they must be.
struct StretchArrays {
  StretchArrays(const StretchParts& parts, Index count, Index channels, bool is_real)
      : sums(is_real ? py::array(Strided<double>(std::get<0>(parts)))
                     : py::array(Strided<std::complex<double>>(std::get<0>(parts)))) {
    const auto& [given, scales, weights] = parts;
    require(sums.ndim() == 4 && sums.shape(0) == count && sums.shape(1) == weights.size() &&
                sums.shape(2) == channels && sums.shape(3) == channels && scales.size() == count &&
                weights.size() > 0,
            "need sums and a scale for each covariance, and a weight for each stretch");
    if (sums.strides(3) != sums.itemsize() || sums.strides(2) != channels * sums.itemsize()) {
      sums = py::array::ensure(sums, py::array::c_style);
    }
    constexpr Index bytes = sizeof(double);
    view = {static_cast<const double*>(sums.data()),
            scales.data(),
            weights.data(),
            weights.size(),
            sums.strides(0) / bytes,
            sums.strides(1) / bytes};
  }

  py::array sums;
  Stretches view{};
};

py::tuple of_likelihood(const Steering& steering, const std::tuple<Integers, Doubles>& table,
                        const Doubles& x, const py::array& given,
                        const std::optional<StretchParts>& parts, int workers) {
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
  std::optional<StretchArrays> stretches;
  if (parts) stretches.emplace(*parts, count, steering.channels(), steering.is_real());
  Doubles variances({count, readout.subbands});
  Contiguous<bool> is_ill_conditioned(count);
  double* const out = variances.mutable_data();
  bool* const flags = is_ill_conditioned.mutable_data();
  without_gil([&](Cancellation& cancellation) {
    likelihood_variances(steering, readout, answers, stretches ? &stretches->view : nullptr,
                         workers, cancellation, out, flags);
  });
  return py::make_tuple(variances, is_ill_conditioned);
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

Complexes by_lag(const Integers& offsets, Index period, bool is_real, const py::array& given,
                 const StretchParts& parts) {
  const Index channels = offsets.size();
  const Covariances covariances(channels, is_real, given);
  require(period > 0, "the period must be positive");
  const StretchArrays stretches(parts, covariances.count, channels, is_real);
  Complexes lags({covariances.count, stretches.view.count, period / 2 + 1});
  const auto* const marks = offsets.data();
  auto* const out = lags.mutable_data();
  without_gil([&](Cancellation&) {
    deviations_by_lag(marks, channels, period, is_real, covariances.data, covariances.count,
                      stretches.view, out);
  });
  return lags;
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
  module.def("deviations_by_lag", by_lag);
  module.def("noise_floors", noise_floors);
}

}  // namespace multicoset::bindings
