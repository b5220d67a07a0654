#include "tiles/layout.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "buffer.hpp"

namespace multicoset {

TileLayout::TileLayout(const Kernels& kernels, const std::vector<double>& offsets, Index period,
                       const std::int64_t* bands, Index per_unknown, Index unknowns,
                       const Grid& grid, Index most_windows, double worth,
                       const std::complex<double>* steering, Range shown_nodes)
    : target(kernels),
      channels(Index(offsets.size())),
      bins(grid.bins),
      nodes(grid.nodes),
      windows(most_windows),
      width(round_up(grid.nodes, kMostLanes)),
      window_worth(float(worth)),
      folding(float(period) / float(channels)),
      shown(shown_nodes),
      has_responses_(steering),
      node_(grid.node, grid.node + bins * unknowns),
      share_(grid.share, grid.share + bins * unknowns),
      halved_(grid.halved, grid.halved + bins),
      grid_{bins, nodes, grid.is_closed, grid.scale, node_.data(), share_.data(), halved_.data()},
      readings_(bins) {
  for (Index i = 0; i < per_unknown * unknowns; ++i) {
    reach_ = std::max<Index>(reach_, std::abs(bands[i]));
  }
  columns_.resize(bins * columns());
  // A real signal's tile may have two columns, which are mirror images and measure the same.
  std::vector<bool> is_read(nodes);
  for (Index bin = 0; bin < bins; ++bin) {
    for (Index i = 0; i < per_unknown * unknowns; ++i) {
      const Index at = bin * unknowns + i % unknowns;
      const auto node = std::int32_t(node_[at]), column = std::int32_t(reach_ + bands[i]);
      TileColumn& entry = columns_[bin * columns() + column];
      entry = {node, entry.share + float(share_[at] / double(per_unknown))};
      if (!is_read[node]) readings_[bin].push_back({node, column});
      is_read[node] = true;
    }
  }
  for (Index column = 0; column < columns(); ++column) {
    for (Index a = 0; a < channels; ++a) {
      const double turns = std::remainder(offsets[a] * double(column - reach_), double(period));
      vectors_.push_back(steering ? steering[a * columns() + column]
                                  : std::polar(1.0, 2 * std::acos(-1.0) * turns / double(period)));
    }
  }
  lag_of_.resize(channels * channels);
  auto& [cosines, sines, sign_of] = std::get<Tables<double>>(tables_);
  sign_of.resize(channels * channels, 1);
  steering ? tabulate_pairs(steering) : tabulate_lags(offsets, period);
  std::get<Tables<float>>(tables_) = {{cosines.begin(), cosines.end()},
                                      {sines.begin(), sines.end()},
                                      {sign_of.begin(), sign_of.end()}};
}

void TileLayout::tabulate_lags(const std::vector<double>& offsets, Index period) {
  auto& [cosines, sines, sign_of] = std::get<Tables<double>>(tables_);
  const double turn = 2 * std::acos(-1.0), length = double(period);
  std::map<double, std::int32_t> rows;
  for (Index a = 0; a < channels; ++a) {
    for (Index b = 0; b < a; ++b) {
      const double lag = std::remainder(offsets[a] - offsets[b], length);
      const auto [row, is_new] = rows.emplace(std::abs(lag), std::int32_t(rows.size()));
      lag_of_[a * channels + b] = row->second;
      sign_of[a * channels + b] = lag < 0 ? -1 : 1;
      for (Index m = 0; is_new && m <= reach_; ++m) {
        const double angle = turn * std::remainder(row->first * double(m), length) / length;
        cosines.push_back(std::cos(angle));
        sines.push_back(std::sin(angle));
      }
    }
  }
  lags_ = Index(rows.size()), terms_ = reach_ + 1;
}

void TileLayout::tabulate_pairs(const std::complex<double>* steering) {
  auto& tables = std::get<Tables<double>>(tables_);
  const auto at = [&](Index a, Index m) { return steering[a * columns() + reach_ + m]; };
  bool is_symmetric = true;
  for (Index a = 0; a < channels; ++a) {
    for (Index m = 0; m <= reach_; ++m) {
      is_symmetric &= std::abs(at(a, -m) - std::conj(at(a, m))) < 1e-9;
    }
  }
  for (Index a = 0; a < channels; ++a) {
    for (Index b = 0; b <= a; ++b) {
      lag_of_[a * channels + b] = std::int32_t(lags_++);
      for (const double side : {1.0, -1.0}) {
        for (Index m = 0; m <= reach_; ++m) {
          const auto part =
              (at(a, m) * std::conj(at(b, m)) + side * at(a, -m) * std::conj(at(b, -m))) / 2.0;
          if (!is_symmetric || side > 0) tables.cosines.push_back(part.real());
          if (!is_symmetric || side < 0) tables.sines.push_back(part.imag());
        }
      }
    }
  }
  terms_ = (is_symmetric ? 1 : 2) * (reach_ + 1);
}

template <class Real>
LagTables<Real> TileLayout::lag_tables() const {
  const auto& tables = std::get<Tables<Real>>(tables_);
  return {channels,
          reach_,
          lags_,
          terms_,
          has_responses_,
          tables.cosines.data(),
          tables.sines.data(),
          lag_of_.data(),
          tables.sign_of.data(),
          kLoading<Real>};
}

template LagTables<float> TileLayout::lag_tables() const;
template LagTables<double> TileLayout::lag_tables() const;

}  // namespace multicoset
