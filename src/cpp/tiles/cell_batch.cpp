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
  model_ = {take(columns), take(1), take(square), take(square), take(columns)};
  scratch_ = {take(2 * q * (layout.windows + 1)), take(2 * tables_.lags), take(2 * tables_.terms)};
  rows_ = take(layout.windows * (window_pitch_ + 2));
  spread_ = take(1), energy_ = take(1), ratios_ = take(columns), heard_ = take(2 * layout.windows);
}

template <class Real>
Real* CellBatch<Real>::take(Index vectors) {
  return storage_.emplace_back(vectors * lanes).data();
}

template <class Real>
Real CellBatch<Real>::factor(Index bin, const float* sheet) {
  kernels_.load_powers(layout_.columns_of(bin), layout_.columns(), sheet, model_.powers);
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
  kernels_.gather(cells, layout_.windows, window_pitch_, rows_, row_pitch_);
  kernels_.whiten(layout_.channels, model_, rows_, layout_.windows, row_pitch_, energy_);
}

template <class Real>
void CellBatch<Real>::scan(Index bin, bool is_damped, float* gains, float* ratios) {
  kernels_.scan(tables_, model_, scratch_, rows_, layout_.windows, row_pitch_, ratios_);
  const std::vector<TileReading>& readings = layout_.readings_of(bin);
  kernels_.read_out(
      {readings.data(), Index(readings.size()), window_shares_, is_damped, gains, ratios}, model_,
      ratios_);
}

template <class Real>
void CellBatch<Real>::measure_overlaps(float* out) {
  kernels_.overlap(layout_.channels, rows_, layout_.windows, row_pitch_, out);
}

// With v = C^-1 a, a beam's output is v^H C^-1 y / v^H v.
template <class Real>
void CellBatch<Real>::aim(const std::complex<double>* vectors, Index count) {
  const Index q = layout_.channels;
  if (Index(expected_.size()) < count * lanes) {
    expected_.resize(count * lanes);
    aims_ = Buffer<Real>(count * row_pitch_);
  }
  // Steering vectors have no unit, so they are not scaled as samples are.
  CellModel<Real> unscaled = model_;
  std::fill_n(unscaled.scale = heard_, lanes, Real(1));
  for (Index beam = 0; beam < count; ++beam) {
    Real *const row = &aims_[beam * row_pitch_], *const expected = &expected_[beam * lanes];
    for (Index a = 0; a < q; ++a) {
      std::fill_n(row + 2 * a * lanes, lanes, Real(vectors[beam * q + a].real()));
      std::fill_n(row + (2 * a + 1) * lanes, lanes, Real(vectors[beam * q + a].imag()));
    }
    kernels_.whiten(q, unscaled, row, 1, row_pitch_, expected);
    for (Index lane = 0; lane < lanes; ++lane) {
      expected[lane] = 1 / (expected[lane] * model_.scale[lane] * model_.scale[lane]);
    }
  }
}

template <class Real>
const Real* CellBatch<Real>::listen(Index beam) {
  kernels_.project(layout_.channels, &aims_[beam * row_pitch_], rows_, layout_.windows, row_pitch_,
                   heard_);
  return heard_;
}

template class CellBatch<float>;
template class CellBatch<double>;

}  // namespace multicoset
