// Parts a region that no cut can part, where one signal lies on top of another.
#pragma once

#include <optional>
#include <utility>

#include "transmissions/region.hpp"

namespace multicoset {

// Returns the signal that stays, and what comes and goes on top of it.
std::optional<std::pair<Region, Region>> cut_in_level(const Page&, const Region&, const Envelope&);

}  // namespace multicoset
