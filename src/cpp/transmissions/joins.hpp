// Joins the strips that are shown to be one signal.
#pragma once

#include <vector>

#include "transmissions/kinship.hpp"

namespace multicoset {

// The strips are in order, before and after.
std::vector<Strip> joined(const Page&, const Region&, std::vector<Strip>);

}  // namespace multicoset
