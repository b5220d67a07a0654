// Where one signal follows another without a pause, and only the shape of the spectrum changes.
#pragma once

#include <optional>

#include "transmissions/region.hpp"

namespace multicoset {

// Returns the position at which a narrow signal gives way to a wide one with another centre, or the
// reverse. A modulated carrier that falls silent keeps its centre.
std::optional<Index> handover_of(const Page&, const Region&);

}  // namespace multicoset
