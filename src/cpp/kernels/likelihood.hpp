// The likelihood's inner loops, on complex matrices. likelihood_table.hpp says what each does.
#pragma once

#include "kernels/matrix.hpp"

namespace multicoset {
namespace {

using Planes = LikelihoodKernels::Planes;

template <bool Mirrored, int Vectors>
void squared_products_panel(Planes u, Planes v, Index depth, double* out, Index out_stride,
                            Index rows) {
  // The four real products are squared one by one if mirrored, and else are added in pairs first.
  constexpr int parts = Mirrored ? 4 : 2, tile_rows = kRegisters / 4 / parts;
  for (Index first = 0; first < rows; first += tile_rows) {
    Vector<double> sums[tile_rows][Vectors][parts] = {};
    MULTICOSET_KEEP_LOOP
    for (Index k = 0; k < depth; ++k) {
      Vector<double> re[Vectors], im[Vectors];
      MULTICOSET_UNROLL
      for (int j = 0; j < Vectors; ++j) {
        re[j] = load_once(v.re + k * v.stride + j * kDoubles);
        im[j] = load_once(v.im + k * v.stride + j * kDoubles);
      }
      MULTICOSET_UNROLL
      for (int i = 0; i < tile_rows; ++i) {
        const double x = u.re[k * u.stride + first + i], y = u.im[k * u.stride + first + i];
        MULTICOSET_UNROLL
        for (int j = 0; j < Vectors; ++j) {
          sums[i][j][0] += x * re[j];
          sums[i][j][1] += x * im[j];
          sums[i][j][parts - 2] += y * im[j];
          sums[i][j][parts - 1] -= y * re[j];
        }
      }
    }
    MULTICOSET_UNROLL
    for (int i = 0; i < tile_rows; ++i) {
      MULTICOSET_UNROLL
      for (int j = 0; j < Vectors; ++j) {
        Vector<double> total = {};
        MULTICOSET_UNROLL
        for (int part = 0; part < parts; ++part) total += sums[i][j][part] * sums[i][j][part];
        store(out + (first + i) * out_stride + j * kDoubles, total);
      }
    }
  }
}

void squared_products(Planes u, Planes v, Index depth, bool mirrored, double* out, Index out_stride,
                      Index rows, Index columns) {
  const auto wide = mirrored ? squared_products_panel<true, 2> : squared_products_panel<false, 2>;
  const auto narrow = mirrored ? squared_products_panel<true, 1> : squared_products_panel<false, 1>;
  for (Index j = 0; j < columns; j += 2 * kDoubles) {
    (columns - j > kDoubles ? wide : narrow)(u, {v.re + j, v.im + j, v.stride}, depth, out + j,
                                             out_stride, rows);
  }
}

void add_column_products(Planes u, Planes v, Index depth, Index columns, double* out) {
  for (Index j = 0; j < columns; j += kDoubles) {
    Vector<double> re = load(out + j), im = {};
    for (Index k = 0; k < depth; ++k) {
      re += load(u.re + k * u.stride + j) * load(v.re + k * v.stride + j);
      if (u.im) im += load(u.im + k * u.stride + j) * load(v.im + k * v.stride + j);
    }
    store(out + j, re + im);
  }
}

// One vector of row i of m, from column j on, less conj(u[k][i]) times row k for first <= k < i.
MULTICOSET_INLINE void eliminate(Planes u, Planes m, Index i, Index j, Index first) {
  double *const out_re = m.re + i * m.stride + j, *const out_im = m.im + i * m.stride + j;
  Vector<double> re = load(out_re), im = load(out_im), re_more = {}, im_more = {};
  for (Index k = first; k < i; ++k) {
    const double x = u.re[k * u.stride + i], y = u.im[k * u.stride + i];
    const Vector<double> a = load(m.re + k * m.stride + j), b = load(m.im + k * m.stride + j);
    re -= x * a, re_more -= y * b, im -= x * b, im_more += y * a;
  }
  store(out_re, re + re_more), store(out_im, im + im_more);
}

MULTICOSET_INLINE void scale_row(Planes m, Index i, Index begin, Index end, double factor) {
  for (Index at = i * m.stride + begin; at < i * m.stride + end; at += kDoubles) {
    store(m.re + at, load(m.re + at) * factor), store(m.im + at, load(m.im + at) * factor);
  }
}

bool whiten(Planes r, Planes w, Index size) {
  for (Index i = 0; i < size; ++i) {
    const Index own = i / kDoubles * kDoubles;
    for (Index j = 0; j <= own; j += kDoubles) {
      store(w.re + i * w.stride + j, Vector<double>{});
      store(w.im + i * w.stride + j, Vector<double>{});
    }
    w.re[i * w.stride + i] = 1;
    for (Index j = own; j < size; j += kDoubles) eliminate(r, r, i, j, 0);
    const double pivot = r.re[i * r.stride + i];
    if (!(pivot > 0)) return false;
    const double inverse = 1 / __builtin_sqrt(pivot);
    for (Index j = 0; j < i; j += kDoubles) eliminate(r, w, i, j, j);
    scale_row(r, i, own, size, inverse);
    scale_row(w, i, 0, i + 1, inverse);
  }
  return true;
}

// With p = m v and w = p - (v^H p / 2) v, the result is m - v w^H - w v^H.
void reflect(Planes m, Planes v, Index size, Index first, Index first_row) {
  double *const w_re = v.re + v.stride, *const w_im = v.im + v.stride;
  const Index begin = first_row / kDoubles * kDoubles;
  Vector<double> overlap[1] = {};
  for (Index j = begin; j < size; j += kDoubles) {
    Vector<double> re = {}, im = {}, re_more = {}, im_more = {};
    for (Index k = first; k < size; ++k) {
      const Vector<double> a = load(m.re + k * m.stride + j), b = load(m.im + k * m.stride + j);
      re += v.re[k] * a, re_more += v.im[k] * b, im += v.im[k] * a, im_more -= v.re[k] * b;
    }
    re += re_more, im += im_more;
    store(w_re + j, re), store(w_im + j, im);
    overlap[0] += re * load(v.re + j) + im * load(v.im + j);
  }
  const double half = sum_lanes<double>(overlap)[0] / 2;
  for (Index j = begin; j < size; j += kDoubles) {
    store(w_re + j, load(w_re + j) - half * load(v.re + j));
    store(w_im + j, load(w_im + j) - half * load(v.im + j));
  }
  for (Index j = begin; j < size; j += kDoubles) {
    const Vector<double> a = load(v.re + j), b = load(v.im + j);
    const Vector<double> c = load(w_re + j), d = load(w_im + j);
    for (Index i = first_row; i < size; ++i) {
      double *const re = m.re + i * m.stride + j, *const im = m.im + i * m.stride + j;
      const double vr = v.re[i], vi = v.im[i], wr = w_re[i], wi = w_im[i];
      store(re, load(re) - vr * c - vi * d - wr * a - wi * b);
      store(im, load(im) - vi * c + vr * d - wi * a + wr * b);
    }
  }
}

// With M = L D L^T and g_i = -L[i + 1][i], the inverse G has G[i][i] = 1 / D[i] + g_i^2 G[i+1][i+1]
// and, above the diagonal, G[i][j] = g_i G[i + 1][j]. Each lane takes one length.
void trace_along(const double* diagonal, const double* off_diagonal, const double* s,
                 Index s_stride, Index size, const double* lengths, Index count, double* pivots,
                 double* scratch, double* traces) {
  for (Index lane = 0; lane < count; lane += kDoubles) {
    const Vector<double> t = load(lengths + lane);
    Vector<double> carried = {};
    for (Index i = 0; i < size; ++i) {
      const Vector<double> pivot = 1 + (t * diagonal[i] + carried), beside = t * off_diagonal[i];
      const Vector<double> gain = -beside / pivot;
      store(pivots + i * count + lane, pivot), store(scratch + i * count + lane, gain);
      carried = gain * beside;
    }
    Vector<double> inverse = {}, trace = {};
    for (Index j = size - 1; j >= 0; --j) {
      const Vector<double> gain = load(scratch + j * count + lane);
      inverse = 1 / load(pivots + j * count + lane) + gain * gain * inverse;
      Vector<double> above = {};
      for (Index i = 0; i < j; ++i) {
        above = (above + s[j * s_stride + i]) * load(scratch + i * count + lane);
      }
      trace += inverse * (s[j * s_stride + j] + 2 * above);
    }
    store(traces + lane, trace);
  }
}

// By Isserlis' theorem, E[dR_ab conj(dR_ce)] = R_ac conj(R_be) and E[dR_ab dR_ce] = R_ae
// conj(R_bc). For a real signal both are the sum of the two.
void add_pair_moments(const LikelihoodKernels::Pair* pairs, Index count, const double* r,
                      Index channels, Index period, bool is_real, double* terms) {
  constexpr Index entry = 2 * kDoubles;
  const LikelihoodKernels::Pair own = pairs[0];
  const double* const row_a = r + own.a * channels * entry;
  const double* const row_b = r + own.b * channels * entry;
  for (Index k = 0; k < count; ++k) {
    const LikelihoodKernels::Pair other = pairs[k];
    const double weight = own.weight * other.weight * (k == 0 ? 0.5 : 1);
    const Index difference = own.lag - other.lag, sum = own.lag + other.lag - period;
    double* const outs[] = {terms + (difference + (difference < 0) * period) * entry,
                            terms + (sum + (sum < 0) * period) * entry};
    Vector<double> re[2], im[2];
    MULTICOSET_UNROLL
    for (int i = 0; i < 2; ++i) {
      const double* const x = row_a + (i ? other.b : other.a) * entry;
      const double* const y = row_b + (i ? other.a : other.b) * entry;
      re[i] = load(x) * load(y) + load(x + kDoubles) * load(y + kDoubles);
      im[i] = load(x + kDoubles) * load(y) - load(x) * load(y + kDoubles);
    }
    if (is_real) re[0] = re[1] = re[0] + re[1];
    MULTICOSET_UNROLL
    for (int i = 0; i < 2; ++i) {
      store(outs[i], load(outs[i]) + weight * re[i]);
      store(outs[i] + kDoubles, load(outs[i] + kDoubles) + weight * im[i]);
    }
  }
}

constexpr LikelihoodKernels kLikelihoodKernels{kDoubles,
                                               multiply_matrices,
                                               substitute_rows,
                                               squared_products,
                                               add_column_products,
                                               scale_columns,
                                               whiten,
                                               reflect,
                                               trace_along,
                                               add_pair_moments};

}  // namespace
}  // namespace multicoset
