// Dense matrices in the kernels' layout, and their products at any size.
#pragma once

#include "buffer.hpp"
#include "parallel.hpp"

namespace multicoset {

using Entries = LikelihoodKernels::Entries;
using Planes = LikelihoodKernels::Planes;
using Update = LikelihoodKernels::Update;

constexpr Index padded(Index size) { return round_up(size, kAlgebraPadding); }

// Starts as zeros, and is padded both ways. m[i] is row i.
class Matrix {
 public:
  Matrix(Index rows, Index columns)
      : stride_(odd_pitch<double>(columns)), storage_(padded(rows) * stride_) {}

  Index stride() const { return stride_; }
  double* operator[](Index row) { return storage_.data() + row * stride_; }
  const double* operator[](Index row) const { return storage_.data() + row * stride_; }

  // The part whose first entry is at (row, column), and that part's transpose.
  Entries from(Index row, Index column) const { return {(*this)[row] + column, stride_, 1}; }
  Entries transposed_from(Index row, Index column) const {
    return {(*this)[row] + column, 1, stride_};
  }

 private:
  Index stride_;
  Buffer<double> storage_;
};

// If `is_real`, the imaginary plane stays zero, and products skip it.
struct ComplexMatrix {
  ComplexMatrix(Index row_count, Index column_count, bool real)
      : rows(row_count),
        columns(column_count),
        is_real(real),
        re(rows, columns),
        im(rows, columns) {}

  // The kernels' view. They write only to the arguments that they say they do.
  Planes planes(Index column = 0) const {
    return {const_cast<double*>(re[0]) + column, const_cast<double*>(im[0]) + column, re.stride()};
  }

  // Reads `factor` times a contiguous matrix, which has (re, im) pairs unless this one is real.
  void read(const double* entries, double factor = 1);
  void write(double* entries) const;
  void assign(const ComplexMatrix& other);
  void assign_adjoint(const ComplexMatrix& other);
  void add_to_diagonal(double value);
  void scale(double factor);
  double trace() const;

  Index rows, columns;
  bool is_real;
  Matrix re, im;
};

// One thread's access to the kernels. Large operations throw Cancelled when asked to stop.
class Algebra {
 public:
  explicit Algebra(Cancellation& stop);

  // c = a b, c += a b or c -= a b. With `upper`, entries below c's diagonal may be left stale.
  void multiply(Entries a, const double* b, Index b_stride, Update, double* c, Index c_stride,
                Index rows, Index columns, Index depth, bool upper = false);

  // c = a b, or its real part if c is real.
  void multiply(const ComplexMatrix& a, const ComplexMatrix& b, ComplexMatrix& c);

  // out = m v, for a symmetric m. Both vectors are padded.
  void multiply_symmetric(const Matrix& m, Index size, const double* v, double* out) const;

  // out[j] = Re(u_j^H v_j), for each column. `out` is padded.
  void column_products(const ComplexMatrix& u, const ComplexMatrix& v, double* out) const;

  // out[j] += u_j . v_j, for real columns.
  void add_column_products(const double* u, Index u_stride, const Matrix& v, Index rows,
                           Index columns, double* out) const;

  // The upper triangle of LikelihoodKernels::squared_products, where the result is symmetric.
  void squared_products(const ComplexMatrix& u, const ComplexMatrix& v, bool mirrored, Matrix& out);

  const LikelihoodKernels& kernels;
  const AlgebraKernels& vectors;
  Cancellation& cancellation;

 private:
  Buffer<double> packed_;
};

// Copies the upper triangle to the lower.
void mirror_upper(Matrix& m, Index size);

inline double dot(const double* u, const double* v, Index size) {
  double sum = 0;
  for (Index i = 0; i < size; ++i) sum += u[i] * v[i];
  return sum;
}

}  // namespace multicoset
