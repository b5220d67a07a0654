// The steering matrix A of the model R = A diag(x) A^H. Threads share one.
#pragma once

#include <complex>
#include <vector>

#include "likelihood/matrix.hpp"

namespace multicoset {

// Unknown j has column j of A. A real model takes the real part of R, which gives each column its
// mirror image. In a complex model, an unknown may be split evenly between two columns; the second
// ones follow all the first.
class Steering {
 public:
  // `vectors` is (per_unknown, channels, unknowns), where per_unknown is 1 or 2. `multiplicity` is
  // the number of subbands that each unknown fills, and `rank` how many unknowns R determines.
  // `mismatch` is the relative power of the columns' errors. The likelihood's diagonal loading is
  // at least that, as in robust beamforming.
  Steering(const std::complex<double>* vectors, Index per_unknown, Index channels, Index unknowns,
           bool is_real, const double* multiplicity, Index rank, double mismatch);

  Index channels() const { return a_.rows; }
  Index columns() const { return a_.columns; }
  Index unknowns() const { return Index(multiplicity_.size()); }
  Index rank() const { return rank_; }
  double mismatch() const { return mismatch_; }
  bool is_real() const { return is_real_; }
  double multiplicity(Index unknown) const { return multiplicity_[unknown]; }
  const ComplexMatrix& matrix() const { return a_; }
  const ComplexMatrix& adjoint() const { return adjoint_; }

  // The doubles in one contiguous covariance.
  Index covariance_size() const { return channels() * channels() * (is_real_ ? 1 : 2); }

  // About how many multiply-adds one Fisher step takes.
  double step_work() const {
    const double q = double(channels()), n = double(columns());
    return 16 * q * q * n + 2 * q * n * n + n * n * n / 6;
  }

  // Zero matrices with the shapes of R and of A.
  ComplexMatrix square() const { return {channels(), channels(), is_real_}; }
  ComplexMatrix wide() const { return {channels(), columns(), false}; }

  // From a value for each unknown to one for each column.
  void spread(const double* by_unknown, double* by_column) const;

  // The other way, in place: each second column's entry is added to its unknown's, and cleared.
  void fold(double* by_column) const;
  void fold_rows(Matrix& by_column, Index width) const;
  void fold_symmetric(Matrix& by_column) const;

 private:
  std::vector<Index> split_;
  ComplexMatrix a_, adjoint_;
  std::vector<double> multiplicity_;
  Index rank_;
  double mismatch_;
  bool is_real_;
};

}  // namespace multicoset
