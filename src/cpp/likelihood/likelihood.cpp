#include "likelihood/likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace multicoset {

namespace {

// The least floor. Whitening by it leaves six of a double's sixteen digits.
constexpr double kFloor = 1e-10;
// Single-precision sums can leave eigenvalues below zero, which shows how large their rounding is.
// The floor is at least this many times as large.
constexpr double kFloorOverRounding = 10;

}  // namespace

Likelihood::Likelihood(const Steering& steering, Algebra& algebra)
    : steering_(steering),
      algebra_(algebra),
      observed_(steering.square()),
      factor_(steering.square()),
      whitener_(steering.square()),
      whitener_adjoint_(steering.square()),
      residual_(steering.square()),
      square_(steering.square()),
      whitened_(steering.wide()),
      wide_(steering.wide()),
      by_column_(padded(steering.columns())),
      by_channel_(padded(steering.channels())),
      tridiagonal_(steering.channels()) {}

double Likelihood::observe(const double* covariance) {
  const Index channels = steering_.channels(),
              step = (channels + 1) * (steering_.is_real() ? 1 : 2);
  double unit = 0;
  for (Index i = 0; i < channels; ++i) unit += covariance[i * step] / double(channels);
  if (!(unit >= std::numeric_limits<double>::min() && std::isfinite(unit))) return 0;
  observed_.read(covariance, 1 / unit);
  floor_ = kFloor;
  factor_.assign(observed_);
  if (!factor(kFloor / kFloorOverRounding)) {
    square_.assign(observed_);
    tridiagonal_.reduce(algebra_, square_);
    floor_ = std::max(kFloor, -kFloorOverRounding * tridiagonal_.lowest_eigenvalue());
  }
  floor_ = std::max(floor_, steering_.mismatch());
  observed_.add_to_diagonal(floor_);
  return unit;
}

void Likelihood::predict(const double* x, ComplexMatrix& out) {
  const ComplexMatrix& a = steering_.matrix();
  steering_.spread(x, by_column_.data());
  const auto scale = algebra_.kernels.scale_columns;
  scale(a.re[0], a.re.stride(), by_column_.data(), a.rows, a.columns, wide_.re[0]);
  scale(a.im[0], a.im.stride(), by_column_.data(), a.rows, a.columns, wide_.im[0]);
  algebra_.multiply(wide_, steering_.adjoint(), out);
}

bool Likelihood::factor(double loading) {
  has_whitened_ = has_residual_ = false;
  factor_.add_to_diagonal(loading);
  if (!algebra_.kernels.whiten(factor_.planes(), whitener_.planes(), factor_.rows)) return false;
  whitener_adjoint_.assign_adjoint(whitener_);
  return true;
}

bool Likelihood::move_to(const double* x) {
  predict(x, factor_);
  return factor(floor_);
}

double Likelihood::cost() {
  algebra_.multiply(observed_, whitener_adjoint_, square_);
  algebra_.column_products(whitener_adjoint_, square_, by_channel_.data());
  double sum = 0;
  for (Index i = 0; i < factor_.rows; ++i) sum += by_channel_[i] - 2 * std::log(whitener_.re[i][i]);
  return sum;
}

const ComplexMatrix& Likelihood::whitened_steering() {
  if (!has_whitened_) algebra_.multiply(whitener_, steering_.matrix(), whitened_);
  has_whitened_ = true;
  return whitened_;
}

const ComplexMatrix& Likelihood::whitened_residual() {
  if (!has_residual_) {
    algebra_.multiply(observed_, whitener_adjoint_, square_);
    algebra_.multiply(whitener_, square_, residual_);
    residual_.add_to_diagonal(-1);
  }
  has_residual_ = true;
  return residual_;
}

void Likelihood::whitened_change(const double* step, ComplexMatrix& out) {
  predict(step, out);
  algebra_.multiply(out, whitener_adjoint_, square_);
  algebra_.multiply(whitener_, square_, out);
}

void Likelihood::gradient(double* out) {
  algebra_.multiply(whitened_residual(), whitened_steering(), wide_);
  algebra_.column_products(whitened_, wide_, out);
  steering_.fold(out);
  for (Index j = 0; j < steering_.unknowns(); ++j) out[j] = -out[j];
}

void Likelihood::fisher(Matrix& out) {
  const ComplexMatrix& vectors = whitened_steering();
  algebra_.squared_products(vectors, vectors, steering_.is_real(), out);
  mirror_upper(out, steering_.columns());
  steering_.fold_symmetric(out);
}

double Likelihood::misfit() {
  const ComplexMatrix& residual = whitened_residual();
  algebra_.column_products(residual, residual, by_channel_.data());
  return std::accumulate(by_channel_.data(), by_channel_.data() + residual.columns, 0.0);
}

void Likelihood::mvdr_spectrum(double loading, double* x) {
  const Index size = steering_.unknowns();
  factor_.assign(observed_);
  if (factor(loading)) {
    const ComplexMatrix& vectors = whitened_steering();
    algebra_.column_products(vectors, vectors, x);
    steering_.fold(x);
  } else {
    std::fill_n(x, size, 1.0);
  }
  for (Index j = 0; j < size; ++j) x[j] = steering_.multiplicity(j) / x[j];
  const double total = std::accumulate(x, x + size, 0.0);
  for (Index j = 0; j < size; ++j) x[j] /= total;
}

}  // namespace multicoset
