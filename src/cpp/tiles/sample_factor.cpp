#include "tiles/sample_factor.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/dispatch.hpp"

namespace multicoset {

template <class Real>
SampleFactor<Real>::SampleFactor(const Cells& cells)
    : lanes(sample_kernels<Real>(cells.target).lanes),
      cells_(cells),
      kernels_(sample_kernels<Real>(cells.target).cells),
      row_pitch_((cells.window_pitch() + 2) * lanes),
      matrix_pitch_(2 * (cells.channels + 1) * lanes),
      rows_(cells.most_windows * row_pitch_),
      sums_(cells.channels * matrix_pitch_),
      lower_(cells.channels * matrix_pitch_),
      inverse_(cells.channels * matrix_pitch_),
      scale_(lanes),
      spread_(lanes),
      model_{nullptr, scale_.data(), lower_.data(), inverse_.data(), nullptr} {}

template <class Real>
Real SampleFactor<Real>::factor(const std::vector<Index>& frames, Index first_bin) {
  const Index q = cells_.channels, count = Index(frames.size());
  std::fill_n(sums_.data(), q * matrix_pitch_, Real(0));
  for (Index i = 0; i < count; ++i) {
    const float* cells[kMostLanes];
    const Index windows = cells_.windows(frames[i]);
    cells_.side_by_side(frames[i], first_bin, lanes, cells);
    kernels_.gather(cells, windows, cells_.window_pitch(), rows_.data(), row_pitch_);
    kernels_.correlate(q, rows_.data(), windows, row_pitch_, sums_.data(),
                       cells_.prefetch(frames[std::min(i + 1, count - 1)], first_bin, lanes));
  }
  kernels_.factor_sums(q, sums_.data(), kLoading<Real>, model_, spread_.data());
  return *std::max_element(spread_.data(), spread_.data() + lanes);
}

template <class Real>
void SampleFactor<Real>::add_sums(float* sheet) const {
  const Index q = cells_.channels, floats = cells_.target.float32.lanes;
  for (Index a = 0; a < q; ++a) {
    for (Index i = 0; i < 2 * (a + 1); ++i, sheet += floats) {
      const Real* const sum = &sums_[a * matrix_pitch_ + i * lanes];
      for (Index lane = 0; lane < lanes; ++lane) sheet[lane] += float(sum[lane]);
    }
  }
}

template <class Real>
void SampleFactor<Real>::write_capon(const TileLayout& layout, float* sheet) {
  const LagTables<Real> tables = layout.lag_tables<Real>();
  if (!scratch_.data()) {
    scratch_ = Buffer<Real>((layout.columns() + 2 * tables.lags + 2 * tables.terms) * lanes);
  }
  model_.response = scratch_.data();
  Real* const by_lag = model_.response + layout.columns() * lanes;
  kernels_.invert(tables, model_, {nullptr, by_lag, by_lag + 2 * tables.lags * lanes});
  for (Index column = 0; column < layout.columns();
       ++column, sheet += layout.target.float32.lanes) {
    const Real* const response = model_.response + column * lanes;
    for (Index lane = 0; lane < lanes; ++lane) {
      sheet[lane] = float(1 / (response[lane] * scale_[lane] * scale_[lane]));
    }
  }
}

template <class Real>
double SampleFactor<Real>::log_determinant(Index lane) const {
  const Index q = cells_.channels;
  double sum = double(q) * std::log(double(scale_[lane])), product = 1;
  for (Index a = 0; a < q; ++a) {
    product *= lower_[a * matrix_pitch_ + 2 * a * lanes + lane];
    if (product > 1e200) sum += std::log(product), product = 1;
  }
  return -2 * (sum + std::log(product));
}

template class SampleFactor<float>;
template class SampleFactor<double>;

}  // namespace multicoset
