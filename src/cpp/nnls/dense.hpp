// NNLS for any matrix, on an orthogonal factorisation.
#pragma once

#include "parallel.hpp"

namespace multicoset {

struct DenseMatrix {
  const double* data;
  Index rows, columns;
  Index row_stride, column_stride;  // in elements
};

enum class NnlsStatus { solved, iteration_limit, not_finite };

struct NnlsResult {
  NnlsStatus status;
  double residual_norm;
};

// Minimises |A x - b| over x >= 0.
NnlsResult solve_dense_nnls(const DenseMatrix& a, const double* b, Index max_iterations,
                            Cancellation& cancellation, double* x);

}  // namespace multicoset
