#include "states/signature.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "buffer.hpp"
#include "kernels/dispatch.hpp"

namespace multicoset {

namespace {

// Diagonal loading: a share of a signature's trace that is above single-precision rounding, and
// a little more for silence.
constexpr double kLoading = 1e-6, kSilence = 1e-20;

// Returns W with W R W^H = I, if R is positive definite.
std::optional<ComplexMatrix> whitener(ComplexMatrix r) {
  ComplexMatrix w(r.rows, r.rows, false);
  if (!active_target().likelihood.whiten(r.planes(), w.planes(), r.rows)) return {};
  return w;
}

double log_determinant_from(const std::optional<ComplexMatrix>& w) {
  if (!w) return INFINITY;
  double sum = 0;
  for (Index a = 0; a < w->rows; ++a) sum -= 2 * std::log(w->re[a][a]);
  return sum;
}

ComplexMatrix product(const ComplexMatrix& a, const ComplexMatrix& b) {
  Cancellation never([] { return false; });
  ComplexMatrix c(a.rows, b.columns, false);
  Algebra(never).multiply(a, b, c);
  return c;
}

}  // namespace

SignatureSpace::SignatureSpace(Index channel_count)
    : channels(channel_count),
      size(round_up(channels * channels, kAlgebraPadding)),
      kernels_(active_target().algebra) {}

double SignatureSpace::power(const double* signature) const {
  double trace = 0;
  for (Index a = 0; a < channels; ++a) trace += signature[a * (channels + 1)];
  return trace / double(channels);
}

Signature SignatureSpace::sum(const Signatures& terms, const std::vector<double>& weights) const {
  Signature total(size);
  kernels_.subtract(terms.data(), weights.data(), Index(terms.size()), size, total.data());
  for (double& entry : total) entry = -entry;
  return total;
}

Signature SignatureSpace::mean(const Signatures& terms) const {
  return sum(terms, std::vector<double>(terms.size(), 1 / double(terms.size())));
}

std::vector<double> SignatureSpace::traces(const Signatures& terms, const Signature& times) const {
  std::vector<double> found(terms.size());
  kernels_.dots(terms.data(), Index(terms.size()), times.data(), size, found.data());
  return found;
}

Signature SignatureSpace::pack(const ComplexMatrix& matrix) const {
  Signature packed(size);
  for (Index a = 0; a < channels; ++a) {
    for (Index b = 0; b < channels; ++b)
      packed[a * channels + b] = matrix.re[a][b] + matrix.im[a][b];
  }
  return packed;
}

ComplexMatrix SignatureSpace::unpack(const Signature& packed) const {
  ComplexMatrix matrix(channels, channels, false);
  for (Index a = 0; a < channels; ++a) {
    for (Index b = 0; b < channels; ++b) {
      const double here = packed[a * channels + b], opposite = packed[b * channels + a];
      matrix.re[a][b] = (here + opposite) / 2, matrix.im[a][b] = (here - opposite) / 2;
    }
  }
  return matrix;
}

Signature SignatureSpace::loaded(Signature signature) const {
  const double loading =
      kLoading * power(signature.data()) * double(channels) + std::max(kSilence * unit_, 1e-300);
  for (Index a = 0; a < channels; ++a) signature[a * (channels + 1)] += loading;
  return signature;
}

double SignatureSpace::log_determinant(const Signature& signature) const {
  return log_determinant_from(whitener(unpack(loaded(signature))));
}

SignatureSpace::Centre SignatureSpace::centre(Signature signature) const {
  const auto w = whitener(unpack(loaded(signature)));
  if (!w) return {std::move(signature), Signature(size), INFINITY};
  ComplexMatrix adjoint(channels, channels, false);
  adjoint.assign_adjoint(*w);
  return {std::move(signature), pack(product(adjoint, *w)), log_determinant_from(w)};
}

bool SignatureSpace::differ(const Signature& first, const Signature& second, double times) const {
  const Signature one = loaded(first), other = loaded(second);
  const auto is_positive = [&](double of_one, double of_other) {
    return whitener(unpack(sum({one.data(), other.data()}, {of_one, of_other}))).has_value();
  };
  return !is_positive(times, -1) || !is_positive(-1, times);
}

Signature SignatureSpace::sandwich(const Signature& outer, const Signature& inner) const {
  const ComplexMatrix ends = unpack(outer);
  return pack(product(product(ends, unpack(inner)), ends));
}

}  // namespace multicoset
