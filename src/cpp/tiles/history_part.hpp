// The history of a range of nodes.
#pragma once

#include <vector>

#include "tiles/frames.hpp"
#include "tiles/range.hpp"

namespace multicoset {

// Each has an entry for each node. The sums are weighted by snapshots.
struct HistoryTotals {
  std::vector<double> power, measured, variance;
  std::vector<float> highest;
};

// Once the waterfall is full, its rows are averaged in pairs, so its size does not grow.
class HistoryPart {
 public:
  HistoryPart(Range nodes, Index most_rows, float folding);

  void add(const std::vector<TileFrame>&);

  Index row_count() const { return Index(rows_.size()); }
  void write_times(double* times) const;
  // Writes its own columns of images that have `pitch` nodes in a row.
  void write_rows(double scale, Index pitch, double* powers, bool* guessed) const;
  const HistoryTotals& totals() const { return totals_; }

 private:
  struct Row {
    double start, stop;
    Index frames = 0;
    double seen = 0;             // the snapshots that were not skipped
    std::vector<float> power;    // the mean
    std::vector<float> guessed;  // the share of the time, or empty for none
  };

  void add_run(const TileFrame* frames, Index count);
  void add_quiet(const TileBlock&, double duration, double squared_weight);
  void halve();
  void guess(Index node, float share);

  const Index origin_, nodes_, most_rows_;
  const float hidden_;
  Index frames_per_row_ = 1;
  float most_looks_ = 0;
  std::vector<Row> rows_;
  HistoryTotals totals_;
  std::vector<float> powers_, measured_;  // sums for a run's tracks
  std::vector<double> variances_;
};

}  // namespace multicoset
