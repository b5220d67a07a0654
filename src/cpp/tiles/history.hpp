// What is kept of a record's tiles: a waterfall of bounded size, and each frequency's highest
// power.
#pragma once

#include <vector>

#include "tiles/frames.hpp"

namespace multicoset {

// A row is the mean of some frames. Rows are merged in twos whenever there would be too many.
class History {
 public:
  // `folding` is L / q.
  History(Index nodes, Index most_rows, float folding);

  void add(const TileFrames&);

  Index rows() const { return Index(edges_.size()) - 1; }
  const std::vector<double>& edges() const { return edges_; }
  const std::vector<float>& highest() const { return highest_; }
  // Writes each row's mean powers, and the share of its time for which each was a guess.
  void report(float* powers, float* guessed) const;

 private:
  void halve();

  const Index nodes_, most_rows_;
  const float hidden_;
  Index frames_ = 0, frames_per_row_ = 1;
  float most_looks_ = 0;
  std::vector<double> edges_{0};
  std::vector<float> powers_, guessed_, highest_;
};

}  // namespace multicoset
