#include "states/signature.hpp"

#include <algorithm>
#include <cmath>

#include "buffer.hpp"
#include "kernels/dispatch.hpp"

namespace multicoset {

namespace {

using Complex = std::complex<double>;

// White power added to a signature: a share of its own that is above single-precision rounding, and
// a little more for silence.
constexpr double kLoading = 1e-6, kSilence = 1e-20;

// The sum of a[k] * conj(b[k]), without the checks for infinities that std::complex makes.
Complex inner(const Complex* a, const Complex* b, Index count) {
  double real = 0, imaginary = 0;
  for (Index k = 0; k < count; ++k) {
    real += a[k].real() * b[k].real() + a[k].imag() * b[k].imag();
    imaginary += a[k].imag() * b[k].real() - a[k].real() * b[k].imag();
  }
  return {real, imaginary};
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

Signature SignatureSpace::pack(const Complex* matrix) const {
  Signature packed(size);
  for (Index i = 0; i < channels * channels; ++i) packed[i] = matrix[i].real() + matrix[i].imag();
  return packed;
}

std::vector<Complex> SignatureSpace::unpack(const double* packed) const {
  Matrix matrix(channels * channels);
  for (Index a = 0; a < channels; ++a) {
    for (Index b = 0; b < channels; ++b) {
      const double here = packed[a * channels + b], opposite = packed[b * channels + a];
      matrix[a * channels + b] = {(here + opposite) / 2, (here - opposite) / 2};
    }
  }
  return matrix;
}

SignatureSpace::Matrix SignatureSpace::loaded(const Signature& signature) const {
  Matrix matrix = unpack(signature.data());
  const double loading =
      kLoading * power(signature.data()) * double(channels) + std::max(kSilence * unit_, 1e-300);
  for (Index a = 0; a < channels; ++a) matrix[a * (channels + 1)] += loading;
  return matrix;
}

// Overwrites the lower triangle with its Cholesky factor. Returns whether that exists.
bool SignatureSpace::factor(Matrix& matrix) const {
  bool is_positive = true;
  for (Index i = 0; i < channels; ++i) {
    Complex* const row = &matrix[i * channels];
    for (Index j = 0; j < i; ++j) {
      row[j] = (row[j] - inner(row, &matrix[j * channels], j)) / matrix[j * (channels + 1)].real();
    }
    const double pivot = (row[i] - inner(row, row, i)).real();
    is_positive &= pivot > 0;
    row[i] = std::sqrt(pivot > 0 ? pivot : 1);
  }
  return is_positive;
}

double SignatureSpace::log_determinant(const Matrix& lower) const {
  double sum = 0;
  for (Index a = 0; a < channels; ++a) sum += 2 * std::log(lower[a * (channels + 1)].real());
  return sum;
}

double SignatureSpace::log_determinant(const Signature& signature) const {
  Matrix lower = loaded(signature);
  factor(lower);
  return log_determinant(lower);
}

SignatureSpace::Centre SignatureSpace::centre(Signature signature) const {
  const Index q = channels;
  Matrix lower = loaded(signature), upper(q * q), inverse(q * q);
  factor(lower);
  // Row by row, this is the inverse of the factor's adjoint.
  for (Index i = 0; i < q; ++i) {
    for (Index j = i; j < q; ++j) {
      const Complex known = inner(&upper[i * q + i], &lower[j * q + i], j - i);
      upper[i * q + j] = (double(i == j) - known) / lower[j * (q + 1)].real();
    }
  }
  for (Index a = 0; a < q; ++a) {
    for (Index b = 0; b <= a; ++b) {
      inverse[a * q + b] = inner(&upper[a * q + a], &upper[b * q + a], q - a);
      inverse[b * q + a] = std::conj(inverse[a * q + b]);
    }
  }
  return {std::move(signature), pack(inverse.data()), log_determinant(lower)};
}

bool SignatureSpace::differ(const Signature& first, const Signature& second, double times) const {
  const Matrix one = loaded(first), other = loaded(second);
  const auto covers = [&](Matrix larger, const Matrix& smaller) {
    for (Index i = 0; i < channels * channels; ++i) larger[i] = times * larger[i] - smaller[i];
    return factor(larger);
  };
  return !covers(one, other) || !covers(other, one);
}

Signature SignatureSpace::sandwich(const Signature& outer, const Signature& middle) const {
  const auto times = [q = channels](const Matrix& left, const Matrix& hermitian) {
    Matrix product(q * q);
    for (Index i = 0; i < q * q; ++i)
      product[i] = inner(&left[i / q * q], &hermitian[i % q * q], q);
    return product;
  };
  const Matrix ends = unpack(outer.data());
  return pack(times(times(ends, unpack(middle.data())), ends).data());
}

}  // namespace multicoset
