// The Gaussian likelihood of one measured covariance S, and its derivatives.
#pragma once

#include "likelihood/steering.hpp"
#include "likelihood/tridiagonal.hpp"

namespace multicoset {

// One thread's workspace. Call `observe`, then `move_to`, then any of the rest, in any order.
//
// S is scaled to a mean diagonal of 1, and the unknowns x are in that unit. Both S and R(x) get a
// floor of white noise, since noise-free input leaves them singular. The cost and its derivatives
// are for one complex snapshot. Vectors that are written to have room for padded(columns()).
class Likelihood {
 public:
  Likelihood(const Steering&, Algebra&);

  // Takes a contiguous covariance, with (re, im) pairs unless the model is real. Returns the unit
  // of x, or 0 if there is no power, in which case nothing else may be called.
  double observe(const double* covariance);
  double floor() const { return floor_; }

  // Factors R(x). Returns false if it is not positive definite.
  bool move_to(const double* x);

  // log det R + tr(R^-1 S)
  double cost();

  // The cost's gradient with respect to x.
  void gradient(double* out);

  // The cost's expected Hessian |A^H R^-1 A|^2, with both triangles. `out` is columns() square.
  void fisher(Matrix& out);

  // |R^-1/2 (S - R) R^-1/2|^2
  double misfit();

  // The MVDR (Capon) spectrum 1 / (a^H S^-1 a), with this diagonal loading, scaled to a sum of 1.
  // It takes the place of `move_to`'s result.
  void mvdr_spectrum(double loading, double* x);

  // With W R W^H = I, these are W, W^H, W A and W S W^H - I.
  const ComplexMatrix& whitener() const { return whitener_; }
  const ComplexMatrix& whitener_adjoint() const { return whitener_adjoint_; }
  const ComplexMatrix& whitened_steering();
  const ComplexMatrix& whitened_residual();

  // out = W R(step) W^H, without the floor.
  void whitened_change(const double* step, ComplexMatrix& out);

 private:
  void predict(const double* x, ComplexMatrix& out);
  bool factor(double loading);

  const Steering& steering_;
  Algebra& algebra_;
  ComplexMatrix observed_, factor_, whitener_, whitener_adjoint_, residual_, square_;
  ComplexMatrix whitened_, wide_;
  Buffer<double> by_column_, by_channel_;
  Tridiagonal tridiagonal_;
  double floor_ = 0;
  bool has_whitened_ = false, has_residual_ = false;
};

}  // namespace multicoset
