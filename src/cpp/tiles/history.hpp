// What a survey keeps of its tiles: the waterfall, and the mean and max-hold spectra.
#pragma once

#include <vector>

#include "tiles/frames.hpp"

namespace multicoset {

// Once the waterfall is full, its rows are averaged in pairs, so its size does not grow.
class History {
 public:
  History(Index nodes, Index most_rows, float folding);

  void add(const std::vector<TileFrame>&);

  Index row_count() const { return Index(rows_.size()); }
  // Writes each row's start, stop and time seen, its powers times `scale`, and which are guesses.
  void write_rows(double scale, double* times, double* powers, bool* guessed) const;

  // Each has an entry for each node. The sums are weighted by snapshots.
  struct Totals {
    std::vector<double> power, measured, variance;
    std::vector<float> highest;
  };
  const Totals& totals() const { return totals_; }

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

  const Index nodes_, most_rows_;
  const float hidden_;
  Index frames_per_row_ = 1;
  float most_looks_ = 0;
  std::vector<Row> rows_;
  Totals totals_;
  std::vector<float> powers_, measured_;  // sums for a run's tracks
  std::vector<double> variances_;
};

}  // namespace multicoset
