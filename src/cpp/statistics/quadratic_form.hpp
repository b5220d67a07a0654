// The variance of a linear function of quadratic forms v^H R v, for Gaussian snapshots.
#pragma once

#include "likelihood/steering.hpp"

namespace multicoset {

// The forms of the columns of V have the covariance |V^H R V|^2, per complex snapshot.
class FormCovariance {
 public:
  // `most` is the largest count that `variances` will be given.
  FormCovariance(const Steering&, Algebra&, Index most);

  void set(const ComplexMatrix& v, const ComplexMatrix& r_times_v);

  // Each of `count` columns of `weights` has a weight for every unknown. `out` is padded.
  void variances(const double* weights, Index stride, Index count, double* out);

 private:
  const Steering& steering_;
  Algebra& algebra_;
  Index strip_;
  Matrix moments_, product_;
};

}  // namespace multicoset
