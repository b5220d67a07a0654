// The blocked Cholesky factor U of a real positive definite matrix U'U, such as a Fisher matrix.
// Covariances are small and complex, and take LikelihoodKernels::whiten: see bench/cholesky.cpp.
#pragma once

#include "likelihood/matrix.hpp"

namespace multicoset {

class Cholesky {
 public:
  explicit Cholesky(Index capacity);

  // Where the caller puts the upper triangle of the matrix, which `factor` overwrites.
  Matrix& matrix() { return u_; }

  // Returns false if a pivot is not above `least_pivot` times its diagonal entry.
  bool factor(Algebra&, Index size, double least_pivot = 0);

  // The same, for a copy of `m`.
  bool factor(Algebra&, const Matrix& m, Index size, double least_pivot = 0);

  // Replaces a padded vector b by (U'U)^-1 b.
  void solve(const Algebra&, double* b);

  // Replace the first `columns` of b by U'^-1 b, and by U^-1 b. For the first, the rows of b before
  // `first_row` are known to be zero.
  void solve_lower(Algebra&, Matrix& b, Index columns, Index first_row = 0) const;
  void solve_upper(Algebra&, Matrix& b, Index columns) const;

 private:
  bool factor_rows(Algebra&, Index begin, Index end);
  bool factor_corner(Index first);
  void solve_lower_rows(Algebra&, Matrix& b, Index columns, Index begin, Index end) const;
  void solve_upper_rows(Algebra&, Matrix& b, Index columns, Index begin, Index end) const;

  Index size_ = 0;
  Matrix u_;
  Buffer<double> inverse_diagonal_, least_pivots_, scratch_;
};

}  // namespace multicoset
