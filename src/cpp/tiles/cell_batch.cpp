#include "tiles/cell_batch.hpp"

#include <algorithm>

#include "kernels/dispatch.hpp"

namespace multicoset {

template <class Real>
CellBatch<Real>::CellBatch(const TileLayout& layout, const Cells& cells)
    : lanes(sample_kernels<Real>(layout.target).lanes),
      layout_(layout),
      cells_(cells),
      kernels_(sample_kernels<Real>(layout.target).cells),
      tables_(layout.lag_tables<Real>()),
      window_pitch_(cells.window_pitch()),
      row_pitch_((window_pitch_ + 2) * lanes) {
  const Index q = layout.channels, columns = layout.columns(), square = 2 * q * (q + 1);
  const Index rows = std::max(layout.windows, q);
  model_ = {take(columns), take(1), take(square), take(square), take(columns)};
  scratch_ = {take(2 * q * (rows + 1)), take(2 * tables_.lags), take(2 * tables_.terms)};
  rows_ = take(rows * (window_pitch_ + 2));
  spread_ = take(1), energy_ = take(1), ratios_ = take(columns), output_ = take(2 * layout.windows);
}

template <class Real>
Real* CellBatch<Real>::take(Index vectors) {
  return storage_.emplace_back(vectors * lanes).data();
}

template <class Real>
Real CellBatch<Real>::factor(const TileColumn* columns, const float* sheet) {
  kernels_.load_powers(columns, layout_.columns(), sheet, model_.powers);
  kernels_.factor(tables_, model_, scratch_, spread_);
  return *std::max_element(spread_, spread_ + lanes);
}

template <class Real>
void CellBatch<Real>::whiten(const Index* frames, Index bin) {
  const float* cells[kMostLanes];
  for (Index lane = 0; lane < lanes; ++lane) {
    cells[lane] = cells_.cell(frames[lane], bin);
    window_shares_[lane] = 1 / float(cells_.windows(frames[lane]));
  }
  whiten_cells(cells, {});
}

template <class Real>
void CellBatch<Real>::whiten(Index frame, Index first_bin) {
  const float* cells[kMostLanes];
  cells_.side_by_side(frame, first_bin, lanes, cells);
  std::fill_n(window_shares_, lanes, 1 / float(cells_.windows(frame)));
  whiten_cells(cells, cells_.prefetch(std::min(frame + 1, cells_.frames() - 1), first_bin, lanes));
}

template <class Real>
void CellBatch<Real>::whiten_cells(const float* const* cells, Prefetch ahead) {
  row_count_ = layout_.windows;
  kernels_.gather(cells, row_count_, window_pitch_, rows_, row_pitch_);
  kernels_.whiten(layout_.channels, model_, rows_, row_count_, row_pitch_, energy_, ahead);
}

template <class Real>
void CellBatch<Real>::whiten_root(const float* sheet, float windows) {
  row_count_ = layout_.channels;
  std::fill_n(window_shares_, lanes, 1 / windows);
  kernels_.load_rows(sheet, row_count_, 2 * row_count_, rows_, row_pitch_);
  kernels_.whiten(layout_.channels, model_, rows_, row_count_, row_pitch_, energy_, {});
}

template <class Real>
void CellBatch<Real>::scan(const std::vector<TileReading>& readings, bool is_damped, float* gains,
                           float* ratios) {
  kernels_.scan(tables_, model_, scratch_, rows_, row_count_, row_pitch_, ratios_);
  kernels_.read_out(
      {readings.data(), Index(readings.size()), window_shares_, is_damped, gains, ratios}, model_,
      ratios_);
}

template <class Real>
void CellBatch<Real>::measure_overlaps(float* out) {
  kernels_.overlap(layout_.channels, rows_, row_count_, row_pitch_, out);
}

template <class Real>
void CellBatch<Real>::reserve_beams(Index count) {
  if (Index(amplitudes_.size()) >= count * lanes) return;
  amplitudes_.resize(count * lanes);
  weights_ = Buffer<Real>(count * row_pitch_);
}

// With v = C^-1 a, a beam's output is v^H C^-1 y / v^H v.
template <class Real>
void CellBatch<Real>::compute_weights(Index beam, const std::complex<double>* const* vectors) {
  Real *const row = &weights_[beam * row_pitch_], *const amplitude = &amplitudes_[beam * lanes];
  for (Index lane = 0; lane < lanes; ++lane) {
    for (Index a = 0; a < layout_.channels; ++a) {
      row[2 * a * lanes + lane] = Real(vectors[lane][a].real());
      row[(2 * a + 1) * lanes + lane] = Real(vectors[lane][a].imag());
    }
  }
  // Steering vectors have no unit, so they are not scaled as samples are.
  CellModel<Real> unscaled = model_;
  std::fill_n(unscaled.scale = output_, lanes, Real(1));
  kernels_.whiten(layout_.channels, unscaled, row, 1, row_pitch_, amplitude, {});
  for (Index lane = 0; lane < lanes; ++lane) {
    amplitude[lane] = 1 / (amplitude[lane] * model_.scale[lane]);
  }
}

// Taking the beam's own power from `expected` would give the same, but lose all its digits.
template <class Real>
void CellBatch<Real>::measure_folding(Index beam, const float* sheet, const Index* own_columns,
                                      float* out) {
  kernels_.scan(tables_, model_, scratch_, &weights_[beam * row_pitch_], 1, row_pitch_, ratios_);
  for (Index lane = 0; lane < lanes; ++lane) ratios_[own_columns[lane] * lanes + lane] = 0;
  Real sums[kMostLanes] = {}, gains[kMostLanes];
  for (Index lane = 0; lane < lanes; ++lane)
    gains[lane] = amplitude(beam, lane) * model_.scale[lane];
  for (Index column = 0; column < layout_.columns(); ++column) {
    const float* const powers = sheet + column * layout_.target.float32.lanes;
    const Real* const response = model_.response + column * lanes;
    Real* const leak = ratios_ + column * lanes;
    for (Index lane = 0; lane < lanes; ++lane)
      leak[lane] *= response[lane] * gains[lane] * gains[lane];
    for (Index lane = 0; lane < lanes; ++lane) sums[lane] += powers[lane] * leak[lane];
  }
  std::copy_n(sums, lanes, out);
}

template <class Real>
const Real* CellBatch<Real>::apply_weights(Index beam) {
  kernels_.project(layout_.channels, &weights_[beam * row_pitch_], rows_, layout_.windows,
                   row_pitch_, output_);
  return output_;
}

template class CellBatch<float>;
template class CellBatch<double>;

}  // namespace multicoset
