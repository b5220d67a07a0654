// What a survey keeps of its tiles: the waterfall, and the mean and max-hold spectra.
#pragma once

#include <vector>

#include "parallel.hpp"
#include "tiles/history_part.hpp"

namespace multicoset {

// The nodes are cut into parts that fit the cache, and that threads can share.
class History {
 public:
  History(Index nodes, Index most_rows, float folding);

  void add(const std::vector<TileFrame>&, int workers, Cancellation&);

  Index nodes() const { return nodes_; }
  Index row_count() const { return parts_.front().row_count(); }
  // Writes each row's start, stop and time seen, its powers times `scale`, and which are guesses.
  void write_rows(double scale, double* times, double* powers, bool* guessed) const;
  HistoryTotals totals() const;

 private:
  Index nodes_;
  std::vector<HistoryPart> parts_;
};

}  // namespace multicoset
