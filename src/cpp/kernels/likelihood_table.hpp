// The likelihood's part of the table of hot loops. Plain data only, as in kernels.hpp.
#pragma once

#include <cstddef>

namespace multicoset {

// Matrices are stored by rows, which are padded to a multiple of kAlgebraPadding. A complex matrix
// is a plane of real parts and a plane of imaginary parts.
struct LikelihoodKernels {
  using Index = std::ptrdiff_t;

  // A matrix that is read one entry at a time, so that either stride may be 1.
  struct Entries {
    const double* data;
    Index row_stride, column_stride;
  };
  struct Planes {
    double *re, *im;
    Index stride;
  };
  enum class Update { assign, add, subtract };

  // Entry (a, b) of a covariance, its lag, and its weight in a subband's power.
  struct Pair {
    Index a, b, lag;
    double weight;
  };

  Index lanes;

  // c = a b, c += a b or c -= a b, where c is `rows` by `columns`.
  void (*multiply)(Entries a, const double* b, Index b_stride, Update, double* c, Index c_stride,
                   Index rows, Index columns, Index depth);

  // Solves T x = b in place, for a lower triangle T of kAlgebraPadding rows. With negative strides
  // it solves an upper triangle. T's diagonal is not read: `inverse_diagonal` has its reciprocals,
  // `direction` (1 or -1) apart.
  void (*substitute)(Entries t, const double* inverse_diagonal, Index direction, double* b,
                     Index b_stride, Index columns);

  // out[i][j] = |u_i^H v_j|^2, for the `depth`-long columns of u and v. With `mirrored`, it is the
  // mean of that and |u_i^T v_j|^2. `rows` is a multiple of kAlgebraPadding.
  void (*squared_products)(Planes u, Planes v, Index depth, bool mirrored, double* out,
                           Index out_stride, Index rows, Index columns);

  // out[j] += Re(u_j^H v_j). The imaginary planes may be null.
  void (*add_column_products)(Planes u, Planes v, Index depth, Index columns, double* out);

  // out[i][j] = m[i][j] * factors[j]
  void (*scale_columns)(const double* m, Index stride, const double* factors, Index rows,
                        Index columns, double* out);

  // Given a Hermitian R = U^H U in `r`, leaves U's upper triangle there and sets w = U^-H. Returns
  // false if R is not positive definite.
  bool (*whiten)(Planes r, Planes w, Index size);

  // m = H m H for a Hermitian m, where H = I - v v^H and v is zero before entry `first`. Rows
  // before `first_row` are left stale. Row 0 of `v` is the vector, and row 1 is scratch.
  void (*reflect)(Planes m, Planes v, Index size, Index first, Index first_row);

  // For each t in `lengths`, factors M = I + t T for a tridiagonal T. Row i of `pivots` gets the
  // i-th pivots, and `traces` gets tr(M^-1 S), from the lower triangle of a symmetric S. `pivots`
  // and `scratch` have `size` rows of `count` entries.
  void (*trace_along)(const double* diagonal, const double* off_diagonal, const double* s,
                      Index s_stride, Index size, const double* lengths, Index count,
                      double* pivots, double* scratch, double* traces);

  // Adds the Gaussian covariances of pairs[0] with each of `count` pairs, at the difference and at
  // the sum of their lags. Each lane has a covariance of its own: in `r` and `terms`, every complex
  // number is a vector of real parts and then one of imaginary parts.
  void (*add_pair_moments)(const Pair* pairs, Index count, const double* r, Index channels,
                           Index period, bool is_real, double* terms);
};

}  // namespace multicoset
