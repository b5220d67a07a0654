#include "likelihood/matrix.hpp"

#include <algorithm>
#include <cstring>

#include "kernels/dispatch.hpp"
#include "tuning.hpp"

namespace multicoset {

namespace {

constexpr Index kLine = kAlgebraPadding;

// Lays a block out as strips of kLine rows, each strip by columns.
void pack_strips(Entries a, Index rows, Index depth, double* out) {
  for (Index k = 0; k < depth; ++k) {
    const double* column = a.data + k * a.column_stride;
    for (Index first = 0; first < rows; first += kLine) {
      double* strip = out + first * depth + k * kLine;
      if (a.row_stride == 1 && first + kLine <= rows) {
        std::memcpy(strip, column + first, kLine * sizeof(double));
      } else {
        for (Index i = first; i < std::min(first + kLine, rows); ++i) {
          strip[i - first] = column[i * a.row_stride];
        }
      }
    }
  }
}

void pack_panel(const double* b, Index stride, Index depth, Index columns, double* out) {
  for (Index k = 0; k < depth; ++k) {
    for (Index j = 0; j < columns; j += kLine) {
      std::memcpy(out + k * tuning::kProductColumns + j, b + k * stride + j,
                  kLine * sizeof(double));
    }
  }
}

}  // namespace

void ComplexMatrix::read(const double* entries, double factor) {
  for (Index i = 0; i < rows; ++i, entries += columns * (is_real ? 1 : 2)) {
    double *const x = re[i], *const y = im[i];
    if (is_real) {
      for (Index j = 0; j < columns; ++j) x[j] = factor * entries[j];
    } else {
      for (Index j = 0; j < columns; ++j) {
        x[j] = factor * entries[2 * j], y[j] = factor * entries[2 * j + 1];
      }
    }
  }
}

void ComplexMatrix::write(double* entries) const {
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < columns; ++j) {
      *entries++ = re[i][j];
      if (!is_real) *entries++ = im[i][j];
    }
  }
}

void ComplexMatrix::assign(const ComplexMatrix& other) {
  std::copy_n(other.re[0], rows * re.stride(), re[0]);
  std::copy_n(other.im[0], rows * im.stride(), im[0]);
}

void ComplexMatrix::assign_adjoint(const ComplexMatrix& other) {
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < columns; ++j) re[i][j] = other.re[j][i], im[i][j] = -other.im[j][i];
  }
}

void ComplexMatrix::add_to_diagonal(double value) {
  for (Index i = 0; i < rows; ++i) re[i][i] += value;
}

void ComplexMatrix::scale(double factor) {
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < columns; ++j) re[i][j] *= factor, im[i][j] *= factor;
  }
}

double ComplexMatrix::trace() const {
  double sum = 0;
  for (Index i = 0; i < rows; ++i) sum += re[i][i];
  return sum;
}

Algebra::Algebra(Cancellation& stop)
    : kernels(active_target().likelihood), vectors(active_target().algebra), cancellation(stop) {}

void Algebra::multiply(Entries a, const double* b, Index b_stride, Update update, double* c,
                       Index c_stride, Index rows, Index columns, Index depth, bool upper) {
  using namespace tuning;
  if (double(rows) * columns * depth <= kUnpackedProductWork) {
    if (!upper) return kernels.multiply(a, b, b_stride, update, c, c_stride, rows, columns, depth);
    for (Index i = 0; i < rows; i += kLine, a.data += kLine * a.row_stride) {
      kernels.multiply(a, b + i, b_stride, update, c + i * c_stride + i, c_stride,
                       std::min(kLine, rows - i), columns - i, depth);
    }
    return;
  }
  if (!packed_.data()) packed_ = Buffer<double>((kProductRows + kProductColumns) * kProductDepth);
  double *const strips = packed_.data(), *const panel = strips + kProductRows * kProductDepth;
  for (Index k = 0; k < depth; k += kProductDepth) {
    const Index deep = std::min(kProductDepth, depth - k);
    const Update now = k > 0 && update == Update::assign ? Update::add : update;
    for (Index top = 0; top < rows; top += kProductRows) {
      cancellation.check();
      const Index high = std::min(kProductRows, rows - top);
      pack_strips(
          {a.data + top * a.row_stride + k * a.column_stride, a.row_stride, a.column_stride}, high,
          deep, strips);
      for (Index j = upper ? top : 0; j < columns; j += kProductColumns) {
        const Index wide = std::min(kProductColumns, columns - j);
        pack_panel(b + k * b_stride + j, b_stride, deep, wide, panel);
        for (Index i = 0; i < high && !(upper && top + i >= j + wide); i += kLine) {
          kernels.multiply({strips + i * deep, 1, kLine}, panel, kProductColumns, now,
                           c + (top + i) * c_stride + j, c_stride, std::min(kLine, high - i), wide,
                           deep);
        }
      }
    }
  }
}

void Algebra::multiply(const ComplexMatrix& a, const ComplexMatrix& b, ComplexMatrix& c) {
  const auto term = [&](const Matrix& left, const Matrix& right, Update update, Matrix& out) {
    multiply(left.from(0, 0), right[0], right.stride(), update, out[0], out.stride(), c.rows,
             c.columns, a.columns);
  };
  term(a.re, b.re, Update::assign, c.re);
  if (!a.is_real) term(a.im, b.im, Update::subtract, c.re);
  if (c.is_real) return;
  term(a.re, b.im, Update::assign, c.im);
  if (!a.is_real) term(a.im, b.re, Update::add, c.im);
}

void Algebra::multiply_symmetric(const Matrix& m, Index size, const double* v, double* out) const {
  constexpr Index kRowsAtOnce = 64;
  const double* rows[kRowsAtOnce];
  for (Index first = 0; first < size; first += kRowsAtOnce) {
    const Index count = std::min(kRowsAtOnce, size - first);
    for (Index i = 0; i < count; ++i) rows[i] = m[first + i];
    vectors.dots(rows, count, v, size, out + first);
  }
}

void Algebra::column_products(const ComplexMatrix& u, const ComplexMatrix& v, double* out) const {
  std::fill_n(out, padded(u.columns), 0.0);
  kernels.add_column_products(u.planes(), v.planes(), u.rows, u.columns, out);
}

void Algebra::add_column_products(const double* u, Index u_stride, const Matrix& v, Index rows,
                                  Index columns, double* out) const {
  kernels.add_column_products({const_cast<double*>(u), nullptr, u_stride},
                              {const_cast<double*>(v[0]), nullptr, v.stride()}, rows, columns, out);
}

void Algebra::squared_products(const ComplexMatrix& u, const ComplexMatrix& v, bool mirrored,
                               Matrix& out) {
  constexpr Index kPanel = 2 * kLine;
  const Index size = padded(u.columns);
  for (Index top = 0; top < size; top += tuning::kProductRows) {
    if (top > 0) cancellation.check();
    for (Index j = top; j < size; j += kPanel) {
      const Index wide = std::min(kPanel, size - j);
      kernels.squared_products(u.planes(top), v.planes(j), u.rows, mirrored, out[top] + j,
                               out.stride(), std::min(tuning::kProductRows, j + wide - top), wide);
    }
  }
}

void mirror_upper(Matrix& m, Index size) {
  const Index stride = m.stride();
  for (Index top = 0; top < size; top += kLine) {
    for (Index i = top; i < top + kLine; ++i) {
      for (Index j = top; j < i; ++j) m[i][j] = m[j][i];
    }
    for (Index i = top + kLine; i < padded(size); ++i) {
      const double* const column = m[top] + i;
      double* const row = m[i] + top;
      for (Index j = 0; j < kLine; ++j) row[j] = column[j * stride];
    }
  }
}

}  // namespace multicoset
