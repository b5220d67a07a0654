#include "tiles/history.hpp"

#include <algorithm>

namespace multicoset {

namespace {
constexpr Index kPartNodes = 2048;
}  // namespace

History::History(Index nodes, Index most_rows, float folding) : nodes_(nodes) {
  for (Index first = 0; first < nodes; first += kPartNodes)
    parts_.emplace_back(Range{first, std::min(first + kPartNodes, nodes)}, most_rows, folding);
}

void History::add(const std::vector<TileFrame>& frames, int workers, Cancellation& cancellation) {
  const double work = 4 * double(nodes_) * double(frames.size());
  run_tasks(Index(parts_.size()), workers, work, cancellation, [&](TaskQueue& queue) {
    for (Index part; queue.pop(part);) parts_[part].add(frames);
  });
}

void History::write_rows(double scale, double* times, double* powers, bool* guessed) const {
  parts_.front().write_times(times);
  for (const HistoryPart& part : parts_) part.write_rows(scale, nodes_, powers, guessed);
}

HistoryTotals History::totals() const {
  HistoryTotals all;
  const auto append = [](auto& to, const auto& from) {
    to.insert(to.end(), from.begin(), from.end());
  };
  for (const HistoryPart& part : parts_) {
    const HistoryTotals& own = part.totals();
    append(all.power, own.power), append(all.measured, own.measured);
    append(all.variance, own.variance), append(all.highest, own.highest);
  }
  return all;
}

}  // namespace multicoset
