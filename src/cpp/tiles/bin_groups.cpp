#include "tiles/bin_groups.hpp"

#include <algorithm>

#include "buffer.hpp"

namespace multicoset {

BinGroups::BinGroups(const TileLayout& layout, const std::vector<bool>& is_wanted)
    : lanes(layout.target.float32.lanes), size(layout.columns() * lanes) {
  std::vector<std::int32_t> places_by_node(layout.nodes, -1);
  for (Index first = 0; first < layout.bins; first += lanes) {
    const Index stop = std::min(first + lanes, layout.bins);
    if (!std::count(is_wanted.begin() + first, is_wanted.begin() + stop, true)) continue;
    first_bins.push_back(first);
    for (Index bin = first; bin < stop; ++bin) {
      for (const TileReading& reading : layout.readings_of(bin)) places_by_node[reading.node] = 0;
    }
  }
  for (Index node = 0; node < layout.nodes; ++node) {
    if (places_by_node[node] < 0) continue;
    places_by_node[node] = std::int32_t(nodes.size());
    nodes.push_back(std::int32_t(node));
  }
  piece = ceil_div(places(), lanes);
  for (Index lane = 0; lane < lanes; ++lane) {
    for (Index i = 0; i < piece; ++i) slots.push_back(std::int32_t(i * lanes + lane));
  }
  place_of.resize(count() * size), slot_of.resize(count() * size), share_of.resize(count() * size);
  written_slot.assign(count() * size, std::int32_t(piece * lanes));
  for (Index group = 0; group < count(); ++group) {
    for (Index lane = 0; lane < lanes; ++lane) {
      const Index bin = first_bins[group] + lane, start = group * size + lane;
      const TileColumn* const own = layout.columns_of(std::min(bin, layout.bins - 1));
      for (Index column = 0; column < layout.columns(); ++column) {
        const Index entry = start + column * lanes;
        place_of[entry] = std::max(0, places_by_node[own[column].node]);
        slot_of[entry] = slots[place_of[entry]], share_of[entry] = own[column].share;
      }
      if (bin >= layout.bins) continue;
      for (const TileReading& reading : layout.readings_of(bin)) {
        written_slot[start + reading.column * lanes] = slots[places_by_node[reading.node]];
      }
    }
  }
  for (std::int32_t column = 0; column < layout.columns(); ++column) {
    columns.push_back({column, 1}), readings.push_back({column, column});
  }
}

}  // namespace multicoset
