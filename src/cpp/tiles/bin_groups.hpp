// The bins of a block's fit, in groups of a vector's lanes. Immutable, so threads share it.
//
// The nodes of those bins, in order, are the places of a row. For the prior's chain, the row is cut
// into one piece for each lane, and laid out as a sheet of slots.
#pragma once

#include <vector>

#include "tiles/layout.hpp"

namespace multicoset {

struct BinGroups {
  // A group is left out unless one of its bins `is_wanted`.
  BinGroups(const TileLayout&, const std::vector<bool>& is_wanted);

  Index count() const { return Index(first_bins.size()); }
  Index places() const { return Index(nodes.size()); }

  const Index lanes, size;  // `size` is that of a group's sheet of [column][lane]
  Index piece;
  std::vector<Index> first_bins;
  std::vector<std::int32_t> nodes, slots;  // [place]

  // These are [group][column][lane]. A column that measures no tile has a slot beyond the sheet to
  // write to, and spare lanes repeat the last bin.
  std::vector<std::int32_t> place_of, slot_of, written_slot;
  std::vector<float> share_of;
  bool is_measured(Index entry) const { return written_slot[entry] < piece * lanes; }

  // With these, the kernels read and write a group's sheet.
  std::vector<TileColumn> columns;
  std::vector<TileReading> readings;
};

}  // namespace multicoset
