// Cuts a strip into the pieces that are each one transmission: in time, in level and in frequency
// by turns, as the recursive XY cut of Nagy and Seth (1984) cuts a printed page.
#pragma once

#include <vector>

#include "parallel.hpp"
#include "transmissions/region.hpp"

namespace multicoset {

struct Piece {
  Region region;
  Envelope envelope;
};

std::vector<Piece> pieces_of(const Page&, const Region& strip, Cancellation&);

}  // namespace multicoset
