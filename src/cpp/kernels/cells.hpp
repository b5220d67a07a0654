// The likelihood of many small covariances at once, with one in each lane.
#pragma once

#include "kernels/transpose.hpp"

namespace multicoset {
namespace {

// Four complex sums keep both multiply-add units busy, and fit sixteen registers.
constexpr int kCellRows = 4;
constexpr int kTableRows = 8;

template <int N>
struct Count {
  static constexpr int value = N;
};

// Calls visit(Count<rows>, first) for runs of at most Most rows.
template <int Most, class Visit>
MULTICOSET_INLINE void in_runs(Index first, Index stop, Visit visit) {
  for (; first + Most <= stop; first += Most) visit(Count<Most>{}, first);
  if constexpr (Most > 1) in_runs<Most / 2>(first, stop, visit);
}

template <class Real>
MULTICOSET_INLINE Vector<Real> at_least(Vector<Real> v, Vector<Real> least) {
  return v > least ? v : least;
}

template <class Real>
MULTICOSET_INLINE Vector<Real> reciprocal_root(Vector<Real> v) {
  Vector<Real> root;
  for (int i = 0; i < kLanes<Real>; ++i) {
    root[i] = sizeof(Real) == 4 ? __builtin_sqrtf(float(v[i])) : Real(__builtin_sqrt(v[i]));
  }
  return 1 / root;
}

template <int Rows, class Real>
struct ComplexSums {
  static constexpr Index lanes = kLanes<Real>, size = 2 * lanes;
  Vector<Real> real[Rows] = {}, imaginary[Rows] = {};

  // Adds rows[i] * conj(other).
  MULTICOSET_INLINE void add_one(const Real* rows, Index pitch, const Real* other) {
    const Vector<Real> c = load_once(other), s = load_once(other + lanes);
    MULTICOSET_UNROLL
    for (int i = 0; i < Rows; ++i) {
      const Vector<Real> x = load_once(rows + i * pitch), y = load_once(rows + i * pitch + lanes);
      real[i] = in_register(real[i] + x * c) + y * s;
      imaginary[i] = in_register(imaginary[i] + y * c) - x * s;
    }
  }

  // Adds rows[i][k] * conj(other[k]), for k from `first` up to `stop`.
  MULTICOSET_INLINE void add(const Real* rows, Index pitch, const Real* other, Index first,
                             Index stop) {
    const Real* const end = other + stop * size;
    rows += first * size;
    MULTICOSET_KEEP_LOOP
    for (other += first * size; other < end; other += size, rows += size)
      add_one(rows, pitch, other);
  }

  MULTICOSET_INLINE void load_each(const Real* from, Index pitch) {
    MULTICOSET_UNROLL
    for (int i = 0; i < Rows; ++i) {
      real[i] = load(from + i * pitch), imaginary[i] = load(from + i * pitch + lanes);
    }
  }

  MULTICOSET_INLINE void store_each(Real* out, Index pitch) const {
    MULTICOSET_UNROLL
    for (int i = 0; i < Rows; ++i) {
      store(out + i * pitch, real[i]);
      store(out + i * pitch + lanes, imaginary[i]);
    }
  }
};

template <class Real>
MULTICOSET_INLINE Index matrix_pitch(Index columns) {
  return (columns + 1) * 2 * kLanes<Real>;
}

// out[i] = sum over k of table[i * row_step + k * step] * vectors[k]
template <class Real>
void multiply_table(const Real* table, Index row_step, Index step, Index rows, Index length,
                    const Real* vectors, Real* out) {
  constexpr Index lanes = kLanes<Real>;
  in_runs<kTableRows>(0, rows, [&](auto count, Index first) {
    Vector<Real> sums[count.value] = {};
    const Real* entry = table + first * row_step;
    MULTICOSET_KEEP_LOOP
    for (Index k = 0; k < length; ++k, entry += step) {
      const Vector<Real> v = load_once(vectors + k * lanes);
      MULTICOSET_UNROLL
      for (int i = 0; i < count.value; ++i) sums[i] += entry[i * row_step] * v;
    }
    MULTICOSET_UNROLL
    for (int i = 0; i < count.value; ++i) store(out + (first + i) * lanes, sums[i]);
  });
}

// As many floats as a vector of Real has lanes.
template <class Real>
struct Narrow {
  typedef float type __attribute__((vector_size(kLanes<Real> * sizeof(float))));

  static MULTICOSET_INLINE Vector<Real> load(const float* address) {
    type numbers;
    __builtin_memcpy(&numbers, address, sizeof numbers);
    return __builtin_convertvector(numbers, Vector<Real>);
  }
  static MULTICOSET_INLINE void store(float* address, Vector<Real> v) {
    const type numbers = __builtin_convertvector(v, type);
    __builtin_memcpy(address, &numbers, sizeof numbers);
  }
};

template <class Real>
void load_powers(const TileColumn* columns, Index count, const float* sheet, Real* powers) {
  for (Index i = 0; i < count; ++i) {
    const Vector<Real> power = Narrow<Real>::load(sheet + columns[i].node * kLanes<float>);
    store(powers + i * kLanes<Real>, Real(columns[i].share) * power);
  }
}

template <class Real>
void read_out(const CellReadings& given, const CellModel<Real>& model, const Real* scanned) {
  constexpr Index lanes = kLanes<Real>;
  const CellReadings job = given;
  const TileReading* const end = job.readings + job.count;
  const Vector<Real> share = Narrow<Real>::load(job.window_shares), one = Vector<Real>{} + 1;
  Vector<Real> gains = {}, seen = {};
  for (const TileReading* at = job.readings; job.gains && at < end; ++at) {
    const Index from = at->column * lanes;
    const Vector<Real> gain = load(model.powers + from) * load(model.response + from);
    Narrow<Real>::store(job.gains + at->node * kLanes<float>, gain < one ? gain : one);
    gains += gain, seen += gain * load(scanned + from);
  }
  Vector<Real> factor = share;
  if (job.is_damped) {
    const Vector<Real> mean = at_least<Real>(share * seen / gains, Real(1e-6) * one);
    factor *= reciprocal_root<Real>(mean);
  }
  for (const TileReading* at = job.readings; at < end; ++at) {
    Narrow<Real>::store(job.ratios + at->node * kLanes<float>,
                        factor * load(scanned + at->column * lanes));
  }
}

template <class Real>
void gather_cells(const float* const* cells, Index count, Index width, Real* rows, Index pitch) {
  constexpr int lanes = kLanes<Real>;
  for (Index row = 0; row < count; ++row) {
    for (Index done = 0; done < width; done += lanes) {
      Vector<Real> v[lanes];
      MULTICOSET_UNROLL
      for (int i = 0; i < lanes; ++i) {
        v[i] = in_register(Narrow<Real>::load(cells[i] + row * width + done));
      }
      transpose_square<1, lanes / 2, Real>(v);
      MULTICOSET_UNROLL
      for (int i = 0; i < lanes; ++i) store(rows + row * pitch + (done + i) * lanes, v[i]);
    }
  }
}

// `entry` gives the conjugate of R under its diagonal. It goes a column at a time, so that a
// pivot's root overlaps the sums of the rows under it.
template <class Real, class Diagonal, class Entry>
MULTICOSET_INLINE void cholesky_cells(Index q, Real least, Diagonal diagonal, Entry entry,
                                      Real* lower, Real* spread) {
  constexpr Index lanes = kLanes<Real>, size = 2 * lanes;
  const Index pitch = matrix_pitch<Real>(q);
  const Vector<Real> loading = Vector<Real>{} + least;
  Vector<Real> largest = {};
  for (Index j = 0; j < q; ++j) {
    const Real* const pivot_row = lower + j * pitch;
    Vector<Real> real_squares = {}, imaginary_squares = {};
    for (Index k = 0; k < j; ++k) {
      const Vector<Real> x = load(pivot_row + k * size), y = load(pivot_row + k * size + lanes);
      real_squares += x * x, imaginary_squares += y * y;
    }
    const Vector<Real> rest = diagonal(j) + loading - real_squares - imaginary_squares;
    const Vector<Real> reciprocal = reciprocal_root<Real>(at_least<Real>(rest, loading));
    store(lower + j * pitch + j * size, reciprocal);
    largest = at_least<Real>(reciprocal, largest);
    in_runs<kCellRows>(j + 1, q, [&](auto count, Index first) {
      ComplexSums<count.value, Real> sums;
      sums.add(lower + first * pitch, pitch, pivot_row, 0, j);
      MULTICOSET_UNROLL
      for (int i = 0; i < count.value; ++i) {
        Vector<Real> x, y;
        entry(first + i, j, x, y);
        sums.real[i] = (x - sums.real[i]) * reciprocal;
        sums.imaginary[i] = (y - sums.imaginary[i]) * reciprocal;
      }
      sums.store_each(lower + first * pitch + j * size, pitch);
    });
  }
  store(spread, largest * largest);
}

template <class Real>
void factor_cells(const LagTables<Real>& given, const CellModel<Real>& model,
                  const CellScratch<Real>& scratch, Real* spread) {
  constexpr Index lanes = kLanes<Real>;
  const LagTables<Real> tables = given;
  const Index q = tables.channels, bands = tables.reach + 1;
  Real* const middle = model.powers + tables.reach * lanes;
  Vector<Real> total = {};
  for (Index m = 1 - bands; m < bands; ++m) total += load(middle + m * lanes);
  const Vector<Real> share = 1 / total;
  store(model.scale, reciprocal_root<Real>(total));

  // The even part of the spectrum gives the real part of R, and the odd part the imaginary.
  Real *const even = scratch.by_band, *const odd = even + bands * lanes;
  for (Index m = 0; m < bands; ++m) {
    const Vector<Real> above = load(middle + m * lanes) * share;
    const Vector<Real> below = load(middle - m * lanes) * share;
    store(middle + m * lanes, above), store(middle - m * lanes, below);
    store(even + m * lanes, m ? above + below : above), store(odd + m * lanes, above - below);
  }
  Real *const real = scratch.by_lag, *const imaginary = real + tables.lags * lanes;
  const Index terms = tables.terms;
  multiply_table(tables.cosines, terms, 1, tables.lags, terms, even, real);
  multiply_table(tables.sines, terms, 1, tables.lags, terms, terms > bands ? even : odd, imaginary);

  const auto diagonal = [&](Index j) {
    return tables.has_diagonal ? load(real + tables.lag_of[j * q + j] * lanes) : Vector<Real>{} + 1;
  };
  const auto entry = [&](Index i, Index j, Vector<Real>& x, Vector<Real>& y) {
    const Index pair = i * q + j, lag = tables.lag_of[pair] * lanes;
    x = load(real + lag), y = -tables.sign_of[pair] * load(imaginary + lag);
  };
  cholesky_cells(q, tables.loading, diagonal, entry, model.lower, spread);
}

template <class Real>
void correlate_cells(Index q, const Real* rows, Index row_count, Index pitch, Real* out,
                     Prefetch ahead) {
  constexpr Index lanes = kLanes<Real>, size = 2 * lanes;
  const Real* const end = rows + row_count * pitch;
  for (Index a = 0; a < q; ++a, out += matrix_pitch<Real>(q)) {
    for (Index line = 0; line < ahead.burst; ++line) prefetch_line(ahead);
    // A few entries beyond the diagonal cost less than a run of fewer sums does.
    const Index padded = (a / kCellRows + 1) * kCellRows;
    in_runs<kCellRows>(0, padded < q ? padded : q, [&](auto count, Index first) {
      ComplexSums<count.value, Real> sums;
      sums.load_each(out + first * size, size);
      MULTICOSET_KEEP_LOOP
      for (const Real* row = rows; row < end; row += pitch) {
        sums.add_one(row + first * size, size, row + a * size);
      }
      sums.store_each(out + first * size, size);
    });
  }
}

template <class Real>
void factor_sums(Index q, const Real* sums, Real loading, const CellModel<Real>& model,
                 Real* spread) {
  constexpr Index lanes = kLanes<Real>, size = 2 * lanes;
  const Index pitch = matrix_pitch<Real>(q);
  Vector<Real> trace = Vector<Real>{} + Real(1e-30);
  for (Index a = 0; a < q; ++a) trace += load(sums + a * pitch + a * size);
  const Vector<Real> share = Real(q) / trace;
  store(model.scale, reciprocal_root<Real>(trace / Real(q)));
  const auto diagonal = [&](Index j) { return share * load(sums + j * pitch + j * size); };
  const auto entry = [&](Index i, Index j, Vector<Real>& x, Vector<Real>& y) {
    const Real* const at = sums + i * pitch + j * size;
    x = share * load(at), y = share * load(at + lanes);
  };
  cholesky_cells(q, loading, diagonal, entry, model.lower, spread);
}

template <class Real>
void write_root(Index q, const CellModel<Real>& model, float* sheet) {
  constexpr Index lanes = kLanes<Real>, size = 2 * lanes, floats = kLanes<float>;
  const Vector<Real> unit = 1 / load(model.scale), zero = {};
  for (Index k = 0; k < q; ++k) {
    for (Index a = k; a < q; ++a) {
      const Real* const from = model.lower + a * matrix_pitch<Real>(q) + k * size;
      float* const to = sheet + (k * q + a) * 2 * floats;
      Narrow<Real>::store(to, a == k ? unit / load(from) : unit * load(from));
      Narrow<Real>::store(to + floats, a == k ? zero : -unit * load(from + lanes));
    }
  }
}

template <class Real>
void load_rows(const float* sheet, Index count, Index width, Real* rows, Index pitch) {
  for (Index row = 0; row < count; ++row, rows += pitch) {
    for (Index i = 0; i < width; ++i, sheet += kLanes<float>) {
      store(rows + i * kLanes<Real>, Narrow<Real>::load(sheet));
    }
  }
}

// Writes a^H Q a for each m, where Q[a][b] is the sum over k of
// rows[a][k] * conj(rows[b][k]) or, for a triangle, the conjugate of that from k = a on.
template <bool Triangle, class Real>
MULTICOSET_INLINE void steer_products(const LagTables<Real> tables,
                                      const CellScratch<Real>& scratch, const Real* rows,
                                      Index length, Real* out) {
  constexpr Index lanes = kLanes<Real>, size = 2 * lanes;
  const Index q = tables.channels, bands = tables.reach + 1, pitch = matrix_pitch<Real>(length);
  Real *const real = scratch.by_lag, *const imaginary = real + tables.lags * lanes;
  for (Index i = 0; i < 2 * tables.lags; ++i) store(real + i * lanes, Vector<Real>{});
  Vector<Real> trace = {};
  for (Index a = 0; a < q; ++a) {
    const Real* const row = rows + a * pitch;
    const Index start = Triangle ? a : 0;
    Vector<Real> real_squares = {}, imaginary_squares = {};
    for (Index k = start; k < length; ++k) {
      const Vector<Real> x = load(row + k * size), y = load(row + k * size + lanes);
      real_squares += x * x, imaginary_squares += y * y;
    }
    if (tables.has_diagonal) {
      store(real + tables.lag_of[a * q + a] * lanes, (real_squares + imaginary_squares) / 2);
    } else {
      trace += real_squares + imaginary_squares;
    }
    in_runs<kCellRows>(0, a, [&](auto count, Index first) {
      ComplexSums<count.value, Real> sums;
      sums.add(rows + first * pitch, pitch, row, start, length);
      MULTICOSET_UNROLL
      for (int i = 0; i < count.value; ++i) {
        const Index pair = a * q + first + i, lag = tables.lag_of[pair] * lanes;
        store(real + lag, load(real + lag) + sums.real[i]);
        store(imaginary + lag, load(imaginary + lag) + tables.sign_of[pair] * sums.imaginary[i]);
      }
    });
  }
  const Index terms = tables.terms;
  Real *const of_real = scratch.by_band, *const of_imaginary = of_real + terms * lanes;
  multiply_table(tables.cosines, 1, terms, terms, tables.lags, real, of_real);
  multiply_table(tables.sines, 1, terms, terms, tables.lags, imaginary, of_imaginary);
  constexpr Real sign = Triangle ? 2 : -2;
  for (Index m = 0; m < bands; ++m) {
    Vector<Real> mean = trace + 2 * load(of_real + m * lanes);
    Vector<Real> tilt = sign * load(of_imaginary + (terms - bands + m) * lanes);
    if (terms > bands) {
      mean += sign * load(of_imaginary + m * lanes);
      tilt += 2 * load(of_real + (bands + m) * lanes);
    }
    store(out + (tables.reach + m) * lanes, mean + tilt);
    store(out + (tables.reach - m) * lanes, mean - tilt);
  }
}

template <class Real>
void invert_cells(const LagTables<Real>& tables, const CellModel<Real>& model,
                  const CellScratch<Real>& scratch) {
  constexpr Index lanes = kLanes<Real>, size = 2 * lanes;
  const Index q = tables.channels, pitch = matrix_pitch<Real>(q), columns = 2 * tables.reach + 1;
  const Real* const lower = model.lower;
  Real* const inverse = model.inverse;  // whose entries under the diagonal stay zero
  for (Index j = 0; j < q; ++j) {
    const Vector<Real> reciprocal = load(lower + j * pitch + j * size);
    in_runs<kCellRows>(0, j, [&](auto count, Index first) {
      ComplexSums<count.value, Real> sums;
      sums.add(inverse + first * pitch, pitch, lower + j * pitch, first, j);
      MULTICOSET_UNROLL
      for (int i = 0; i < count.value; ++i) {
        sums.real[i] *= -reciprocal, sums.imaginary[i] *= -reciprocal;
      }
      sums.store_each(inverse + first * pitch + j * size, pitch);
    });
    store(inverse + j * pitch + j * size, reciprocal);
  }
  steer_products<true>(tables, scratch, inverse, q, model.response);
  // R's largest eigenvalue is at most q, so only rounding can take a response under 1.
  for (Index m = 0; m < columns; ++m) {
    Real* const response = model.response + m * lanes;
    store(response, at_least<Real>(load(response), Vector<Real>{} + Real(0.5)));
  }
}

template <class Real>
void whiten_cells(Index q, const CellModel<Real>& model, Real* rows, Index row_count, Index pitch,
                  Real* energy, Prefetch ahead) {
  constexpr Index lanes = kLanes<Real>, size = 2 * lanes;
  const Vector<Real> scale = load(model.scale);
  const Real* pivot_row = model.lower;
  Vector<Real> squares = {};
  for (Index j = 0; j < q; ++j, pivot_row += matrix_pitch<Real>(q)) {
    for (Index line = 0; line < ahead.burst; ++line) prefetch_line(ahead);
    in_runs<kCellRows>(0, row_count, [&](auto count, Index first) {
      ComplexSums<count.value, Real> sums;
      sums.add(rows + first * pitch, pitch, pivot_row, 0, j);
      Real* const column = rows + first * pitch + j * size;
      const Vector<Real> reciprocal = load(pivot_row + j * size);
      Vector<Real> added = {};
      MULTICOSET_UNROLL
      for (int i = 0; i < count.value; ++i) {
        const Vector<Real> x = (load(column + i * pitch) * scale - sums.real[i]) * reciprocal;
        const Vector<Real> y =
            (load(column + i * pitch + lanes) * scale - sums.imaginary[i]) * reciprocal;
        store(column + i * pitch, x), store(column + i * pitch + lanes, y);
        added += x * x + y * y;
      }
      squares += added;
    });
  }
  store(energy, squares);
}

template <class Real>
void overlap_cells(Index q, const Real* rows, Index row_count, Index pitch, float* out) {
  Vector<Real> squares = {};
  for (Index row = 1; row < row_count; ++row, rows += pitch) {
    ComplexSums<1, Real> sum;
    sum.add(rows, pitch, rows + pitch, 0, q);
    squares += sum.real[0] * sum.real[0] + sum.imaginary[0] * sum.imaginary[0];
  }
  Narrow<Real>::store(out, squares);
}

template <class Real>
void project_cells(Index q, const Real* v, const Real* rows, Index row_count, Index pitch,
                   Real* out) {
  constexpr Index size = 2 * kLanes<Real>;
  in_runs<kCellRows>(0, row_count, [&](auto count, Index first) {
    ComplexSums<count.value, Real> sums;
    sums.add(rows + first * pitch, pitch, v, 0, q);
    sums.store_each(out + first * size, size);
  });
}

template <class Real>
void mean_squares(const Real* values, Index count, const Real* amplitude, float share, float* out) {
  Vector<Real> sum = {};
  for (Index i = 0; i < 2 * count; ++i) {
    const Vector<Real> value = load(values + i * kLanes<Real>) * load(amplitude);
    sum += value * value;
  }
  Narrow<Real>::store(out, sum * Real(share));
}

template <class Real>
void scan_cells(const LagTables<Real>& tables, const CellModel<Real>& model,
                const CellScratch<Real>& scratch, const Real* rows, Index row_count, Index pitch,
                Real* out) {
  constexpr Index lanes = kLanes<Real>, size = 2 * lanes;
  const Index q = tables.channels;
  const Real* row = model.inverse;
  Real* beams = scratch.beams;
  for (Index a = 0; a < q; ++a) {
    in_runs<kCellRows>(0, row_count, [&](auto count, Index first) {
      ComplexSums<count.value, Real> sums;
      sums.add(rows + first * pitch, pitch, row, a, q);
      sums.store_each(beams + first * size, size);
    });
    row += matrix_pitch<Real>(q), beams += matrix_pitch<Real>(row_count);
  }
  steer_products<false>(tables, scratch, scratch.beams, row_count, out);
  for (Index m = 0; m <= 2 * tables.reach; ++m) {
    const Vector<Real> seen = at_least<Real>(load(out + m * lanes), Vector<Real>{});
    store(out + m * lanes, seen / load(model.response + m * lanes));
  }
}

template <class Real>
constexpr CellKernels<Real> kCellKernels{
    load_powers<Real>,   gather_cells<Real>, factor_cells<Real>,    invert_cells<Real>,
    whiten_cells<Real>,  scan_cells<Real>,   read_out<Real>,        overlap_cells<Real>,
    project_cells<Real>, mean_squares<Real>, correlate_cells<Real>, factor_sums<Real>,
    write_root<Real>,    load_rows<Real>};

}  // namespace
}  // namespace multicoset
