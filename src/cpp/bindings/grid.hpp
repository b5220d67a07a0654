// The grid of frequencies, as the adaptive solver and the tile solver take it.
#pragma once

#include <algorithm>

#include "adaptive/adaptive.hpp"
#include "bindings/bindings.hpp"

namespace multicoset::bindings {

// From (node, share, halved, is_closed, scale).
struct GridArrays {
  GridArrays(const py::tuple& fields, const Steering& steering)
      : node(fields[0].cast<Integers>()),
        share(fields[1].cast<Doubles>()),
        halved(fields[2].cast<Contiguous<std::uint8_t>>()) {
    const Index bins = halved.size();
    require(bins > 0 && node.size() == bins * steering.unknowns() && share.size() == node.size(),
            "the grid must match the model");
    const auto [least, most] = std::minmax_element(node.data(), node.data() + node.size());
    const double scale = fields[4].cast<double>();
    require(*least == 0 && *most < node.size() && scale > 0, "the nodes must count from 0");
    grid = {bins,        *most + 1,    fields[3].cast<bool>(), scale,
            node.data(), share.data(), halved.data()};
  }

  Integers node;
  Doubles share;
  Contiguous<std::uint8_t> halved;
  Grid grid;
};

}  // namespace multicoset::bindings
