// A frame's signature is the covariance of its raw channels. Frames are compared by the Gaussian
// likelihood of their signatures, which is sensitive to a weak emitter beside a strong one.
#pragma once

#include <vector>

#include "likelihood/matrix.hpp"

namespace multicoset {

// A Hermitian matrix as the real one Re + Im, zero-padded for the algebra kernels. The trace of a
// product of two is then their dot product.
using Signature = std::vector<double>;
using Signatures = std::vector<const double*>;

// Works on signatures of one size.
class SignatureSpace {
 public:
  // A signature with its inverse and the logarithm of its determinant.
  struct Centre {
    Signature mean, inverse;
    double log_determinant;
  };

  explicit SignatureSpace(Index channel_count);

  const Index channels, size;

  // Sets the power beside which others count as silence.
  void set_unit(double power) { unit_ = power > 0 ? power : 1; }

  double power(const double*) const;
  Signature sum(const Signatures&, const std::vector<double>& weights) const;
  Signature mean(const Signatures&) const;
  std::vector<double> traces(const Signatures&, const Signature& times) const;

  Centre centre(Signature) const;
  double log_determinant(const Signature&) const;
  // Whether one has at least `factor` times the other's power in some direction.
  bool differ(const Signature&, const Signature&, double factor) const;
  // Returns outer * inner * outer.
  Signature sandwich(const Signature& outer, const Signature& inner) const;

  Signature pack(const ComplexMatrix&) const;
  ComplexMatrix unpack(const Signature&) const;

 private:
  Signature loaded(Signature) const;

  const AlgebraKernels& kernels_;
  double unit_ = 1;
};

}  // namespace multicoset
