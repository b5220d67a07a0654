// A Hermitian matrix in the basis that makes it real and tridiagonal. That is most of what its
// eigenvectors would offer, for a fraction of their cost.
#pragma once

#include <complex>
#include <vector>

#include "likelihood/matrix.hpp"

namespace multicoset {

class Tridiagonal {
 public:
  explicit Tridiagonal(Index size);

  // Reduces m, which it overwrites. If `other` is given, the lower triangle of its real plane
  // becomes the real part of that matrix in the new basis.
  void reduce(Algebra&, ComplexMatrix& m, ComplexMatrix* other = nullptr);

  const double* diagonal() const { return diagonal_.data(); }
  const double* off_diagonal() const { return off_diagonal_.data(); }  // ends with a zero

  double lowest_eigenvalue() const;

 private:
  bool is_above(double level) const;

  Index size_;
  ComplexMatrix reflector_;
  std::vector<double> diagonal_, off_diagonal_;
  std::vector<std::complex<double>> phases_;
};

}  // namespace multicoset
